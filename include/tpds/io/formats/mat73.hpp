#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "tpds/io/formats/hdf5_library.hpp"
#include "tpds/io/formats/mat_values.hpp"
#include "tpds/io/formats/sparse_forms.hpp"

// MAT 7.3 is HDF5 with its axes reversed, and with attributes that give MATLAB's class of each object.
namespace tpds::detail {

/// A dataset or a group. Use it within a session.
class Mat73Object {
 public:
  Mat73Object(hdf5::Id id, ReadGuard& guard) : id_(id), guard_(guard) { require(id >= 0); }

  Mat73Object member(const std::string& name) const {
    return {h_.H5Oopen(id_, name.c_str(), hdf5::usual), guard_};
  }

  std::vector<std::string> member_names() const {
    hdf5::Library::GroupInfo info{};
    require(h_.H5Gget_info(id_, &info) >= 0);
    guard_.reserve(bytes_per_member * static_cast<double>(info.links));
    std::vector<std::string> names;
    for (hdf5::Size k = 0; k < info.links; ++k) {
      std::array<char, 4096> name{};
      require(h_.H5Lget_name_by_idx(id_, ".", 0, 0, k, name.data(), name.size(), hdf5::usual) >= 0);
      // MATLAB keeps the contents of cells and objects under #refs# and #subsystem#.
      if (name[0] != '#') names.emplace_back(name.data());
    }
    return names;
  }

  bool is_one_struct() const { return is_group() && class_name() == "struct" && !is_struct_array(); }

  bool is_object() const {
    const std::string name = class_name();
    if (name == "function_handle") return false;
    return has("MATLAB_object_decode") ||
           (is_group() && !name.empty() && name != "struct" && !has("MATLAB_sparse"));
  }

  io::Value value(Index depth) const {
    guard_.check_nesting(depth);
    const std::string name = class_name();
    if (is_object()) return matlab_object(name);
    if (name == "function_handle") return matlab_function();
    if (name == "char") return matlab_text();
    if (has("MATLAB_sparse")) return sparse();
    if (is_group() && name == "struct" && is_struct_array())
      return io::Unreadable{"is a struct array; save one of its elements"};
    if (h_.H5Iget_type(id_) != hdf5::Library::dataset_object) return io::Unreadable{"is not a numeric array"};
    if (name.empty()) return io::Unreadable{"has no MATLAB class, so the order of its axes is not known"};
    const bool is_empty = has("MATLAB_empty") && number("MATLAB_empty") != 0;
    const std::vector<Index> extents = is_empty ? empty_shape() : shape();
    guard_.check_shape(extents);
    if (name == "struct") return matlab_struct_array(extents);
    if (name == "cell") return is_empty ? io::Cells{} : cells(extents, depth);
    if (is_empty) return io::Array{.shape = name == "canonical empty" ? std::vector<Index>{0, 0} : extents};
    return numbers();
  }

 private:
  void require(bool holds) const {
    if (!holds) guard_.fail("damaged, or not stored as MATLAB stores it: HDF5 cannot read a part of it");
  }

  bool is_group() const { return h_.H5Iget_type(id_) == hdf5::Library::group_object; }
  bool holds(int type_class) const {
    return h_.H5Tget_class(hdf5::Handle(h_.H5Dget_type(id_))) == type_class;
  }

  /// Its fields are then references, without a class.
  bool is_struct_array() const {
    const std::vector<std::string> names = member_names();
    if (names.empty()) return false;
    const Mat73Object field = member(names[0]);
    return !field.is_group() && !field.has("MATLAB_class") && field.holds(hdf5::Library::reference_class);
  }

  bool has(const char* attribute) const {
    const int found = h_.H5Aexists(id_, attribute);
    require(found >= 0);
    return found > 0;
  }

  void read_one(hdf5::Id attribute, hdf5::Id type, void* target) const {
    require(h_.H5Sget_simple_extent_npoints(hdf5::Handle(h_.H5Aget_space(attribute))) == 1);
    require(h_.H5Aread(attribute, type, target) >= 0);
  }

  double number(const char* attribute) const {
    double found = 0;
    read_one(hdf5::Handle(h_.H5Aopen(id_, attribute, hdf5::usual)), *h_.H5T_NATIVE_DOUBLE_g, &found);
    return found;
  }

  std::string class_name() const {
    if (!has("MATLAB_class")) return "";
    const hdf5::Handle attribute(h_.H5Aopen(id_, "MATLAB_class", hdf5::usual)),
        type(h_.H5Aget_type(attribute));
    require(h_.H5Tget_class(type) == hdf5::Library::string_class);
    if (h_.H5Tis_variable_str(type) > 0) {
      char* text = nullptr;
      read_one(attribute, type, &text);
      const std::unique_ptr<void, int (*)(void*)> owner(text, h_.H5free_memory);
      return text != nullptr ? text : "";
    }
    // In the file's own type, as any other may cut off the last letter for a terminator.
    std::array<char, 4096> text{};
    require(h_.H5Tget_size(type) < text.size());
    read_one(attribute, type, text.data());
    return text.data();
  }

  std::vector<Index> shape() const {
    const hdf5::Handle space(h_.H5Dget_space(id_));
    std::array<hdf5::Size, 64> extents{};  // HDF5 allows 32.
    const int rank = h_.H5Sget_simple_extent_dims(space, extents.data(), nullptr);
    require(rank >= 0);
    if (rank == 0) return std::vector<Index>(2, h_.H5Sget_simple_extent_npoints(space) > 0 ? 1 : 0);
    std::vector<Index> reversed;
    for (auto axis = static_cast<std::size_t>(rank); axis-- > 0;)
      reversed.push_back(stored_extent(static_cast<double>(extents[axis]), guard_));
    return reversed;
  }

  /// An empty array's data is its shape.
  std::vector<Index> empty_shape() const {
    std::vector<Index> extents;
    for (const double extent : numbers().real) extents.push_back(stored_extent(extent, guard_));
    return element_count(extents) == 0 ? extents : std::vector<Index>{0, 0};
  }

  template <class Entry>
  std::vector<Entry> read_all(hdf5::Id type) const {
    const double count = element_count(shape());
    guard_.reserve(count * sizeof(Entry));
    std::vector<Entry> entries(static_cast<std::size_t>(count));
    require(count == 0 || h_.H5Dread(id_, type, hdf5::usual, hdf5::usual, hdf5::usual, entries.data()) >= 0);
    return entries;
  }

  std::vector<double> complex_part(const char* name) const {
    // HDF5 would leave a part that is missing at zero, without an error.
    require(h_.H5Tget_member_index(hdf5::Handle(h_.H5Dget_type(id_)), name) >= 0);
    const hdf5::Handle type(h_.H5Tcreate(hdf5::Library::compound_class, sizeof(double)));
    require(h_.H5Tinsert(type, name, 0, *h_.H5T_NATIVE_DOUBLE_g) >= 0);
    return read_all<double>(type);
  }

  io::Array numbers() const {
    if (!holds(hdf5::Library::compound_class)) return {shape(), read_all<double>(*h_.H5T_NATIVE_DOUBLE_g)};
    return {shape(), complex_part("real"), complex_part("imag")};
  }

  io::Array sparse() const {
    // A matrix of zeros has neither rows nor values.
    const auto part = [&](const char* name) {
      const int found = h_.H5Lexists(id_, name, hdf5::usual);
      require(found >= 0);
      return found > 0 ? member(name).numbers() : io::Array{};
    };
    const std::vector<double> starts = part("jc").real;
    return from_compressed_columns({stored_extent(number("MATLAB_sparse"), guard_), std::ssize(starts) - 1},
                                   starts, part("ir").real, part("data"), guard_);
  }

  io::Value cells(const std::vector<Index>& extents, Index depth) const {
    const auto addresses = read_all<std::uint64_t>(*h_.H5T_STD_REF_OBJ_g);
    const std::uint64_t* next = addresses.data();
    return matlab_cells(extents, guard_, [&] {
      return Mat73Object(h_.H5Rdereference2(id_, hdf5::usual, 0, next++), guard_).value(depth + 1);
    });
  }

  const hdf5::Library& h_ = hdf5::library();
  hdf5::Handle id_;
  ReadGuard& guard_;
};

/// Lists the variables, and stays alive in them to read each when it is needed.
class Mat73File : public std::enable_shared_from_this<Mat73File> {
 public:
  Mat73File(const std::filesystem::path& path, std::uint64_t size, SharedGuard guard)
      : guard_(std::move(guard)), file_(open(path, *guard_)), most_members_(size / 8) {}

  io::Variables variables() {
    const hdf5::Session session;
    io::Variables found(guard_->source());
    for (const std::string& name : object("/").member_names()) {
      members_left_ = most_members_;
      list(found, name, "/" + name, 0);
    }
    return found;
  }

 private:
  static hdf5::Id open(const std::filesystem::path& path, const ReadGuard& guard) {
    const hdf5::Session session;
    constexpr unsigned read_only = 0;
    const hdf5::Id file = hdf5::library().H5Fopen(path.c_str(), read_only, hdf5::usual);
    if (file < 0) guard.fail("cut short or damaged: it does not open as a MAT file");
    return file;
  }

  Mat73Object object(const std::string& path) const {
    return {hdf5::library().H5Oopen(file_, path.c_str(), hdf5::usual), *guard_};
  }

  /// Whether it is a struct or an object, which the list must show. What cannot be told is left to its
  /// reading.
  bool is_shown_at_once(const std::string& path) const {
    try {
      const Mat73Object found = object(path);
      return found.is_one_struct() || found.is_object();
    } catch (const FileError&) {
      return false;
    }
  }

  void list(io::Variables& scope, const std::string& name, const std::string& path, Index depth) {
    if (members_left_ == 0) guard_->fail("damaged: a struct holds itself");
    --members_left_;
    if (!is_shown_at_once(path)) {
      return add_when_needed(scope, name, guard_, [self = shared_from_this(), path, depth](ReadGuard&) {
        const hdf5::Session session;
        return self->object(path).value(depth);
      });
    }
    const Mat73Object found = object(path);
    if (found.is_object()) return scope.add(name, found.value(0));
    add_struct(scope, name, [&](io::Variables& fields) {
      guard_->check_nesting(depth + 1);
      for (const std::string& field : found.member_names())
        list(fields, field, message(path, "/", field), depth + 1);
    });
  }

  SharedGuard guard_;
  hdf5::Handle file_;
  std::uint64_t most_members_;  // More than the file has room for, unless its links form a loop.
  std::uint64_t members_left_ = 0;
};

}  // namespace tpds::detail
