#include "report.hpp"

namespace cli {
namespace {

template <class T, template <class> class System>
void reduce_system(const System<T>& system, const tpds::ReducedTPDS<T>& source, const Arguments& arguments,
                   Report& report) {
  constexpr bool is_dense = std::same_as<System<T>, tpds::TPDS<T>>;
  const tpds::BtOptions bt{arguments.match_dc, arguments.keep_unstable, arguments.projections,
                           arguments.max_steps, report.progress()};
  const tpds::BpodOptions bpod{arguments.horizon, arguments.output_rank, bt.match_dc, bt.keep_unstable,
                               bt.projections,    bt.max_steps,          bt.progress};
  tpds::ReducedTPDS<T> reduced = [&] {
    if (arguments.band) return tpds::tbt(system, *arguments.band, *arguments.rule, bt);
    if constexpr (is_dense) {
      if (arguments.method == "bt") return tpds::bt(system, *arguments.rule, bt);
      if (arguments.method == "bpod") return tpds::bpod(system, *arguments.rule, bpod);
    }
    return arguments.method == "tbpod" ? tpds::tbpod(system, *arguments.rule, bpod)
                                       : tpds::tbt(system, *arguments.rule, bt);
  }();
  if (!reduced.band) {
    reduced.band = source.band;
    reduced.band_gain = source.band_gain;
  }
  if (source.u_offset && reduced.system.tubes() == system.tubes()) {
    reduced.u_offset = source.u_offset;
    reduced.y_offset = source.y_offset;
  } else if (source.u_offset) {
    report.warn("the unfolded model has no u_offset and y_offset; --method tbt keeps them");
  }
  tpds::io::save(arguments.output, reduced);

  report.say("Read a ", is_dense ? "" : "sparse ", "system of ", system.states(),
             " states: n = ", system.order(), ", m = ", system.inputs(), ", l = ", system.outputs(),
             ", s = ", system.tubes());
  report.describe(reduced);
  if (arguments.band) report.describe(*arguments.band);
  report.set("band_gain", reduced.band_gain);
  report.set("full_states", system.states());
  report.set("sparse", !is_dense);
  report.say("Wrote ", arguments.output);
  report.plot([&] {
    return std::vector{tpds::io::hankel_panel(reduced),
                       tpds::io::gain_panel(system, reduced, is_dense ? 400 : 24)};
  });
}

template <class T>
void reduce_as(tpds::io::Variables variables, const Arguments& arguments, Report& report) {
  tpds::io::SystemOptions options = arguments.system;
  const bool keeps_by_snapshots = arguments.keep_unstable && arguments.method == "tbpod";
  if (keeps_by_snapshots || arguments.method == "bt" || arguments.method == "bpod") options.sparse = false;
  if (keeps_by_snapshots && arguments.system.sparse.value_or(false))
    report.warn("T-BPOD keeps unstable poles on the dense path alone, so --sparse has no effect");
  const auto file = tpds::io::to_system<T>(variables, options);
  // A model of a sector is meant for its band alone, and so is one that is cut from it. Offsets hold too.
  const bool has_more = variables.contains("tpds_format") &&
                        (variables.contains("band_gain") || variables.contains("u_offset"));
  const auto source = has_more ? tpds::io::to_reduced<T>(variables) : tpds::ReducedTPDS<T>();
  variables = {};
  report.describe(file);
  std::visit([&](const auto& system) { reduce_system(system, source, arguments, report); }, file.system);
}

}  // namespace

void reduce(const Arguments& arguments) {
  Report report(arguments);
  auto variables = read_system_variables(arguments.input, arguments);
  const auto run =
      tpds::io::has_complex_system(variables) ? reduce_as<std::complex<double>> : reduce_as<double>;
  run(std::move(variables), arguments, report);
  report.print();
}

}  // namespace cli
