#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "tpds/core/progress.hpp"
#include "tpds/core/time_base.hpp"

namespace tpds {

/// The paper's T and L: T + 1 forward and L + 1 adjoint snapshots, or block columns and rows of the Hankel
/// tensor.
class Horizon {
 public:
  /// Automatic: BPOD takes the limit of endless snapshots, and ERA uses all the data.
  Horizon() = default;
  /// T = L.
  Horizon(Index both) : Horizon(both, both) {}  // NOLINT(google-explicit-constructor): `.horizon = 19`.
  Horizon(Index T, Index L) : T_(T), L_(L) {
    detail::require_at_least("the horizon T", T, 0);
    detail::require_at_least("the horizon L", L, 0);
    if (std::max(T, L) > longest)
      throw InvalidArgument("the horizon is ", std::max(T, L), "; expected at most ", longest);
  }

  bool is_automatic() const { return T_ < 0; }
  Index T() const { return T_; }
  Index L() const { return L_; }

 private:
  static constexpr Index longest = 1'000'000'000;
  Index T_ = -1, L_ = -1;
};

struct BtOptions {
  /// Singular perturbation in place of truncation: the steady-state gain is exact, and the bound the same.
  bool match_dc = false;
  /// Keeps unstable and marginal poles exactly and reduces the rest. They count towards the order.
  bool keep_unstable = false;
  /// Returns the projection tensors P and Q.
  bool projections = false;
  /// The most sparse factorisations for one slice of a sparse system, or in a band: 2,000 by default.
  std::optional<Index> max_steps{};
  Progress progress{};
};

struct BpodOptions {
  Horizon horizon{};
  /// Starts the adjoint snapshots from this many POD modes of the output, in place of all l outputs.
  std::optional<Index> output_rank{};
  /// As in BtOptions.
  bool match_dc = false;
  bool keep_unstable = false;
  bool projections = false;
  /// Without a horizon: as in BtOptions for a sparse system, and 20,000 steps for a matrix-free one to decay
  /// in.
  std::optional<Index> max_steps{};
  Progress progress{};
};

/// How T-ERA finds the leading singular triplets of each slice's Hankel matrix.
enum class HankelSvd {
  automatic,  ///< Iterative where the matrix is large beside the order.
  dense,      ///< Forms the matrix, and finds all its values.
  iterative,  ///< Multiplies through an FFT along time, and finds the leading values by a randomised SVD.
};

struct EraOptions {
  Horizon horizon{};
  /// Discrete, with the data's sample time if it is known.
  TimeBase time{};
  /// Reflects poles into the unit circle and refits C to the data. A warning says what changed.
  bool stabilize = false;
  HankelSvd svd = HankelSvd::automatic;
  /// Seeds the iterative SVD.
  std::uint64_t seed = 1;
  Progress progress{};
};

struct IdentifyOptions {
  /// Discrete, with the record's sample time if it is known.
  TimeBase time{};
  /// Gives the best stable model, with a warning, even where the record shows an unstable plant.
  bool stabilize = false;
  /// The record was taken under feedback, and the plant has no D. Weak feedback cannot be told from a D, and
  /// strong feedback with a weak reference gives a plant that simulates badly, so neither is assumed.
  bool closed_loop = false;
  Progress progress{};
};

}  // namespace tpds
