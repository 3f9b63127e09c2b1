#pragma once

#include <dlfcn.h>
#include <matio.h>

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <type_traits>

#include "tpds/core/errors.hpp"

// The HDF5 library that matio brings into the program. It is looked up by name, so that a user needs neither
// its headers, which may clash with those of an HDF5 of their own, nor another library on the link line.
namespace tpds::detail::hdf5 {

using Id = std::int64_t;
using Size = unsigned long long;
/// Stands for the default property list, the whole of a dataspace and this thread's error stack.
inline constexpr Id usual = 0;

template <class Target>
Target* look_up(const char* name) {
  // Naming a function of matio keeps the linker from dropping it, and HDF5 with it.
  void* const found = Mat_SizeOf(MAT_T_DOUBLE) > 0 ? dlsym(RTLD_DEFAULT, name) : nullptr;
  if (found == nullptr) {
    throw FileError(
        "reading MAT 7.3 needs a matio that is linked with a shared HDF5, 1.10 or later; use save -v7");
  }
  return reinterpret_cast<Target*>(found);
}

/// Functions that are the same in every release from 1.10 on.
struct Library {
  struct GroupInfo {
    int storage;
    Size links;
    std::int64_t last_order;
    std::int64_t is_mounted;
  };
  using Handler = int(Id, void*);
  enum { group_object = 2, dataset_object = 5 };
  enum { string_class = 3, compound_class = 6, reference_class = 7 };

#define TPDS_HDF5(name, ...) std::add_pointer_t<__VA_ARGS__> name = look_up<__VA_ARGS__>(#name)
  TPDS_HDF5(H5open, int());
  TPDS_HDF5(H5Eget_auto2, int(Id, Handler**, void**));
  TPDS_HDF5(H5Eset_auto2, int(Id, Handler*, void*));
  TPDS_HDF5(H5Idec_ref, int(Id));
  TPDS_HDF5(H5Iget_type, int(Id));
  TPDS_HDF5(H5Fopen, Id(const char*, unsigned, Id));
  TPDS_HDF5(H5Oopen, Id(Id, const char*, Id));
  TPDS_HDF5(H5Rdereference2, Id(Id, Id, int, const void*));
  TPDS_HDF5(H5Gget_info, int(Id, GroupInfo*));
  TPDS_HDF5(H5Lexists, int(Id, const char*, Id));
  TPDS_HDF5(H5Lget_name_by_idx, std::ptrdiff_t(Id, const char*, int, int, Size, char*, std::size_t, Id));
  TPDS_HDF5(H5Aexists, int(Id, const char*));
  TPDS_HDF5(H5Aopen, Id(Id, const char*, Id));
  TPDS_HDF5(H5Aget_type, Id(Id));
  TPDS_HDF5(H5Aget_space, Id(Id));
  TPDS_HDF5(H5Aread, int(Id, Id, void*));
  TPDS_HDF5(H5Dget_type, Id(Id));
  TPDS_HDF5(H5Dget_space, Id(Id));
  TPDS_HDF5(H5Dread, int(Id, Id, Id, Id, Id, void*));
  TPDS_HDF5(H5Sget_simple_extent_npoints, long long(Id));
  TPDS_HDF5(H5Sget_simple_extent_dims, int(Id, Size*, Size*));
  TPDS_HDF5(H5Tget_class, int(Id));
  TPDS_HDF5(H5Tget_size, std::size_t(Id));
  TPDS_HDF5(H5Tis_variable_str, int(Id));
  TPDS_HDF5(H5Tget_member_index, int(Id, const char*));
  TPDS_HDF5(H5Tcreate, Id(int, std::size_t));
  TPDS_HDF5(H5Tinsert, int(Id, const char*, std::size_t, Id));
  TPDS_HDF5(H5free_memory, int(void*));
  TPDS_HDF5(H5T_NATIVE_DOUBLE_g, const Id);
  TPDS_HDF5(H5T_STD_REF_OBJ_g, const Id);
#undef TPDS_HDF5
};

inline const Library& library() {
  static const Library found;
  return found;
}

/// Sole use of HDF5, which may not be thread-safe, with its messages off the terminal. The handler that this
/// thread had is put back.
class Session {
 public:
  Session() : lock_(mutex_) {
    if (library().H5open() < 0 || library().H5Eget_auto2(usual, &handler_, &data_) < 0) return;
    is_silenced_ = library().H5Eset_auto2(usual, nullptr, nullptr) >= 0;
  }
  ~Session() {
    if (is_silenced_) library().H5Eset_auto2(usual, handler_, data_);
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

 private:
  static inline std::recursive_mutex mutex_;
  std::lock_guard<std::recursive_mutex> lock_;
  Library::Handler* handler_ = nullptr;
  void* data_ = nullptr;
  bool is_silenced_ = false;
};

/// Owns an identifier of any kind, which is negative after a failure.
class Handle {
 public:
  explicit Handle(Id id) : id_(id) {}
  ~Handle() {
    const Session session;
    if (id_ >= 0) library().H5Idec_ref(id_);
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  operator Id() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  Id id_;
};

}  // namespace tpds::detail::hdf5
