#pragma once

#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <new>
#include <string>
#include <vector>

#include "tpds/io/detail/descriptor.hpp"
#include "tpds/io/detail/read_guard.hpp"
#include "tpds/io/formats/bytes.hpp"

namespace tpds::detail {

/// The bytes of one top-level element of a MAT file, inflated on the way if they are compressed.
class MatStream {
 public:
  MatStream(const InputFile& file, std::uint64_t start, std::uint64_t end, bool compressed,
            const ReadGuard& guard)
      : file_(file), next_(start), end_(end), compressed_(compressed), guard_(guard) {
    if (compressed_ && inflateInit(&inflater_) != Z_OK) throw std::bad_alloc();
  }
  MatStream(const MatStream&) = delete;
  MatStream& operator=(const MatStream&) = delete;
  ~MatStream() {
    if (compressed_) inflateEnd(&inflater_);
  }

  /// The bytes passed so far.
  std::uint64_t position() const { return position_; }

  std::string read(std::uint64_t count) {
    std::string bytes = take(count);
    if (bytes.size() != count) fail_short();
    return bytes;
  }

  std::vector<double> read_numbers(std::uint64_t count, NumberType type, bool big_endian) {
    // Deflate packs at most 1032 bytes into one.
    if (count * type.width > (end_ - next_ + inflater_.avail_in + 8) * (compressed_ ? 1032 : 1)) fail_short();
    std::vector<double> numbers;
    numbers.reserve(count);
    while (numbers.size() < count) {
      const std::string bytes = read(std::min(chunk, (count - numbers.size()) * type.width));
      for (std::size_t at = 0; at < bytes.size(); at += type.width)
        numbers.push_back(type.load(&bytes[at], big_endian));
    }
    return numbers;
  }

  void skip_to(std::uint64_t position) {
    if (!compressed_) {
      if (position - position_ > end_ - next_) fail_short();
      next_ += position - position_;
      position_ = position;
    }
    while (position_ < position) read(std::min(position - position_, chunk));
  }

  /// Reads to the end of compressed data, where zlib compares its checksum.
  void finish() {
    while (take(chunk).size() == chunk) continue;
    if (!ended_) guard_.fail("damaged: a compressed variable does not end where it should");
  }

 private:
  static constexpr std::uint64_t chunk = 1 << 16;

  [[noreturn]] void fail_short() const { guard_.fail("damaged: a variable holds less data than it claims"); }

  std::string take_raw(std::uint64_t count) {
    std::string bytes = file_.read(next_, std::min(count, end_ - next_));
    next_ += bytes.size();
    return bytes;
  }

  std::string take_inflated(std::uint64_t count) {
    std::string bytes(count, '\0');
    inflater_.next_out = reinterpret_cast<Bytef*>(bytes.data());
    inflater_.avail_out = static_cast<uInt>(count);
    while (inflater_.avail_out > 0 && !ended_) {
      if (inflater_.avail_in == 0) {
        packed_ = take_raw(chunk);
        inflater_.next_in = reinterpret_cast<Bytef*>(packed_.data());
        inflater_.avail_in = static_cast<uInt>(packed_.size());
      }
      const int status = inflate(&inflater_, Z_NO_FLUSH);
      if (status == Z_BUF_ERROR) break;
      if (status != Z_OK && status != Z_STREAM_END) {
        guard_.fail("damaged: a compressed variable does not unpack (",
                    inflater_.msg != nullptr ? inflater_.msg : zError(status), ")");
      }
      ended_ = status == Z_STREAM_END;
    }
    bytes.resize(count - inflater_.avail_out);
    return bytes;
  }

  std::string take(std::uint64_t count) {
    std::string bytes = compressed_ ? take_inflated(count) : take_raw(count);
    position_ += bytes.size();
    return bytes;
  }

  const InputFile& file_;
  std::uint64_t next_;
  std::uint64_t end_;
  bool compressed_;
  const ReadGuard& guard_;
  std::uint64_t position_ = 0;
  z_stream inflater_{};
  std::string packed_;
  bool ended_ = false;
};

}  // namespace tpds::detail
