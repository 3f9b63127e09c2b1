#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "tpds/io/formats/mat5_elements.hpp"

// A MAT 5 file, which versions 6 and 7 are too: a header, then one element for each variable, compressed or
// not.
namespace tpds::detail {

/// Our files give their variable count after this text, since a cut between two variables leaves a valid
/// file.
inline constexpr std::string_view mat_count_mark = "MATLAB 5.0 MAT-file, written by tpds, variables: ";

/// Lists the variables, and stays alive in them to read each when it is needed.
class Mat5File : public std::enable_shared_from_this<Mat5File> {
 public:
  Mat5File(std::shared_ptr<const InputFile> file, bool big_endian, SharedGuard guard)
      : file_(std::move(file)), big_endian_(big_endian), guard_(std::move(guard)) {}

  io::Variables variables() {
    io::Variables found(guard_->source());
    std::size_t count = 0;
    for (std::uint64_t offset = 128; offset < file_->size();) offset = list_variable(offset, ++count, found);
    if (count == 0) guard_->fail("has no variables, or is cut short after its header");
    if (const std::string text = file_->read(0, 116); text.starts_with(mat_count_mark)) {
      const std::string digits = text.substr(mat_count_mark.size());
      const auto written = parse_whole<std::size_t>(digits.substr(0, digits.find_first_not_of("0123456789")));
      if (written > count) guard_->fail("cut short after ", count, " of ", *written, " variables");
    }
    return found;
  }

 private:
  /// The bytes of the file that a variable takes.
  struct Extent {
    std::uint64_t start = 0, end = 0;
    bool is_compressed = false;
  };

  /// The fields of a struct are mostly read in turn, and so share one pass over its stream.
  Mat5Elements elements_at(const Extent& extent, std::uint64_t position) {
    if (!stream_ || stream_start_ != extent.start || stream_->position() > position)
      stream_ = std::make_unique<MatStream>(*file_, extent.start, extent.end, extent.is_compressed, *guard_);
    stream_start_ = extent.start;
    stream_->skip_to(position);
    return {*stream_, big_endian_, *guard_};
  }

  /// Returns where the next one starts.
  std::uint64_t list_variable(std::uint64_t offset, std::size_t number, io::Variables& scope) {
    const std::string tag = file_->read(offset, 8);
    const std::uint64_t end =
        offset + 8 + (tag.size() < 8 ? 0 : load_number<std::uint32_t>(&tag[4], big_endian_));
    const auto require_whole = [&](bool is_whole) {
      if (!is_whole)
        guard_->fail("cut short: variable ", number, " runs to byte ", end, ", but the file has ",
                     file_->size());
    };
    constexpr std::uint32_t compressed_type = 15;
    require_whole(tag.size() == 8);
    const bool is_compressed = load_number<std::uint32_t>(tag.data(), big_endian_) == compressed_type;
    const Extent extent{is_compressed ? offset + 8 : offset, std::min(end, file_->size()), is_compressed};
    std::uint64_t shortfall = 0;
    try {
      if (is_compressed) {
        elements_at(extent, 0);
        stream_->finish();
      } else {
        shortfall = elements_at(extent, 8).skip_rest(end - offset);
      }
    } catch (const FileError&) {
      require_whole(end <= file_->size());
      throw;
    }
    require_whole(end - shortfall <= file_->size());

    Mat5Elements elements = elements_at(extent, 0);
    const Mat5Heading heading = elements.heading(UINT64_MAX);
    // The one without a name is MATLAB's own store for the contents of objects.
    if (!heading.name.empty()) list(scope, heading.name, heading, extent, elements, 0);
    return end - shortfall;
  }

  /// Adds the array whose heading has just been read. A struct is passed over, and returns its shortfall.
  std::uint64_t list(io::Variables& scope, const std::string& name, const Mat5Heading& heading,
                     const Extent& extent, Mat5Elements& elements, Index depth) {
    std::uint64_t shortfall = 0;
    if (heading.is_object()) {
      scope.add(name, matlab_object(heading.class_name));
    } else if (heading.is_one_struct()) {
      add_struct(scope, name, [&](io::Variables& fields) {
        guard_->check_nesting(depth + 1);
        for (const std::string& field : elements.field_names(heading.end)) {
          const Mat5Heading inner = elements.heading(heading.end);
          shortfall += elements.skip_rest(inner.end, list(fields, field, inner, extent, elements, depth + 1));
        }
      });
    } else {
      add_when_needed(scope, name, guard_,
                      [self = shared_from_this(), extent, heading, at = elements.position(),
                       depth](ReadGuard&) { return self->elements_at(extent, at).value(heading, depth); });
    }
    return shortfall;
  }

  std::shared_ptr<const InputFile> file_;
  bool big_endian_;
  SharedGuard guard_;
  std::unique_ptr<MatStream> stream_;
  std::uint64_t stream_start_ = 0;
};

}  // namespace tpds::detail
