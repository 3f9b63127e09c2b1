#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tpds/core/abi.hpp"
#include "tpds/io/figure.hpp"
#include "tpds/system/band_response.hpp"

// The tables and plots of a wheel: its modes by nodal diameter, and its response over a band.

namespace tpds::io { inline namespace TPDS_ABI {

enum class FrequencyUnit { radians, hz };

/// Writes a response as CSV: the frequency, then a column for each engine order, input and output.
///
/// The columns are named as `eo3` or, with several inputs or outputs, as `eo3_out1_in2`, counted from 1.
inline void write_response(const std::filesystem::path& path, const BandResponse& response,
                           FrequencyUnit unit) {
  detail::output_extension(path, OutputKind::table);
  const Index outputs = response.outputs;
  detail::require_at_least("the number of outputs", outputs, 1);
  std::string text = unit == FrequencyUnit::hz ? "hz" : "rad_per_s";
  for (const EngineOrderResponse& order : response.engine_orders) {
    for (Index i = 0; i < order.amplitudes.cols(); ++i) {
      text += detail::message(",eo", order.engine_order);
      if (order.amplitudes.cols() > 1)
        text += detail::message("_out", i % outputs + 1, "_in", i / outputs + 1);
    }
  }
  for (Index k = 0; k < std::ssize(response.frequencies); ++k) {
    const double frequency = response.frequencies[static_cast<size_t>(k)];
    text.append("\n").append(detail::exact_text(unit == FrequencyUnit::hz ? to_hz(frequency) : frequency));
    for (const EngineOrderResponse& order : response.engine_orders) {
      for (const double amplitude : order.amplitudes.row(k))
        text.append(",").append(detail::exact_text(amplitude));
    }
  }
  write_file(path, text + "\n");
}

/// The amplitude over the band. One engine order shows each input and output, if they are few. Several show
/// their largest amplitudes, with the order that peaks highest in colour.
inline Panel response_panel(const BandResponse& response, FrequencyUnit unit) {
  const Index outputs = response.outputs;
  detail::require_at_least(
      "the number of engine orders, frequencies and outputs",
      std::min({std::ssize(response.engine_orders), std::ssize(response.frequencies), outputs}), 1);
  constexpr Index most_curves = 7, grey = 7;
  std::vector<double> x = response.frequencies;
  if (unit == FrequencyUnit::hz) std::transform(x.begin(), x.end(), x.begin(), to_hz);
  const auto curve = [&](std::string label, const Vector<double>& y, std::optional<Index> colour) {
    return Series{std::move(label), x, {y.begin(), y.end()}, SeriesStyle::line, colour};
  };
  const auto& top = *std::max_element(response.engine_orders.begin(), response.engine_orders.end(),
                                      [](const auto& a, const auto& b) { return a.peak < b.peak; });
  const bool is_alone = response.engine_orders.size() == 1;

  Panel panel{
      is_alone ? detail::message("Response to engine order ", top.engine_order)
               : "Response to each engine order",
      {unit == FrequencyUnit::hz ? "frequency (Hz)" : "frequency (rad/s)", false, x.front(), x.back()},
      {"amplitude for a unit force", true}};
  for (const EngineOrderResponse& order : response.engine_orders) {
    if (&order != &top)
      panel.series.push_back(
          curve(panel.series.empty() ? "other orders" : "", order.amplitudes.rowwise().maxCoeff(), grey));
  }
  if (is_alone && top.amplitudes.cols() > 1 && top.amplitudes.cols() <= most_curves) {
    for (Index i = 0; i < top.amplitudes.cols(); ++i)
      panel.series.push_back(curve(detail::message("output ", i % outputs + 1, ", input ", i / outputs + 1),
                                   top.amplitudes.col(i), i));
  } else {
    panel.series.push_back(curve(is_alone ? "" : detail::message("order ", top.engine_order),
                                 top.amplitudes.rowwise().maxCoeff(), 0));
  }
  return panel;
}

/// The nodal diameter diagram, from the ascending frequencies in Hz of diameters 0, 1, ….
///
/// Lines join the modes of one rank, counted with the `below[j]` lower modes of diameter j that are left out.
inline Panel diameter_panel(const std::vector<std::vector<double>>& hz,
                            const std::vector<Index>& below = {}) {
  std::map<Index, Series> families;
  for (size_t j = 0; j < hz.size(); ++j) {
    Index rank = j < below.size() ? below[j] : 0;
    for (const double frequency : hz[j]) {
      Series& family =
          families.try_emplace(rank, Series{.style = SeriesStyle::line_points, .colour = rank}).first->second;
      const auto diameter = static_cast<double>(j);
      if (!family.x.empty() && family.x.back() != diameter - 1) {  // The family left the band in between.
        family.x.push_back(diameter);
        family.y.push_back(detail::infinity);
      }
      family.x.push_back(diameter);
      family.y.push_back(frequency);
      ++rank;
    }
  }
  Panel panel{"Natural frequencies by nodal diameter",
              {"nodal diameter", false, -0.5, static_cast<double>(hz.size()) - 0.5},
              {"frequency (Hz)", false, 0}};
  panel.x.whole_ticks = true;
  for (auto& family : families) panel.series.push_back(std::move(family.second));
  return panel;
}

}}  // namespace tpds::io
