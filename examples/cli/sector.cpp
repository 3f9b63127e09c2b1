// The commands on a finite element sector: modes, and reduce.

#include "sector.hpp"

#include <iomanip>

namespace cli {

tpds::io::SectorFile read_sector(const Arguments& arguments, Report& report) {
  tpds::io::SectorOptions options = arguments.sector;
  options.sectors = arguments.system.sectors;
  options.limits = arguments.limits;
  options.progress = report.progress("the export by ccx");
  auto file = tpds::io::load_sector(arguments.input, options);

  const tpds::Sector& sector = file.sector;
  report.set("sectors", sector.sectors());
  report.set("dof", sector.size());
  report.set("face_pairs", sector.faces().pairs.size());
  report.set("face_gap", sector.faces().gap);
  report.set("sparse_solver", tpds::cyclic::sparse_backend());
  if (sector.sectors() == 1) {
    report.say("Read a structure of ", sector.size(), " dof, without cyclic symmetry");
  } else {
    const size_t on_axis = sector.faces().axis_nodes.size();
    report.say("Read one of ", sector.sectors(), " sectors: ", sector.size(), " dof, ",
               sector.faces().pairs.size(), " pairs of face nodes",
               on_axis > 0 ? ", " + std::to_string(on_axis) + " nodes on the axis" : "");
  }
  return file;
}

std::optional<tpds::cyclic::Damping> chosen_damping(const Arguments& arguments) {
  using tpds::cyclic::Damping;
  if (arguments.damping) return Damping::modal(*arguments.damping);
  if (arguments.rayleigh.empty()) return std::nullopt;
  return Damping::rayleigh(arguments.rayleigh[0], arguments.rayleigh[1]);
}

Ports read_ports(const tpds::io::SectorFile& file, const Arguments& arguments, Report& report) {
  Ports ports{file.dofs(arguments.force),
              file.dofs(arguments.watch.empty() ? arguments.force : arguments.watch)};
  for (const auto& [key, dofs] : {std::pair{"force", ports.force}, std::pair{"watch", ports.watch}}) {
    std::vector<std::string> names;
    std::string text;
    for (const tpds::Dof& dof : dofs) text += " " + names.emplace_back(dof.text());
    report.set(key, names);
    report.say("  ", key, ":", text);
  }
  const auto chosen = chosen_damping(arguments);
  const auto damping = chosen.value_or(tpds::cyclic::assumed_damping());
  report.say("  damping: ", damping.text(), chosen ? "" : " (assumed)");
  report.set("damping", damping.ratio() > 0 ? std::optional(damping.ratio()) : std::nullopt);
  report.set("rayleigh", damping.ratio() > 0 ? std::nullopt : std::optional(arguments.rayleigh));
  report.set("damping_assumed", !chosen);
  return ports;
}

namespace {

/// The modes of all diameters side by side, with what is needed to place them on the mesh.
tpds::io::Variables shape_variables(const tpds::Sector& sector, const tpds::cyclic::Modes& modes) {
  using Table = tpds::Matrix<double>;
  tpds::Index count = 0;
  for (const auto& own : modes.diameters) count += own.shapes.cols();
  tpds::Matrix<std::complex<double>> shapes(sector.size(), count);
  Table hz(count, 1), diameter(count, 1), dofs(sector.size(), 2), nodes(std::ssize(sector.nodes()), 4);

  tpds::Index k = 0;
  for (const auto& own : modes.diameters) {
    shapes.middleCols(k, own.shapes.cols()) = own.shapes;
    for (const double frequency : own.hz) {
      hz(k) = frequency;
      diameter(k++) = static_cast<double>(own.diameter);
    }
  }
  k = 0;
  for (const tpds::Dof& dof : sector.dofs())
    dofs.row(k++) << static_cast<double>(dof.node), static_cast<double>(dof.direction);
  k = 0;
  for (const auto& [number, at] : sector.nodes())
    nodes.row(k++) << static_cast<double>(number), at[0], at[1], at[2];

  tpds::io::Variables variables;
  variables.add("hz", tpds::io::to_array(hz));
  variables.add("diameter", tpds::io::to_array(diameter));
  variables.add("shapes", tpds::io::to_array(shapes));
  variables.add("dof", tpds::io::to_array(dofs));
  variables.add("nodes", tpds::io::to_array(nodes));
  variables.add("sectors", tpds::io::scalar_array(static_cast<double>(sector.sectors())));
  return variables;
}

}  // namespace

void modes(const Arguments& arguments) {
  Report report(arguments);
  const auto file = read_sector(arguments, report);
  const auto found = tpds::cyclic::modes(
      file.sector,
      {arguments.count, arguments.band, !arguments.output.empty(), report.progress("the nodal diameters")});
  for (const std::string& warning : found.warnings) report.warn(warning);
  if (arguments.band) {
    report.describe(*arguments.band);
    report.say("Band: ", arguments.band->text());
  }

  auto list = nlohmann::ordered_json::array();
  std::vector<std::vector<double>> hz;
  std::vector<tpds::Index> below;
  report.say("diameter  frequencies (Hz)");
  for (const auto& own : found.diameters) {
    list.push_back({{"diameter", own.diameter}, {"hz", own.hz}});
    hz.push_back(own.hz);
    below.push_back(own.below);
    std::ostringstream row;
    row << std::setw(8) << own.diameter << ' ' << std::setprecision(7);
    for (const double frequency : own.hz) row << ' ' << std::setw(9) << frequency;
    report.say(row.str());
  }
  report.set("modes", list);
  if (!arguments.output.empty()) {
    tpds::io::write_variables(arguments.output, shape_variables(file.sector, found));
    report.say("Wrote ", arguments.output);
  }
  report.plot([&] { return std::vector{tpds::io::diameter_panel(hz, below)}; });
  report.print();
}

void reduce_sector(const Arguments& arguments) {
  Report report(arguments);
  const auto damping = chosen_damping(arguments);
  const auto file = read_sector(arguments, report);
  const Ports ports = read_ports(file, arguments, report);
  const auto reduced = tpds::cyclic::reduce(
      file.sector, *arguments.band,
      {ports.force, ports.watch, damping, arguments.rule, report.progress("the nodal diameters")});
  tpds::io::save(arguments.output, reduced);

  report.describe(reduced);
  report.describe(*arguments.band);
  report.set("band_gain", reduced.band_gain);
  report.set("full_states", 2 * file.sector.size() * file.sector.sectors());
  report.set("sparse", true);
  report.say("Wrote ", arguments.output);
  report.plot([&] {
    const auto response = tpds::band_response(reduced.system, *arguments.band);
    return std::vector{tpds::io::response_panel(response, arguments.unit)};
  });
  report.print();
}

}  // namespace cli
