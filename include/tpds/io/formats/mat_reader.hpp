#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "tpds/io/formats/mat4.hpp"
#include "tpds/io/formats/mat5.hpp"
#include "tpds/io/formats/mat73.hpp"

// matio does not read for us: it cannot pass over a variable, so one that it cannot parse hides all the rest.
namespace tpds::detail {

inline io::Variables open_mat(const std::filesystem::path& path, const SharedGuard& guard) {
  const auto file = std::make_shared<const InputFile>(path);
  const std::string header = file->read(0, 128);
  // MAT 4 has a zero among its first four bytes, where the later versions have text.
  if (header.find('\0') < 4) return open_mat4(file, guard);
  const bool big_endian = header.ends_with("MI");
  if (header.size() < 128 || !(big_endian || header.ends_with("IM"))) {
    guard->fail("not a MAT file, or cut short in its header; in MATLAB or Octave, use save -v7");
  }
  const int version = load_number<std::uint16_t>(&header[124], big_endian);
  if (version == 0x100) return std::make_shared<Mat5File>(file, big_endian, guard)->variables();
  if (version == 0x200) return std::make_shared<Mat73File>(path, file->size(), guard)->variables();
  guard->fail("has the unknown MAT version ", version);
}

}  // namespace tpds::detail
