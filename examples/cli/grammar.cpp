// The grammar of the command line: each command's options, and which of them go together.

#include "option_types.hpp"

namespace {

using cli::add_count, cli::add_names, cli::add_number, cli::add_numbers, cli::refuse, cli::whole_number;
using tpds::Index;

CLI::App& add_command(CLI::App& app, cli::Arguments& a, const std::string& name, const std::string& help,
                      const std::string& input = "IN") {
  CLI::App& command = *app.add_subcommand(name, help);
  command.add_option(input, a.input, "The file to read")->required();
  const std::string group = "General";
  command.add_flag("--json", a.json, "Print one JSON object in place of the report")->group(group);
  command.add_option("--plot", a.plot, "Draw the result as .png or .svg, through gnuplot")
      ->type_name("FILE")
      ->group(group);
  add_count(
      command, "--threads", 1, [](Index n) { tpds::set_threads(static_cast<int>(std::min<Index>(n, 1024))); },
      "The threads to use; all by default")
      ->group(group);
  add_number(
      command, "--max-memory", [](double size) { tpds::set_memory_limit(size * 1e9); },
      "Refuse a job of more GB; the machine's memory by default")
      ->group(group);
  add_number(
      command, "--max-bytes", [&a](double size) { a.limits.max_bytes = size; },
      "The largest unpacked input; 64e9 by default")
      ->group(group);
  add_count(
      command, "--max-extent", 0, [&a](Index n) { a.limits.max_extent = n; },
      "The longest axis of an array; 2147483647 by default")
      ->group(group);
  add_count(
      command, "--max-rank", 0, [&a](Index n) { a.limits.max_rank = n; },
      "The most axes of an array; 32 by default")
      ->group(group);
  add_count(
      command, "--max-nesting", 0, [&a](Index n) { a.limits.max_nesting = n; },
      "The deepest nesting of structs and cells; 32 by default")
      ->group(group);
  return command;
}

CLI::App& add_output_and_rule(CLI::App& command, cli::Arguments& a) {
  command.add_option("-o,--output", a.output, "The model file to write: .mat or .npz")
      ->type_name("OUT")
      ->required();
  CLI::App& rule = *command.add_option_group("RULE", "How many states to keep");
  add_count(
      rule, "--order", 0, [&a](Index r) { a.rule = tpds::order(r); }, "This many in each slice");
  add_count(
      rule, "--drop", 0, [&a](Index k) { a.rule = tpds::drop(k); }, "All but this many singular tuples");
  add_count(
      rule, "--states", 0, [&a](Index n) { a.rule = tpds::states(n); }, "At most this many over all slices");
  add_number(
      rule, "--tol", [&a](double e) { a.rule = tpds::tolerance(e); }, "The fewest for this relative error");
  rule.add_flag_callback(
      "--above-noise", [&a] { a.rule = tpds::above_noise(); },
      "Those that stand clear of the noise in the data");
  rule.require_option(1);
  add_count(
      command, "--horizon", 0, [&a](Index t) { a.horizon = t; }, "The paper's T = L, for BPOD and ERA");
  return rule;
}

CLI::App& add_band(CLI::App& command, cli::Arguments& a) {
  CLI::App& band = *command.add_option_group("BAND", "The frequencies that matter");
  const auto in_radians = [&a](const std::vector<double>& ends) {
    a.band = tpds::Band(ends[0], ends[1]);
    a.unit = tpds::io::FrequencyUnit::radians;
  };
  add_numbers(band, "--band", "LOW:HIGH", {2}, in_radians, "In radians per unit of time");
  add_numbers(
      band, "--band-hz", "LOW:HIGH", {2},
      [&a](const std::vector<double>& ends) { a.band = tpds::Band::hz(ends[0], ends[1]); },
      "In cycles per unit of time");
  return *band.require_option(0, 1);
}

/// What a sector's file may leave unsaid, beside --sectors.
void add_face_options(CLI::App& command, cli::Arguments& a) {
  const std::string group = "For a sector";
  add_numbers(
      command, "--axis", "X,Y,Z[,X,Y,Z]", {3, 6},
      [&a](const std::vector<double>& axis) { a.sector.axis = axis; },
      "The axis, as a direction through the origin or as two points")
      ->group(group);
  add_names(command, "--faces", a.sector.faces, "The node sets that are the cut faces")
      ->type_name("SET,SET")
      ->group(group);
  add_number(
      command, "--face-tolerance", [&a](double distance) { a.sector.tolerance = distance; },
      "How far a turned face node may lie from its partner")
      ->group(group);
}

void add_wheel_sectors(CLI::App& command, cli::Arguments& a) {
  add_count(
      command, "--sectors", 1, [&a](Index s) { a.system.sectors = s; }, "The number of sectors in the wheel")
      ->group("For a sector");
}

CLI::Option* add_engine_order(CLI::App& command, cli::Arguments& a, const std::string& by_default) {
  return add_count(
      command, "--engine-order", std::numeric_limits<int>::min(), [&a](Index k) { a.engine_order = k; },
      "The force is cos(wt - 2 pi N k/s) in sector k" + by_default);
}

void add_sector_reduction(CLI::App& command, cli::Arguments& a) {
  const std::string group = "For a sector";
  add_band(command, a);
  command
      .add_option("--force", a.force,
                  "The inputs, as NODE.DIRECTION separated by commas; a NODE may be a node set")
      ->type_name("DOFS")
      ->group(group);
  command.add_option("--watch", a.watch, "The outputs; the forced dofs by default")
      ->type_name("DOFS")
      ->group(group);
  add_number(
      command, "--damping", [&a](double ratio) { a.damping = ratio; },
      "The part of critical damping in every mode; 0.002 by default")
      ->group(group);
  add_numbers(
      command, "--rayleigh", "ALPHA,BETA", {2},
      [&a](const std::vector<double>& factors) { a.rayleigh = factors; },
      "The damping matrix ALPHA*M + BETA*K")
      ->excludes("--damping")
      ->group(group);
  add_face_options(command, a);
}

/// Whether `reduce` is meant for a sector, after checking that the options are all for one kind of input.
bool reduces_sector(const CLI::App& command, const cli::Arguments& a) {
  if (a.force.empty() && !tpds::io::is_deck(a.input)) {
    refuse(command, {"--watch", "--damping", "--rayleigh", "--axis", "--faces", "--face-tolerance"},
           " is for a sector, which needs --force too");
    if (a.band)
      refuse(command, {"--match-dc", "--keep-unstable", "--projections", "--above-noise"},
             " cannot be used with a band");
    if (a.band && !a.method.empty() && a.method != "tbt")
      throw CLI::ValidationError("a band needs --method tbt");
    if (a.rule) return false;
    throw CLI::ValidationError(
        "a model needs one of --order, --drop, --states, --tol and --above-noise; a sector needs --force and "
        "a band");
  }
  if (a.force.empty() || !a.band)
    throw CLI::ValidationError("a sector needs --force, and --band or --band-hz");
  refuse(command,
         {"--horizon", "--discrete", "--max-distance", "--sparse", "--dense", "--match-dc", "--keep-unstable",
          "--projections", "--output-rank", "--max-steps", "--above-noise"},
         " is for a state-space model, and not for a sector");
  if (!a.method.empty() && a.method != "tbt")
    throw CLI::ValidationError("a sector is cut by --method tbt alone");
  return true;
}

void add_system_options(CLI::App& command, cli::Arguments& a) {
  command.add_flag_callback(
      "--continuous", [&a] { a.system.time = tpds::continuous; }, "Time is continuous");
  command
      .add_flag_callback(
          "--discrete", [&a] { a.system.time = tpds::discrete; }, "Time is discrete")
      ->excludes("--continuous");
  add_count(
      command, "--sectors", 1, [&a](Index s) { a.system.sectors = s; },
      "The sectors of assembled block circulant matrices, or of a wheel");
  add_number(
      command, "--max-distance", [&a](double d) { a.system.max_distance = d; },
      "Their largest relative distance from that; 0.01 by default")
      ->needs("--sectors");
  command.add_flag_callback(
      "--sparse", [&a] { a.system.sparse = true; }, "Take the sparse path, whatever the size");
  command
      .add_flag_callback(
          "--dense", [&a] { a.system.sparse = false; }, "Take the dense path, whatever the size")
      ->excludes("--sparse");
}

void add_era_options(CLI::App& command, cli::Arguments& a) {
  command.add_flag("--stabilize", a.stabilize, "Give a stable model, whatever the data shows");
  const auto choose = [&a](const std::string& name) {
    a.svd = name == "dense"       ? tpds::HankelSvd::dense
            : name == "iterative" ? tpds::HankelSvd::iterative
                                  : tpds::HankelSvd::automatic;
  };
  command
      .add_option_function<std::string>("--svd", choose,
                                        "Whether to form the Hankel matrix; by size by default")
      ->check(CLI::IsMember({"auto", "dense", "iterative"}));
}

void add_reduce(CLI::App& app, cli::Arguments& a) {
  CLI::App& command = add_command(app, a, "reduce", "Reduce a state-space model, or a finite element sector");
  add_output_and_rule(command, a).require_option(0, 1);
  command.add_option("--method", a.method, "The reducer; tbt by default")
      ->check(CLI::IsMember({"tbt", "tbpod", "bt", "bpod"}));
  add_system_options(command, a);
  command.add_flag("--match-dc", a.match_dc, "Keep the steady-state gain exactly");
  command.add_flag("--keep-unstable", a.keep_unstable,
                   "Keep unstable and marginal poles, and reduce the rest");
  command.add_flag("--projections", a.projections, "Save the projection tensors P and Q too");
  add_count(
      command, "--output-rank", 1, [&a](Index r) { a.output_rank = r; },
      "For BPOD: project the outputs on this many POD modes");
  add_count(
      command, "--max-steps", 1, [&a](Index n) { a.max_steps = n; },
      "The most sparse factorisations for one slice; 2000 by default");
  add_sector_reduction(command, a);
  command.callback([&a, &command] {
    if (reduces_sector(command, a)) return cli::reduce_sector(a);
    if (!a.method.ends_with("bpod") && (!a.horizon.is_automatic() || a.output_rank))
      throw CLI::ValidationError("--horizon and --output-rank need --method tbpod or bpod");
    if (a.method.starts_with('b') && a.system.sparse.value_or(false))
      throw CLI::ValidationError("--sparse needs --method tbt or tbpod");
    cli::reduce(a);
  });
}

void add_modes(CLI::App& app, cli::Arguments& a) {
  CLI::App& command =
      add_command(app, a, "modes", "Find a sector's frequencies and shapes by nodal diameter", "SECTOR");
  command.add_option("-o,--output", a.output, "The mode shapes to write: .mat or .npz")->type_name("SHAPES");
  add_count(
      add_band(command, a), "--count", 1, [&a](Index n) { a.count = n; },
      "The lowest modes of each diameter; 10 by default");
  add_wheel_sectors(command, a);
  add_face_options(command, a);
  command.callback([&a] { cli::modes(a); });
}

void add_mistune(CLI::App& app, cli::Arguments& a) {
  CLI::App& command =
      add_command(app, a, "mistune", "Find how much unlike blades amplify a wheel's response", "SECTOR");
  command
      .add_option_function<std::string>(
          "--blade", [&a](const std::string& name) { a.sector.blade = name; },
          "The element set of a deck, BLADE by default; a sector file has K_blade")
      ->type_name("SET");
  add_engine_order(command, a, "")->required();
  CLI::App& source = *command.add_option_group("PATTERN", "How the blades differ in stiffness");
  source
      .add_option("--pattern", a.pattern,
                  "A file of s numbers: blade k has (1 + number k) times the stiffness")
      ->type_name("FILE");
  add_number(
      source, "--sigma", [&a](double sigma) { a.sigma = sigma; },
      "Draw random patterns with this standard deviation, such as 0.02");
  source.require_option(1);
  add_count(
      command, "--samples", 1, [&a](Index n) { a.samples = n; }, "The patterns to draw; 1000 by default");
  add_count(
      command, "--seed", 0, [&a](Index n) { a.seed = n; }, "Chooses those patterns; 0 by default");
  command.add_option("-o,--output", a.output, "The mistuned model to write: .mat or .npz")->type_name("OUT");
  command.add_option("--table", a.amplitude_table, "Each blade's amplitude over the band: .csv")
      ->type_name("FILE");
  add_number(
      command, "--reach", [&a](double reach) { a.reach = reach; },
      "Keep the nominal modes up to this many times the band's top; 2 by default");
  add_sector_reduction(command, a);
  add_wheel_sectors(command, a);
  command.callback([&a, &command] {
    if (a.force.empty() || !a.band)
      throw CLI::ValidationError("mistune needs --force, and --band or --band-hz");
    if (a.sigma) refuse(command, {"--output"}, " saves the model of one --pattern");
    if (!a.sigma) refuse(command, {"--samples", "--seed"}, " is for --sigma");
    if (!a.sector.blade) a.sector.blade = "blade";
    cli::mistune(a);
  });
}

void add_response(CLI::App& app, cli::Arguments& a) {
  CLI::App& command = add_command(app, a, "response", "Find a model's amplitudes over a band", "MODEL");
  command.add_option("-o,--output", a.output, "The table to write: .csv")->type_name("TABLE");
  add_band(command, a).require_option(1);
  add_engine_order(command, a, "; each N from 0 to s - 1 by default");
  add_system_options(command, a);
  command.callback([&a] { cli::response(a); });
}

void add_identify(CLI::App& app, cli::Arguments& a) {
  CLI::App& command =
      add_command(app, a, "identify", "Identify a model from records or from an impulse response");
  add_output_and_rule(command, a).require_option(0, 1);
  command
      .add_option("--method", a.method,
                  "ERA, after OKID for records; by default records take a subspace method")
      ->check(CLI::IsMember({"tera", "era"}));
  command
      .add_option_function<std::string>(
          "--var", [&a](const std::string& name) { a.data.variable = name; },
          "The variable to read in place of Z")
      ->type_name("NAME");
  add_count(
      command, "--rows", 1, [&a](Index l) { a.data.rows = l; },
      "The frames have this many rows, and are stacked");
  add_count(
      command, "--observer-order", 1, [&a](Index p) { a.observer_order = p; },
      "For OKID: the past samples that predict an output");
  add_era_options(command, a);
  command.add_flag("--closed-loop", a.closed_loop,
                   "The record was taken under feedback, and the plant has no D");
  const std::string group = "For a table";
  add_names(command, "--inputs", a.table.inputs,
            "Names, numbers from 1 or ranges such as 2-25, separated by commas")
      ->type_name("COLUMNS")
      ->group(group);
  add_names(command, "--outputs", a.table.outputs, "The same; without --inputs they are an impulse response")
      ->type_name("COLUMNS")
      ->group(group);
  command.add_option("--time", a.table.time, "The column of times, or none; found by its name by default")
      ->type_name("COLUMN")
      ->group(group);
  add_count(
      command, "--sectors", 1, [&a](Index s) { a.table.sectors = s; }, "The columns go sector by sector")
      ->group(group);
  command.callback([&a, &command] {
    for (const char* name : {"--method", "--observer-order", "--horizon", "--svd", "--drop"})
      a.by_okid = a.by_okid || command.count(name) > 0;
    if (a.by_okid)
      refuse(command, {"--closed-loop"}, " is for the subspace method, and another option asks for OKID");
    if (tpds::io::is_table(a.input)) {
      refuse(command, {"--var"}, " is not for a table; give --outputs");
      if (!a.table.inputs.empty()) refuse(command, {"--rows"}, " is for an impulse response");
    } else if (std::filesystem::exists(a.input)) {
      refuse(command, {"--inputs", "--outputs", "--time", "--sectors"},
             " is for a text table, which this file is not");
    }
    cli::identify(a);
  });
}

void add_video(CLI::App& app, cli::Arguments& a) {
  CLI::App& command = add_command(app, a, "video", "Model the dynamics of a video clip, through ffmpeg");
  add_output_and_rule(command, a);
  add_count(
      command, "--frames", 2, [&a](Index n) { a.video.frames = n; }, "The frames to read; all by default");
  add_number(
      command, "--start", [&a](double seconds) { a.video.start = seconds; }, "The second at which to start");
  const auto resize = [&a](const std::string& size) {
    const size_t cross = size.find_first_of("xX");
    a.video.width = whole_number("the width in --size", size.substr(0, cross), 1);
    if (cross != std::string::npos)
      a.video.height = whole_number("the height in --size", size.substr(cross + 1), 1);
  };
  command
      .add_option_function<std::string>("--size", resize, "Scale the frames; a width alone keeps their shape")
      ->type_name("WxH");
  command.add_option("--render", a.render, "Write the original beside the reconstruction")
      ->type_name("OUT.mp4");
  add_era_options(command, a);
  command.callback([&a] { cli::video(a); });
}

void add_info_and_compare(CLI::App& app, cli::Arguments& a) {
  CLI::App& info = add_command(app, a, "info", "Report a system's sizes, stability and norms");
  add_system_options(info, a);
  add_band(info, a);
  info.callback([&a] { cli::info(a); });
  CLI::App& compare =
      add_command(app, a, "compare", "Report the relative H-infinity error of a reduced model", "FULL");
  compare.add_option("REDUCED", a.second_input, "The reduced model")->required();
  add_system_options(compare, a);
  add_band(compare, a);
  compare.callback([&a] { cli::compare(a); });
}

}  // namespace

void cli::parse_and_run(int argc, char** argv) {
  CLI::App app("Model order reduction for T-product dynamical systems", "tpds");
  app.set_version_flag(
      "--version", [] { return "tpds " + std::string(tpds::version) + "\nback end: " + tpds::backend(); });
  app.require_subcommand(1);
  cli::Arguments arguments;
  add_reduce(app, arguments);
  add_modes(app, arguments);
  add_response(app, arguments);
  add_mistune(app, arguments);
  add_identify(app, arguments);
  add_info_and_compare(app, arguments);
  add_video(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
  } catch (const CLI::ParseError& error) {
    throw UsageError(std::string(error.what()) + " (see --help)");
  }
}
