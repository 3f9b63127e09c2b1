// A program written against release 1.1.0, which uses what that added to tpds and tpds::io, and opens the
// files that it saved. It must build and pass unchanged against every later release. Usage: frozen_api_1_1
// MODELS SCRATCH, where MODELS is tests/api/models.

#include <iostream>
#include <sstream>
#include <tpds/io.hpp>

// The headers that are new, by their paths.
#include <tpds/core/band.hpp>
#include <tpds/io/read_pattern.hpp>
#include <tpds/io/read_table.hpp>
#include <tpds/io/response_output.hpp>
#include <tpds/io/sector_file.hpp>
#include <tpds/io/table.hpp>
#include <tpds/reduce/band.hpp>
#include <tpds/reduce/identify.hpp>
#include <tpds/reduce/record_fit.hpp>
#include <tpds/system/band_response.hpp>
#include <tpds/system/checked.hpp>
#include <tpds/system/sector.hpp>
#include <tpds/system/sector_geometry.hpp>
#include <tpds/tensor/builder.hpp>

namespace frozen_api_1_1 {

using namespace tpds;
using Tensor = tensor3<double>;
using Result = ReducedTPDS<double>;
using Complex = std::complex<double>;
using Path = std::filesystem::path;
using Names = std::vector<std::string>;
using Counts = std::vector<Index>;
using Numbers = std::vector<double>;

int failures = 0;

void expect(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::cerr << "frozen_api_1_1.cpp:" << line << ": failed\n";
  ++failures;
}

bool is_near(Complex a, Complex b, double part = 1e-8) { return std::abs(a - b) <= part * std::abs(b); }

template <class Value>
bool prints(const Value& value) {
  std::ostringstream stream;
  stream << value;
  return !stream.str().empty();
}

Tensor tube(const Numbers& entries) { return {1, 1, std::ssize(entries), entries.data()}; }

/// An entry of the transfer function in a Fourier slice.
Complex gain_at(const Result& rom, Complex z, Index slice, Index output = 0, Index input = 0) {
  return transfer_function(rom.system, z).fourier_slice(slice)(output, input);
}

/// Its Fourier slices are 1/(z + a) + 1/(z + 100), with a = 1, 2, 3 and 2.
TPDS<double> lags() {
  tensor3_builder<double> A(2, 2, 4), B(2, 1, 4), C(1, 2, 4);
  A(0, 0, 0) = -2;
  A(0, 0, 1) = A(0, 0, 3) = 0.5;
  A(1, 1, 0) = -100;
  B.set_frontal_slice(0, Matrix<double>::Ones(2, 1));
  C(0, 0, 0) = C(0, 1, 0) = 1;
  return {A.build(), B.build(), C.build(), continuous};
}

Complex lag(Complex z, double a = 1) { return 1.0 / (z + a) + 1.0 / (z + 100.0); }

SparseTPDS<double> sparse_lags() {
  const TPDS<double> g = lags();
  sparse_tensor3<double> A(2, 2, 4);
  for (const Index k : {0, 1, 3}) A.set_frontal_slice(k, g.A().frontal_slice(k).sparseView(1, 1e-12));
  return {A, g.B(), g.C(), g.D(), continuous};
}

static_assert(requires(const Tensor& a, const sparse_tensor3<double>& b, const TPDS<double>& g,
                       const SparseTPDS<double>& sparse) {
  { a.cast<float>() } -> std::same_as<tensor3<float>>;
  { b.cast<float>() } -> std::same_as<sparse_tensor3<float>>;
  { g.cast<float>() } -> std::same_as<TPDS<float>>;
  { sparse.cast<float>() } -> std::same_as<SparseTPDS<float>>;
});

void tensors_and_systems() {
  TPDS<double> g = lags();
  SparseTPDS<double> sparse = sparse_lags();
  const Tensor A = g.A();
  expect(is_near(A(0, 0, 3), 0.5) && is_near(A.tube(1, 1)[0], -100) && sparse.A().nonzeros() == 4);
  expect(prints(A) && prints(sparse.A()) && prints(g) && prints(sparse));
  g.add_warning("dense");
  sparse.add_warning("sparse");
  expect(g.warnings() == Names{"dense"} && sparse.warnings() == Names{"sparse"});

  const Checked<HinfNorm> peak = checked_hinf_norm(lags());
  expect(is_near(peak.value.value, 1.01) && peak.warnings.empty() && checked_stability(g).value.holds());
  expect(is_near(checked_h2_norm(g).value, std::sqrt(7.0 / 6 + 0.02 + 2.0 / 101 + 4.0 / 102 + 2.0 / 103)));
}

void shared_analysis() {
  const TPDS<double> g = lags();
  Analysis<double> questions(g);
  expect(questions.stability().value.holds() && questions.controllability().holds() &&
         questions.observability().holds());
  expect(is_near(questions.h2_norm().value, h2_norm(g)) &&
         is_near(questions.hinf_norm().value.value, hinf_norm(g).value) &&
         is_near(questions.hankel_values()(0, 0), hankel_values(g)(0, 0)));
}

void reducers() {
  const TPDS<double> g = lags();
  const SparseTPDS<double> sparse = sparse_lags();
  expect(order(1.0) == order(1) && drop(1.0) == drop(1) && states(4.0) == states(4));
  const Result rom = tbt(g, order(1), {.projections = true});
  const Numbers bounds = balance(g).error_bounds();
  expect(bounds.size() == 3 && is_near(bounds[1], rom.error_bound.value_or(0)) &&
         rom.lift(tube({1, 0, 0, 0})).rows() == 2);
  const double error = relative_error(g, rom);
  for (const double same :
       {checked_relative_error(g, rom).value, checked_relative_error(g, rom.system).value,
        checked_relative_error(sparse, rom).value, checked_relative_error(sparse, rom.system).value,
        relative_error(sparse, rom), relative_error(sparse, rom.system)})
    expect(is_near(same, error, 0.02));
}

void bands(const Path& scratch) {
  const TPDS<double> g = lags();
  const SparseTPDS<double> sparse = sparse_lags();
  const Band band(1, 2);
  expect(band.low() == 1 && band.high() == 2 && band.contains(2) && !band.contains(3) &&
         !band.text().empty());
  expect(is_near(to_hz(Band::hz(1, 2).high()), 2) && Band::hz(1, 2) != band &&
         is_near(frequency_grid(g, 10, band).back(), 2));

  const double gain = std::abs(lag({0, 1}));
  expect(is_near(band_gain(g, band).value, gain, 0.02) && is_near(band_gain(sparse, band).value, gain, 0.02));
  for (const Result& rom : {tbt(g, band, tolerance(1e-3)), tbt(sparse, band, tolerance(1e-3), BtOptions{})}) {
    expect(rom.band == band && is_near(rom.band_gain.value_or(0), gain, 0.02) &&
           rom.measured_error.value_or(1) <= 1e-3 * gain);
    expect(relative_error(g, rom.system, band) <= 1e-3 && relative_error(sparse, rom.system, band) <= 1e-3);
  }

  const BandResponse response = band_response(g, band, ResponseOptions{.engine_order = 1, .progress = {}});
  const EngineOrderResponse& wave = response.engine_orders.at(0);
  expect(wave.engine_order == 1 && is_near(wave.peak, std::abs(lag({0, 1}, 2))) &&
         is_near(wave.peak_frequency, 1, 1e-6) && wave.amplitudes.rows() == std::ssize(response.frequencies));
  expect(response.warnings.empty() && response.outputs == 1 &&
         band_response(g, band).engine_orders.size() == 4 && engine_order_slice(1, 4) == 3);

  const Path path = scratch / "frozen-response.csv";
  io::check_output(path, io::OutputKind::table, {});
  io::write_response(path, response, io::FrequencyUnit::hz);
  expect(io::column_names(io::read_table(path), {"1-2"}) == Names{"hz", "eo1"});
  expect(!io::response_panel(response, io::FrequencyUnit::radians).series.empty() &&
         !io::diameter_panel({{1, 2}, {3}}).series.empty() &&
         !io::diameter_panel({{1, 2}, {3}}, {0, 1}).series.empty());
  expect(is_near(io::gain_panel_at(g, g, {1, 2}).series.at(0).y.at(0), gain, 0.02));
  expect(io::Axis{.label = "x", .log = false, .min = 0, .max = 3, .whole_ticks = true}.whole_ticks);
}

/// A log of y(t + 1) = y(t)/2 + u(t) + 3.
void records_and_tables(const Path& scratch) {
  std::string text = "time,u,y\n";
  double y = 6;
  for (unsigned t = 0, draw = 1; t < 200; ++t) {
    draw = draw * 75 % 65537;
    const int u = draw % 2 == 0 ? 1 : -1;
    text += std::to_string(2 * t) + "," + std::to_string(u) + "," + std::to_string(std::llround(1e12 * y)) +
            "e-12\n";
    y = y / 2 + u + 3;
  }
  const Path path = scratch / "frozen-log.csv";
  io::write_file(path, text);
  const io::Table table = io::read_table(path, io::Limits{});
  const io::TableColumn& times = table.columns.at(0);
  expect(io::is_table(path) && !table.source.empty() && table.rows.at(0) == 2 && times.values.at(1) == 2 &&
         times.labels == Names{"time"} && !times.has_timestamps && !times.flaw);
  const io::TableOptions columns{.inputs = {"u"}, .outputs = {"3"}, .time = "time", .sectors = 1};
  const io::RecordsFile<double> file = io::to_records<double>(table, columns);
  const Records<double>& records = file.records;

  const IdentifyOptions options{.time = file.time, .stabilize = false, .closed_loop = false, .progress = {}};
  expect(identify(records).system.order() == 1 && identify(records, order(1)).system.order() == 1);
  for (const Result& rom : {identify(records, options), identify(records, order(1), options)}) {
    expect(rom.system.time() == TimeBase(2) && is_near(gain_at(rom, 1, 0), 2, 1e-6) &&
           sequence_error(records.outputs, predict(rom, records)) < 1e-6);
    expect(rom.u_offset && rom.y_offset &&
           is_near((*rom.y_offset)(0, 0, 0), 2 * (*rom.u_offset)(0, 0, 0) + 6, 1e-6));
    const RecordFit<double> fit = rom.fit.value_or(RecordFit<double>{});
    const RecordChoices choices = fit.choices.value_or(RecordChoices{});
    expect(fit.percent.at(0) > 99.9 && fit.held_out > 0 && !fit.by_prediction &&
           std::ssize(fit.outputs) == fit.held_out && !fit.summary().empty());
    expect(choices.horizon > 0 && choices.delays == Counts{0} && choices.refinements >= 0 &&
           !choices.closed_loop && !choices.summary().empty());
    expect(io::record_panels(records, fit).size() == 1 &&
           io::record_panels(records, fit, {"y"}, 1).size() == 1);
  }

  io::write_file(path, "time,y\n0,4\n1,2\n2,1\n");
  expect(is_near(io::to_markov<double>(io::read_table(path)).D(0, 0, 0), 4) &&
         io::to_markov<double>(io::read_table(path), {.outputs = {"y"}}, 1).markov.size() == 2);
  io::write_file(path, "0.5\n-0.25\n0\n");
  expect(io::read_pattern(path) == Numbers{0.5, -0.25, 0} &&
         io::read_pattern(path, io::Limits{}).size() == 3);
}

/// One of four unit masses, held to the ground by a spring of 1 and to the next by one of 12.
void sectors(const Path& scratch) {
  io::Variables variables;
  const auto add = [&](const char* name, Index rows, Index cols, const Numbers& by_column) {
    variables.add(name, io::Array{.shape = {rows, cols}, .real = by_column});
  };
  add("K", 2, 2, {13, -12, -12, 12});
  add("M", 2, 2, {1, 0, 0, 0});
  add("K_blade", 2, 2, {1, 0, 0, 0});
  add("dof", 2, 2, {1, 2, 3, 3});
  add("nodes", 2, 4, {1, 2, 1, 0, 0, 1, 0, 0});
  add("sectors", 1, 1, {4});
  add("axis", 1, 3, {0, 0, 1});
  const Path path = scratch / "frozen-sector.mat";
  io::write_variables(path, variables);
  expect(io::has_sector(io::open_variables(path)) && io::open_variables(path, io::Limits{}).contains("K") &&
         variables.scope_of("K", "M").contains("dof") && !io::is_deck(path) && io::is_deck("wheel.inp"));
  const io::SectorOptions options{.sectors = 4,
                                  .axis = {0, 0, 1},
                                  .faces = {},
                                  .tolerance = 0.1,
                                  .limits = {},
                                  .progress = {},
                                  .blade = "blade"};
  io::SectorFile file = io::load_sector(path, options);
  file.node_sets = io::NodeSets{{"TIP", {2}}};
  expect(file.K_blade.coeff(0, 0) == 1 && file.dofs("TIP.3,1.3") == std::vector<Dof>{{2, 3}, {1, 3}});
  expect(io::load_sector(path).sector.size() == 2 && io::to_sector(variables).sector.sectors() == 4 &&
         io::to_sector(variables, options).K_blade.rows() == 2);

  const Sector::Sparse &K = file.sector.K(), &M = file.sector.M();
  const Dof tip{.node = 2, .direction = 3};
  const MeshNode node{.number = 2, .position = {0, 1, 0}};
  const CyclicSymmetry symmetry{
      .sectors = 4, .axis = {0, 0, 1}, .origin = {0, 0, 0}, .left = {1}, .right = {2}, .tolerance = 0.1};
  Sector sector(K, M, {{1, 3}, tip}, {{1, {1, 0, 0}}, node}, symmetry);
  expect(tip.text() == "2.3" && sector.dofs()[0] < tip && sector.row_of(tip) == 1 && !sector.row_of({2, 1}));
  expect(sector.symmetry().sectors == 4 && is_near(sector.turn()(1, 0), 1) &&
         Sector(K, M, sector.dofs(), sector.nodes()).sectors() == 1);
  const CutFaces& faces = sector.faces();
  const FacePair pair = faces.pairs.at(0);
  expect(pair.left == 1 && pair.right == 2 && faces.axis_nodes.empty() && faces.gap < 1e-12);
  sector.add_warning("care");
  expect(sector.warnings() == Names{"care"});
}

/// Saved by `tpds reduce --order 1` from lags(), with `--band 1:2` and with `--sparse`.
void saved_lags(const Result& banded, const Result& sparse) {
  for (const Result* rom : {&banded, &sparse}) {
    expect(rom->method == "T-BT" && rom->rule == order(1) && rom->requested_order == 1 &&
           rom->system.ranks() == Counts{1, 1, 1, 1} && rom->system.time() == continuous);
    expect(!rom->hankel_values_complete && !rom->error_bound && rom->warnings.empty() && !rom->fit &&
           is_near(rom->error_estimate.value_or(0), rom->measured_error.value_or(1), 1e-6));
  }
  // Each has its largest error in slice 0, at an end of its frequencies.
  const auto error_at = [](const Result& rom, Complex z) { return std::abs(gain_at(rom, z, 0) - lag(z)); };
  expect(banded.band == Band(1, 2) && is_near(banded.band_gain.value_or(0), std::abs(lag({0, 1}))) &&
         is_near(banded.hankel_values(0, 0), 0.102432695345));
  expect(is_near(banded.measured_error.value_or(0),
                 std::max(error_at(banded, {0, 1}), error_at(banded, {0, 2})), 1e-6));
  expect(!sparse.band && !sparse.band_gain && is_near(sparse.hankel_values.col(0).sum(), 1.01 / 2) &&
         is_near(sparse.measured_error.value_or(0), error_at(sparse, 0), 1e-6));
}

/// Saved by `tpds reduce --band 0.5:8 --force 1.3` from the sector above, whose frequencies are 1, 5 and 7.
void saved_sector(const Result& rom) {
  expect(rom.method == "modal" && !rom.rule && rom.system.ranks() == Counts{2, 2, 2, 2} &&
         rom.unstable_ranks == Counts{0, 0, 0, 0} && rom.system.time() == continuous);
  expect(rom.band == Band(0.5, 8) && is_near(rom.band_gain.value_or(0), 250, 1e-5) && !rom.error_estimate &&
         is_near(rom.measured_error.value_or(0), 1.1759385429e-9));
  expect(rom.warnings == Names{"no damping was given, so 0.002 of critical in every mode was assumed"});
  Index j = 0;
  for (const double natural : {1, 5, 7, 5}) {
    expect(is_near(rom.hankel_values(0, j) - rom.hankel_values(1, j), 0.5 / (natural * natural)));
    expect(is_near(gain_at(rom, {0, 2}, j++), 1.0 / Complex(natural * natural - 4, 0.008 * natural)));
  }
}

/// Saved by `tpds mistune --band 0.5:8 --force 1.3 --rayleigh 0.02,0` from that sector and this pattern.
void saved_wheel(const Result& rom) {
  const Numbers pattern{0.1, -0.1, 0.05, 0};
  expect(rom.method == "modal" && rom.system.ranks() == Counts{8} && rom.system.time() == continuous &&
         rom.system.inputs() == 4 && rom.system.outputs() == 4 && rom.warnings.empty());
  expect(rom.band == Band(0.5, 8) && is_near(rom.band_gain.value_or(0), 49.695840282556) &&
         rom.error_estimate == 0 && !rom.measured_error && is_near(rom.hankel_values(0, 0), 25.095176214949));
  // The equation of motion of each mass, under a force on mass `pushed`.
  for (Index pushed = 0; pushed < 4; ++pushed) {
    const auto x = [&](Index k) { return gain_at(rom, {0, 2}, 0, k % 4, pushed); };
    for (Index k = 0; k < 4; ++k) {
      const Complex own(25 + pattern[static_cast<size_t>(k)] - 4, 0.04);
      expect(is_near(own * x(k), 12.0 * (x(k + 1) + x(k + 3)) + (k == pushed ? 1.0 : 0.0)));
    }
  }
}

/// Saved by `tpds identify` from 200 samples of each of these. The ring had `--order 1 --closed-loop`.
///
///     plain:      y(t + 1) = y(t)/2 + a(t) − b(t − 3) + 3, where a has the mean 1 and b the mean 2
///     ring of 3:  yₖ(t + 1) = 0.3·yₖ(t) + 0.2·yₖ₋₁(t) + uₖ(t) + 3, where uₖ has the mean k + 1
void saved_records(const Result& plain, const Result& ring) {
  for (const Result* rom : {&plain, &ring}) {
    const RecordFit<double> fit = rom->fit.value_or(RecordFit<double>{});
    const RecordChoices choices = fit.choices.value_or(RecordChoices{});
    expect(rom->method == "subspace" && rom->record_error.value_or(1) < 1e-12 && !rom->error_estimate &&
           !rom->band && rom->warnings.empty());
    expect(fit.percent.size() == 1 && is_near(fit.percent.at(0), 100) && fit.held_out == 50 &&
           !fit.by_prediction && fit.outputs.empty());
    expect(choices.horizon == 2 && choices.refinements == 0 && choices.closed_loop == (rom == &ring) &&
           choices.delays == (rom == &ring ? Counts{0} : Counts{0, 3}));
  }
  if (!plain.u_offset || !plain.y_offset || !ring.u_offset || !ring.y_offset) return expect(false);

  expect(plain.system.ranks() == Counts{4} && plain.system.time() == TimeBase(0.5) && !plain.rule &&
         is_near(gain_at(plain, 2, 0, 0, 0), 1 / 1.5) && is_near(gain_at(plain, 2, 0, 0, 1), -1 / 1.5 / 8));
  expect(plain.u_offset->shape() == "2x1x1" && is_near((*plain.u_offset)(0, 0, 0), 1) &&
         is_near((*plain.u_offset)(1, 0, 0), 2) && is_near((*plain.y_offset)(0, 0, 0), 4));

  const Tensor &u = *ring.u_offset, &y = *ring.y_offset;
  expect(ring.system.ranks() == Counts{1, 1, 1} && ring.system.time() == discrete && ring.rule == order(1) &&
         u.shape() == "1x1x3" && is_near(ring.hankel_values(0, 0), 1.259269421329));
  for (Index k = 0; k < 3; ++k) {
    const auto place = static_cast<double>(k);
    expect(is_near(gain_at(ring, 1, k), 1.0 / (0.7 - std::polar(0.2, -2 * std::numbers::pi * place / 3))));
    expect(is_near(u(0, 0, k), place + 1) &&
           is_near(0.7 * y(0, 0, k) - 0.2 * y(0, 0, (k + 2) % 3), place + 4));
  }
}

void saved_models(const Path& models) {
  for (const std::string extension : {".mat", ".npz"}) {
#ifndef TPDS_HAVE_LIBZIP
    if (extension == ".npz") continue;
#endif
    const auto open = [&](const char* name) { return io::load_reduced<double>(models / (name + extension)); };
    saved_lags(open("1.1-band"), open("1.1-sparse"));
    saved_sector(open("1.1-sector"));
    saved_wheel(open("1.1-mistuned"));
    saved_records(open("1.1-records"), open("1.1-ring-records"));
  }
}

}  // namespace frozen_api_1_1

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  frozen_api_1_1::tensors_and_systems();
  frozen_api_1_1::shared_analysis();
  frozen_api_1_1::reducers();
  frozen_api_1_1::bands(argv[2]);
  frozen_api_1_1::records_and_tables(argv[2]);
  frozen_api_1_1::sectors(argv[2]);
  frozen_api_1_1::saved_models(argv[1]);
  return frozen_api_1_1::failures == 0 ? 0 : 1;
}
