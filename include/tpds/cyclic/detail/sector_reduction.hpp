#pragma once

#include <algorithm>
#include <complex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tpds/cyclic/detail/abi.hpp"
#include "tpds/cyclic/detail/band_error.hpp"
#include "tpds/reduce/reduced.hpp"

namespace tpds::detail { inline namespace TPDS_CYCLIC_ABI {

inline std::vector<Index> port_rows(const Sector& sector, const std::vector<Dof>& dofs, const char* role) {
  if (dofs.empty()) throw InvalidArgument("no dof is ", role, "; expected at least one");
  std::vector<Index> rows;
  for (const Dof& dof : dofs) {
    if (const auto row = sector.row_of(dof)) {
      rows.push_back(*row);
      continue;
    }
    const auto is_its = [&](const MeshNode& node) { return node.number == dof.node; };
    throw InvalidArgument("the ", role, " dof ", dof.text(), " is not in the matrices: ",
                          std::any_of(sector.nodes().begin(), sector.nodes().end(), is_its)
                              ? "it is clamped, a constraint removes it, or its elements lack that direction"
                              : "the sector has no such node");
  }
  return rows;
}

/// The relative error to leave to the static part. Sums over the slices can cancel, so it is a tenth of the
/// 1e-3 that a model promises, or of its tolerance.
inline double static_accuracy(const std::optional<Truncation>& rule) {
  const bool is_tolerance = rule && rule->kind() == Truncation::Kind::tolerance;
  return std::min(1e-3, is_tolerance ? rule->tolerance() : 1) / 10;
}

/// Makes the result from the modal models of all diameters.
class SectorReduction {
 public:
  using Model = StateSpace<std::complex<double>>;

  SectorReduction(std::vector<ModalSlice> slices, const ModalTask& task, Index sectors, Progress progress)
      : slices_(std::move(slices)), task_(task), sectors_(sectors), progress_(std::move(progress)) {
    std::vector<Model> models;
    for (const ModalSlice& slice : slices_) {
      models.push_back(slice.model.state_space(task.damping, task.band));
      gain_ = std::max(gain_, band_gain(slice, task));
    }
    system_ = TPDS<double>::from_slices(std::move(models), sectors, continuous);
  }

  ReducedTPDS<double> uncut() const {
    ReducedTPDS<double> rom;
    rom.system = system_;
    rom.method = "modal";
    rom.hankel_values = balance(system_, balancing(), order(0)).hankel_values();
    std::vector<Index> rigid;
    rigid.reserve(slices_.size());
    for (const ModalSlice& slice : slices_) rigid.push_back(slice.model.rigid_states());
    rom.unstable_ranks = for_all_slices<double>(sectors_, rigid);
    return rom;
  }

  ReducedTPDS<double> cut(const Truncation& rule) const {
    if (rule.kind() != Truncation::Kind::tolerance) {
      ReducedTPDS<double> rom = tbt(system_, rule, balancing());
      rom.error_bound.reset();  // It is on the distance from the modal model, and not from the sector.
      return rom;
    }
    constexpr double between_samples = 0.95;  // The error may peak a little higher than where it is measured.
    const double budget = between_samples * rule.tolerance() * gain_;
    ReducedTPDS<double> rom = uncut();
    rom.method = "T-BT";
    rom.rule = rule;
    rom.system =
        TPDS<double>::from_slices(for_slices<Model>([&]<class S>(Slice<S> slice, const ModalSlice& modal) {
                                    return cut_within<S>(system_.slice(slice.index), budget, modal, task_);
                                  }),
                                  sectors_, continuous);
    return rom;
  }

  /// Adds the error in the band, and a warning if that is more than was promised.
  ReducedTPDS<double> checked(ReducedTPDS<double> rom) const {
    const auto errors = for_slices<double>([&](auto slice, const ModalSlice& modal) {
      return band_error(rom.system.slice(slice.index), modal, task_);
    });
    const double error = *std::max_element(errors.begin(), errors.end());
    rom.band = task_.band;
    rom.band_gain = gain_;
    rom.measured_error = error;

    std::vector<std::vector<std::string>> doubts;
    doubts.reserve(slices_.size());
    for (const ModalSlice& slice : slices_) doubts.push_back(slice.warnings);
    add_diameter_warnings(doubts, rom.warnings);
    if (gain_ == 0) rom.warnings.emplace_back("the forces do not move the watched dofs at all");

    // A count of states promises no error, but one of a tenth is no longer the same structure.
    const double allowed = !rom.rule                                         ? 1e-3
                           : rom.rule->kind() == Truncation::Kind::tolerance ? rom.rule->tolerance()
                                                                             : 0.1;
    if (error > allowed * gain_) {
      rom.warnings.push_back(message(
          "the measured error is ", error / gain_, " of the largest gain in the band, which is more than ",
          rom.rule && allowed == rom.rule->tolerance() ? "the tolerance " : "", allowed));
    }
    return rom;
  }

 private:
  BtOptions balancing() const {
    BtOptions options = sector_balancing();
    // The diameters are all done by now, so the callback is only asked whether to go on.
    const Index steps = std::ssize(slices_) + 1;
    if (progress_) options.progress = [this, steps](Index, Index) { return progress_(steps, steps); };
    return options;
  }

  template <class Result, class Body>
  std::vector<Result> for_slices(const Body& body) const {
    Monitor monitor(balancing().progress, 1);
    return map_slices<double, Result>(sectors_, 100 * cubic(system_.order()), [&](auto slice) {
      monitor.poll();
      return body(slice, slices_[static_cast<size_t>(slice.index)]);
    });
  }

  std::vector<ModalSlice> slices_;
  const ModalTask& task_;
  Index sectors_;
  Progress progress_;
  TPDS<double> system_;
  double gain_ = 0;
};

}}  // namespace tpds::detail
