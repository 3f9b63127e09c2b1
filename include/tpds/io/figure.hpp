#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tpds/io/check_output.hpp"
#include "tpds/io/detail/command.hpp"
#include "tpds/io/pending_file.hpp"

namespace tpds::io {

enum class SeriesStyle { line, dashed, points, line_points };

/// A curve or a cloud of points. Points that an axis cannot show, such as 0 on a log scale, leave a gap.
struct Series {
  /// Its entry in the legend, or empty for none.
  std::string label{};
  std::vector<double> x{};
  std::vector<double> y{};
  SeriesStyle style = SeriesStyle::line;
  /// A place in the palette of eight, to give several series one colour. By default each takes the next.
  std::optional<Index> colour{};
};

struct Axis {
  std::string label{};
  bool log = false;
  /// An end that is not given follows the data.
  std::optional<double> min{};
  std::optional<double> max{};
  /// Ticks at whole numbers only, for an axis that counts and has both ends.
  bool whole_ticks = false;
};

struct Panel {
  std::string title{};
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
};

/// Panels stacked from top to bottom. Sizes are in pixels.
struct Figure {
  std::string title{};
  std::vector<Panel> panels{};
  Index width = 1000;
  Index panel_height = 420;
};

}  // namespace tpds::io

namespace tpds::detail {

/// A gnuplot string with every byte in octal, so that no quote, backquote or macro in it has any effect.
inline std::string gnuplot_text(std::string_view text) {
  std::string literal = "\"";
  for (const char c : one_line(text)) {
    literal += '\\';
    for (const int shift : {6, 3, 0})
      literal += static_cast<char>('0' + ((static_cast<unsigned char>(c) >> shift) & 7));
  }
  return literal + "\" noenhanced";
}

inline bool axis_shows(const io::Axis& axis, double value) {
  return std::isfinite(value) && (!axis.log || value > 0);
}

inline std::string gnuplot_axis(char name, const io::Axis& axis) {
  const auto end = [&](const std::optional<double>& value) {
    if (value && !axis_shows(axis, *value)) {
      throw InvalidArgument("an end of axis ", in_quotes(axis.label), " is ", *value, "; expected a finite",
                            axis.log ? ", positive" : "", " number");
    }
    return value ? exact_text(*value) : "*";
  };
  constexpr double most_ticks = 20;
  const std::string ticks = axis.whole_ticks && axis.min && axis.max
                                ? exact_text(std::max(1.0, std::ceil((*axis.max - *axis.min) / most_ticks)))
                                : "autofreq";
  return message("set ", name, "tics ", ticks, "\nset ", name, "label ", gnuplot_text(axis.label), "\n",
                 axis.log ? "set" : "unset", " logscale ", name, "\nset format ", name, " '%h'\nset ", name,
                 "range [", end(axis.min), ":", end(axis.max), "]\n");
}

/// Rows of inline data, or "" if no point can be shown.
inline std::string gnuplot_rows(const io::Panel& panel, const io::Series& series) {
  if (series.x.size() != series.y.size()) {
    throw InvalidArgument("series ", in_quotes(series.label), " has ", series.x.size(), " x and ",
                          series.y.size(), " y values; expected as many of each");
  }
  std::string rows;
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    if (axis_shows(panel.x, series.x[i]) && axis_shows(panel.y, series.y[i])) {
      rows.append(exact_text(series.x[i])).append(" ").append(exact_text(series.y[i])).append("\n");
    } else if (!rows.empty() && !rows.ends_with("\n\n")) {
      rows += '\n';
    }
  }
  return rows;
}

inline std::string gnuplot_style(const io::Series& series, Index position) {
  // Okabe and Ito's palette, which colour-blind readers can tell apart, with grey for its yellow.
  constexpr std::array palette{"0072b2", "d55e00", "009e73", "000000",
                               "cc79a7", "e69f00", "56b4e9", "999999"};
  const Index colour = series.colour.value_or(position);
  require_at_least("a series' colour", colour, 0);
  const char* style = "lines linewidth 2";
  if (series.style == io::SeriesStyle::dashed) style = "lines linewidth 2 dashtype 2";
  if (series.style == io::SeriesStyle::points) style = "points pointtype 7 pointsize 0.6";
  if (series.style == io::SeriesStyle::line_points)
    style = "linespoints linewidth 1.5 pointtype 7 pointsize 0.6";
  return message("with ", style, " linecolor rgb '#",
                 palette[static_cast<std::size_t>(colour) % palette.size()], "' ",
                 series.label.empty() ? "notitle" : "title " + gnuplot_text(series.label));
}

inline std::string gnuplot_panel(const io::Panel& panel) {
  std::string plots;
  std::string data;
  Index position = 0;
  for (const io::Series& series : panel.series) {
    const std::string style = gnuplot_style(series, position++);
    const std::string rows = gnuplot_rows(panel, series);
    if (rows.empty()) continue;
    plots += message(plots.empty() ? "" : ", ", "'-' using 1:2 ", style);
    data += rows + "e\n";
  }
  if (plots.empty()) plots = "[1:10] [1:10] NaN notitle";  // gnuplot cannot scale axes to no data.
  return message("set title ", gnuplot_text(panel.title), "\n", gnuplot_axis('x', panel.x),
                 gnuplot_axis('y', panel.y), "plot ", plots, "\n", data);
}

inline std::string gnuplot_script(const io::Figure& figure, bool svg) {
  require_at_least("the number of panels", std::ssize(figure.panels), 1);
  require_at_least("the figure's width", figure.width, 200);
  require_at_least("the panel height", figure.panel_height, 150);
  // Every panel gets room for the longest legend, so that their x axes line up.
  std::size_t longest_label = 0;
  for (const io::Panel& panel : figure.panels) {
    for (const io::Series& series : panel.series)
      longest_label = std::max(longest_label, series.label.size());
  }
  std::string script = message(
      "set encoding utf8\nset terminal ", svg ? "svg" : "pngcairo", " size ", figure.width, ",",
      figure.panel_height * std::ssize(figure.panels), " font 'sans,", svg ? 14 : 11,
      "' background 'white'\n", "set grid linetype 1 linecolor rgb '#dddddd'\nset lmargin 13\nset rmargin ",
      longest_label == 0 ? 4 : std::min<std::size_t>(longest_label, 40) + 9,
      "\nset key at graph 1.01, 1 left top reverse Left samplen 2\nset multiplot layout ",
      figure.panels.size(), ",1", figure.title.empty() ? "" : " title " + gnuplot_text(figure.title), "\n");
  for (const io::Panel& panel : figure.panels) script += gnuplot_panel(panel);
  return script + "unset multiplot\n";
}

}  // namespace tpds::detail

namespace tpds::io {

/// Draws a figure as .png or .svg through gnuplot. All text appears as given, with no markup.
///
/// @throws MissingProgram without gnuplot; FileError otherwise, leaving any earlier file whole.
inline void write_figure(const std::filesystem::path& path, const Figure& figure) {
  const bool svg = detail::output_extension(path, OutputKind::figure) == ".svg";
  const std::string script = detail::gnuplot_script(figure, svg);
  detail::PendingFile pending(path);
  const auto result =
      detail::run_command({.arguments = {"gnuplot", "--default-settings"},
                           .package = "gnuplot-nox",
                           .input = script,
                           .on_output = [&](std::string_view bytes) { pending.write(bytes); }});
  if (!result.succeeded) detail::fail_on_file("draw", path, "gnuplot failed: " + result.complaint);
  pending.commit();
}

}  // namespace tpds::io
