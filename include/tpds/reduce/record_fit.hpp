#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/tensor/tensor3.hpp"

namespace tpds { inline namespace TPDS_ABI {

/// What identify() chose. Where the slices differ, each entry is the largest.
struct RecordChoices {
  Index horizon = 0;            ///< The future samples of the subspace step.
  std::vector<Index> delays{};  ///< Of each input, in samples. They are among the model's states.
  Index refinements = 0;        ///< The Gauss–Newton steps that the held-out part allowed.
  bool closed_loop = false;     ///< Whether the one-step prediction was fitted, and not the simulation.

  /// One or two indented lines for a reader.
  std::string summary() const {
    using detail::message;
    std::string text =
        message("  chosen: horizon ", horizon, ", fitted to the ",
                closed_loop ? "one-step prediction" : "simulation", ", refining steps: ", refinements, "\n");
    if (std::all_of(delays.begin(), delays.end(), [](Index delay) { return delay == 0; })) return text;
    text += "  input delays in samples:";
    for (const Index delay : delays) text += message(" ", delay);
    return text + "\n";
  }
};

/// How well an identified model does on its record.
template <Scalar T>
struct RecordFit {
  /// For each output, over all sectors and experiments: 100·(1 − ‖y − ŷ‖/‖y − mean‖) on the held-out part.
  std::vector<double> percent{};
  /// The last samples of each experiment, on which the model had not been fitted when it was scored. With 0,
  /// from OKID or where none could be spared, `percent` is of the whole record.
  Index held_out = 0;
  /// Whether ŷ is predicted one step ahead, because the model is unstable. Otherwise it is simulated.
  bool by_prediction = false;
  /// OKID makes none.
  std::optional<RecordChoices> choices{};
  /// ŷ on that part. It is not saved in a file.
  std::vector<tensor3<T>> outputs{};

  /// A few indented lines for a reader.
  std::string summary() const {
    using detail::message;
    std::string text = choices ? choices->summary() : "";
    text += message("  fit by ", by_prediction ? "prediction" : "simulation", " on ",
                    held_out > 0 ? message("the ", held_out, " samples held out")
                                 : "the whole record, with no part held out",
                    ":");
    for (const double fit : percent) text += message(" ", std::floor(10 * fit + 0.5) / 10, "%");
    return text + "\n";
  }
};

}}  // namespace tpds
