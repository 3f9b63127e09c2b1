#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/system/state_space.hpp"

namespace tpds::detail { inline namespace TPDS_ABI {

/// Bytes on their way between ranks, which are taken to share one number format.
class Packet {
 public:
  Packet() = default;
  explicit Packet(std::string bytes) : bytes_(std::move(bytes)) {}

  const std::string& bytes() const { return bytes_; }
  std::string& bytes() { return bytes_; }

  template <class... Values>
  void put(const Values&... values) {
    (put_one(values), ...);
  }

  /// Reads what put() wrote, in the same order.
  template <class... Values>
  void get(Values&... values) {
    (get_one(values), ...);
  }

 private:
  template <class Value>
  void put_array(const Value* data, size_t count) {
    static_assert(std::is_trivially_copyable_v<Value>);
    if (count > 0) bytes_.append(reinterpret_cast<const char*>(data), count * sizeof(Value));
  }

  template <class Value>
  void get_array(Value* data, size_t count) {
    if (count > (bytes_.size() - read_) / sizeof(Value)) throw Error("a message between ranks is cut short");
    if (count > 0) std::memcpy(static_cast<void*>(data), bytes_.data() + read_, count * sizeof(Value));
    read_ += count * sizeof(Value);
  }

  template <class Value>
  void put_one(const Value& value) {
    if constexpr (requires { value.rows(); }) {
      put(value.rows(), value.cols());
      put_array(value.data(), static_cast<size_t>(value.size()));
    } else if constexpr (requires { value.has_mass(); }) {
      put(value.A, value.B, value.C, value.D, value.E);
    } else if constexpr (requires { value.size(); }) {
      put(value.size());
      for (const auto& item : value) put_one(item);
    } else {
      put_array(&value, 1);
    }
  }

  template <class Value>
  void get_one(Value& value) {
    if constexpr (requires { value.rows(); }) {
      Index rows = 0, cols = 0;
      get(rows, cols);
      value.resize(rows, cols);
      get_array(value.data(), static_cast<size_t>(value.size()));
    } else if constexpr (requires { value.has_mass(); }) {
      get(value.A, value.B, value.C, value.D, value.E);
    } else if constexpr (requires { value.size(); }) {
      size_t size = 0;
      get(size);
      value.resize(size);
      for (auto& item : value) get_one(item);
    } else {
      get_array(&value, 1);
    }
  }

  std::string bytes_;
  size_t read_ = 0;
};

}}  // namespace tpds::detail
