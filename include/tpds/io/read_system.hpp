#pragma once

#include <filesystem>
#include <optional>
#include <variant>

#include "tpds/core/abi.hpp"
#include "tpds/io/detail/saved_ranks.hpp"
#include "tpds/io/detail/tensor_variables.hpp"
#include "tpds/io/read_variables.hpp"
#include "tpds/system/sparse_tpds.hpp"

namespace tpds::io { inline namespace TPDS_ABI {

struct SystemOptions {
  /// Stands in for a missing `Ts`, and overrides one of the other kind.
  std::optional<TimeBase> time{};
  /// Reads ordinary matrices as block circulant with this many sectors, and takes the nearest TPDS.
  std::optional<Index> sectors{};
  /// With `sectors`, each matrix M must have ‖M − nearest‖/‖M‖ ≤ this, in the Frobenius norm.
  double max_distance = 0.01;
  /// Whether the result is a SparseTPDS. By default it is where A is stored sparse and is large.
  std::optional<bool> sparse{};
  Limits limits{};
};

/// A system as a file gave it, and what was assumed in reading it.
template <Scalar T>
struct SystemFile {
  std::variant<TPDS<T>, SparseTPDS<T>> system;
  /// Neither `Ts` nor the options gave a time base, so it is discrete.
  bool time_assumed = false;
  /// With `sectors`: the largest relative distance of a matrix from block circulant.
  std::optional<double> distance{};
  std::vector<std::string> warnings{};
};

}}  // namespace tpds::io

namespace tpds::detail { inline namespace TPDS_ABI {

/// Gives the variables of one system as tensors, from assembled matrices if there are sectors.
template <class T>
class SystemReader {
 public:
  SystemReader(const io::Variables& variables, const io::SystemOptions& options)
      : scope_(variables.scope_of("A", "C")), options_(options) {
    require_at_least("the number of sectors", options.sectors.value_or(1), 1);
    require_non_negative("max_distance", options.max_distance);
  }

  io::SystemFile<T> read() && {
    warn_of_strays();
    const TimeBase time = time_base();
    if (!is_stored_sparse(scope_, "A") && !options_.sparse.value_or(false)) {
      finish_dense(by_sector("A", dense_variable<T>(scope_, "A")), time);
    } else if (auto a = by_sector("A", sparse_variable<T>(scope_, "A"));
               options_.sparse.value_or(is_large(a))) {
      finish_sparse(std::move(a), time);
    } else {
      finish_dense(a.to_dense(), time);
    }
    std::vector<std::string> notes = file_.warnings;
    if (file_.time_assumed) notes.emplace_back("the file has no Ts, so discrete time was assumed");
    if (file_.distance > 0)
      notes.push_back(message("this is the nearest TPDS, at a relative distance of ", *file_.distance));
    for (const std::string& note : notes)
      std::visit([&](auto& system) { system.add_warning(note); }, file_.system);
    return std::move(file_);
  }

 private:
  /// Past this, the dense path would take more than some seconds.
  static bool is_large(const sparse_tensor3<T>& a) {
    return a.rows() >= 400 &&
           std::pow(static_cast<double>(a.rows()), 3) * static_cast<double>(spectrum_length<T>(a.tubes())) >
               4e9;
  }

  /// A saved workspace may have a `d`, `e` or `ts` that has nothing to do with its A, B and C.
  void warn_of_strays() {
    if (!has_exactly(scope_, "A") || !has_exactly(scope_, "B") || !has_exactly(scope_, "C")) return;
    for (const char* name : {"D", "E", "Ts"}) {
      if (has_exactly(scope_, name) || slice_entries(scope_, name) == 0) continue;
      const bool is_used = is_given(scope_, name);
      for (const std::string& found : scope_.names()) {
        if (lower_case(found) != lower_case(name)) continue;
        file_.warnings.push_back(is_used ? message("the variable ", in_quotes(found), " was taken for ", name,
                                                   "; rename it to ", name,
                                                   " if that is right, and remove it if not")
                                         : message("the variable ", in_quotes(found),
                                                   " was ignored, as it has not the size of ", name));
      }
    }
  }

  TimeBase time_base() {
    const std::optional<TimeBase> stated = stated_time(scope_), &chosen = options_.time;
    file_.time_assumed = !stated && !chosen;
    if (!stated || !chosen) return stated.value_or(chosen.value_or(discrete));
    if (stated->is_discrete() == chosen->is_discrete()) return *chosen == discrete ? *stated : *chosen;
    file_.warnings.push_back(message("the file's Ts = ", stated->sample_time(), " was overridden: time is ",
                                     chosen->is_discrete() ? "discrete" : "continuous"));
    return *chosen;
  }

  template <class Tensor>
  Tensor by_sector(const char* name, Tensor a) {
    if (!options_.sectors) return a;
    return naming_variable(scope_, name, [&] {
      if (a.tubes() > 1)
        throw InvalidArgument("it is " + a.shape() + "; expected an assembled matrix, as sectors were given");
      auto nearest = nearest_tensor(a.frontal_slice(0), *options_.sectors);
      if (nearest.distance > options_.max_distance) {
        throw InvalidArgument(
            "its relative distance from block circulant with ", *options_.sectors, " sectors is ",
            nearest.distance, "; expected at most ", options_.max_distance,
            " (max_distance); check the number of sectors, and that the numbering goes sector by sector");
      }
      file_.distance = std::max(file_.distance.value_or(0), nearest.distance);
      return std::move(nearest.tensor);
    });
  }

  /// B or C.
  tensor3<T> port(const char* name, Index order, Index tubes, bool as_column) {
    if (options_.sectors && is_stored_sparse(scope_, name))
      return by_sector(name, sparse_variable<T>(scope_, name)).to_dense();
    tensor3<T> a = by_sector(name, oriented(dense_variable<T>(scope_, name), order, as_column));
    require_tubes(scope_, name, a, tubes);
    return a;
  }

  /// The system of this A, without E.
  template <class System, class Square>
  System with_ports(Square a, TimeBase time) {
    naming_variable(scope_, "", [&] { require_square("A", a); });
    if (is_given(scope_, "E") && scope_.contains("B") && !scope_.contains("C")) {
      naming_variable(scope_, "", [] {
        throw InvalidArgument(
            "the variable 'C' is missing; a circuit that is measured at its ports has C = B' (the "
            "transpose), so add that");
      });
    }
    const Index s = a.tubes(), copies = options_.sectors.value_or(1);
    tensor3<T> b = port("B", a.rows(), s, true), c = port("C", a.rows(), s, false);
    if (a.rows() == 0 && is_given(scope_, "D")) {
      // A static gain is saved with [] for A, B and C, so D alone has the sizes.
      const tensor3<T> gain = by_sector("D", dense_variable<T>(scope_, "D"));
      if (b.rows() + b.cols() == 0) b = tensor3<T>::zeros(0, gain.cols(), s);
      if (c.rows() + c.cols() == 0) c = tensor3<T>::zeros(gain.rows(), 0, s);
    }
    const tensor3<T> d =
        by_sector("D", feedthrough_variable<T>(scope_, c.rows() * copies, b.cols() * copies, s / copies));
    return naming_variable(scope_, "", [&] { return System(std::move(a), b, c, d, time); });
  }

  template <class System, class Mass>
  System with_mass(const System& system, const Mass& e) const {
    require_tubes(scope_, "E", e, system.tubes());
    return naming_variable(scope_, "", [&] { return system.with_mass(e); });
  }

  void finish_dense(const tensor3<T>& a, TimeBase time) {
    auto system = with_ports<TPDS<T>>(a, time);
    if (is_given(scope_, "E")) {
      system = with_mass(system, is_stored_sparse(scope_, "E")
                                     ? by_sector("E", sparse_variable<T>(scope_, "E")).to_dense()
                                     : by_sector("E", dense_variable<T>(scope_, "E")));
    }
    file_.system =
        options_.sectors ? std::move(system) : with_saved_orders(std::move(system), scope_, file_.warnings);
  }

  void finish_sparse(sparse_tensor3<T> a, TimeBase time) {
    auto system = with_ports<SparseTPDS<T>>(std::move(a), time);
    file_.system = is_given(scope_, "E") ? with_mass(system, by_sector("E", sparse_variable<T>(scope_, "E")))
                                         : std::move(system);
  }

  const io::Variables& scope_;
  const io::SystemOptions& options_;
  io::SystemFile<T> file_;
};

}}  // namespace tpds::detail

namespace tpds::io { inline namespace TPDS_ABI {

/// Whether the system among these variables needs a complex scalar type.
inline bool has_complex_system(const Variables& variables) {
  return detail::any_complex(variables.scope_of("A", "C"), {"A", "B", "C", "D", "E"});
}

/// The system in the variables `A`, `B`, `C` and optionally `D`, `E` and `Ts`.
///
/// @throws FileError naming the variable that is missing, ambiguous or of the wrong size.
template <Scalar T>
SystemFile<T> to_system(const Variables& variables, const SystemOptions& options = {}) {
  detail::require_known_format(variables.scope_of("A", "C"));
  return detail::SystemReader<T>(variables, options).read();
}

/// Reads a system file of any format as a dense system. Its warnings() say what was assumed.
template <Scalar T>
TPDS<T> load_system(const std::filesystem::path& path, SystemOptions options = {}) {
  options.sparse = false;
  return std::get<TPDS<T>>(to_system<T>(open_variables(path, options.limits), options).system);
}

/// The same as a sparse system.
template <Scalar T>
SparseTPDS<T> load_sparse_system(const std::filesystem::path& path, SystemOptions options = {}) {
  options.sparse = true;
  return std::get<SparseTPDS<T>>(to_system<T>(open_variables(path, options.limits), options).system);
}

}}  // namespace tpds::io
