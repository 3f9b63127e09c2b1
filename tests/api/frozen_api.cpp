// A program written against release 1.0.0, which uses its whole public interface and opens the files that it
// saved. It must build and pass unchanged against every later release. A new interface gets a program of its
// own. Usage: frozen_api MODELS SCRATCH, where MODELS is tests/api/models.

#include <iostream>
#include <tpds/io.hpp>

namespace frozen {

using namespace tpds;
using Tensor = tensor3<double>;
using Complex = std::complex<double>;
using Path = std::filesystem::path;

int failures = 0;

void expect(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::cerr << "frozen_api.cpp:" << line << ": failed\n";
  ++failures;
}

bool is_near(double a, double b) { return std::abs(a - b) <= 1e-8 * std::abs(b); }
bool is_near(const Tensor& a, const Tensor& b) { return frobenius_norm(a - b) <= 1e-8 * frobenius_norm(b); }

template <class Kind>
bool throws(const std::function<void()>& action) {
  static_assert(std::derived_from<Kind, Error> && std::derived_from<Error, std::exception>);
  try {
    action();
  } catch (const Kind&) {
    return true;
  }
  return false;
}

Tensor tube(const std::vector<double>& entries) { return {1, 1, std::ssize(entries), entries.data()}; }

/// Its Fourier slices have the poles 0.5, 0.3 − 0.2i, 0.1 and 0.3 + 0.2i.
TPDS<double> ring(TimeBase time = discrete) {
  return {tube({0.3, 0.2, 0, 0}), tube({1, 0, 0, 0}), tube({1, 0, 0, 0}), time};
}

void tensors() {
  static_assert(Scalar<float> && std::same_as<real_t<Complex>, double> &&
                std::same_as<complex_t<double>, Complex>);
  const Tensor a = Tensor::random(3, 3, 4, 1), one = Tensor::identity(3, 4),
               positive = ttranspose(a) * a + one;
  Tensor b = Tensor::uninitialized(a.rows(), a.cols(), a.tubes());
  for (Index j = 0; j < a.stored_slices(); ++j) b.mutable_fourier_slice(j) = a.fourier_slice(j);
  (((b += a) -= Tensor::zeros(3, 3, 4)) *= 2) /= 4;
  std::vector<double> data = b.to_vector();
  b.copy_to(data.data());
  expect(is_near(Tensor(3, 3, 4, data.data()), -(a * 2.0 - 4.0 * a) / 2.0) && a.shape() == "3x3x4");
  expect(is_near(Tensor(a.frontal_slices()), fold(unfold(a), 4)) && Tensor(a.frontal_slice(1)).tubes() == 1);
  expect(is_near(block(vcat(hcat(one, a), hcat(a, one)), 0, 3, 3, 3), a) &&
         to_complex(a).stored_slices() == 4);
  const auto [nearest, distance] = nearest_tensor(bcirc(a), 4);
  expect(is_near(nearest, a) && distance == 0);

  const auto [U, S, V] = tsvd(a);
  const auto [Q, R] = tqr(a, Factors::thin);
  const auto [W, L] = tevd(a);
  expect(is_near(U * S * ttranspose(V), Q * R) && is_fdiagonal(L) && W.rows() == 3 &&
         is_torthogonal(tevd_symmetric(positive).W));
  expect(tubal_rank(tsvd(a, 2).S) == 2 && multi_rank(tsvd(a, Factors::full).S, 1e-12)[0] == 3 &&
         is_tsymmetric(positive, 1e-12));
  expect(is_near(singular_values(a).maxCoeff(), spectral_norm(a)) &&
         is_near(singular_tuples(a).col(0).sum(), nuclear_norm(a)));
  expect(is_near(tinv(a), tpinv(a)) && is_near(tsolve(a, one), tlstsq(a, one, 1e-12)) &&
         is_near(tpow(a, -1), tinv(a)));
  expect(is_near(tsqrt(positive) * tinvsqrt(positive), texp(a) * texp(-a)) && is_near(tsvt(a, 0), a));
  expect(is_near(ttranspose(tchol(positive)) * tchol(positive), positive));
}

void systems() {
  const TPDS<double> g = ring(TimeBase(0.5)), massive = g.with_mass(g.E());
  const Tensor one = g.B(), zero = g.D();
  expect(g.order() + g.inputs() + g.outputs() == 3 && g.tubes() == g.states() && g.ranks().size() == 4 &&
         g.parameter_count() == 12);
  expect(massive.has_mass() && g.time().is_discrete() && g.time().sample_time() == 0.5 &&
         continuous.is_continuous());
  const StateSpace<Complex> slice{g.slice(0).A, g.slice(0).B, g.slice(0).C, g.slice(0).D, g.slice(0).E};
  expect(TPDS<double>::from_slices({slice}, 1, discrete).stored_slices() == slice.order());
  const auto spring = TPDS<double>::second_order(one, one, one, one, one),
             damper = TPDS<double>::second_order(one, one, one, one, zero, one);
  expect(is_stable(spring) && is_near(hinf_norm(damper).value, 1) &&
         minimal_realization(parallel(g, g), 1e-10).order() == 1);

  const auto [value, frequency, where] = hinf_norm(g);
  expect(is_near(value, 2) && std::abs(frequency) < 1e-3 && where == 0 && h2_norm(g) > 2 &&
         is_near(hankel_norm(g), hankel_values(g)(0, 0)));
  expect(stability(g).holds() && controllability(g).failing_slices.empty() && observability(g) &&
         is_near(poles(g)[0][0].real(), 0.5));
  expect(is_near(tlyap(g.A(), one, discrete), controllability_gramian(g)) &&
         is_near(observability_gramian(g), controllability_gramian(adjoint(g))));
  expect(is_near(spectral_norm(controllability_factor(g)), spectral_norm(observability_factor(g))));
  expect(is_near(spectral_norm(transfer_function(g, 1.0)), spectral_norm(frequency_response(g, {0.0})[0])));
  const auto [full, reduced, error] =
      compare_gains(g, nearest_tpds(unfold(g), 4).system, frequency_grid(g, 5));
  expect(is_near(full[0], reduced[0]) && error[0] < 1e-12 &&
         series(g, g).order() == feedback(g, g, -1).order());

  const auto [outputs, final_state] = simulate(g, {one, zero}, zero);
  expect(is_near(outputs[1], markov_parameters(g, 1)[0]) && is_near(final_state, impulse_response(g, 3)[2]));
  expect(is_near(simulate(g, {one, one}).outputs[1], step_response(g, 2)[1]));
  expect(is_near(simulate(spring, {one, one}, 0.1).outputs[1], step_response(spring, 2, 0.1)[1]));
  expect(is_near(simulate(spring, {zero, zero}, spring.B(), 0.1).outputs[1],
                 impulse_response(spring, 2, 0.1)[1]));
  expect(relative_error(g, to_discrete(to_continuous(g, Conversion::bilinear), 0.5, Conversion::bilinear)) <
         1e-8);
  expect(relative_error(g, to_discrete(to_continuous(g), 0.5, Conversion::zero_order_hold)) < 1e-8);
}

SparseTPDS<double> sparse_ring() {
  const TPDS<double> g = ring();
  sparse_tensor3<double> a(1, 1, 4);
  for (Index k = 0; k < a.tubes(); ++k) a.set_frontal_slice(k, g.A().frontal_slice(k).sparseView());
  const SparseTPDS<double> sparse(a, g.B(), g.C(), g.D(), discrete);
  expect(is_near(nearest_tensor(SparseMatrix<double>(bcirc(g.A()).sparseView()), 4).tensor.to_dense(),
                 sparse.to_dense().A()));
  expect(sparse.slice(1).A.nonZeros() == sparse.A().fourier_slice(1).nonZeros() && sparse.states() == 4);
  return sparse.with_mass(sparse.E());
}

Records<double> ring_records() {
  Records<double> records;
  for (std::uint64_t t = 0; t < 40; ++t) records.inputs.push_back(Tensor::random(1, 1, 4, t));
  records.outputs = simulate(ring(), records.inputs).outputs;
  return records;
}

void reducers() {
  const TPDS<double> g = ring();
  const SparseTPDS<double> sparse = sparse_ring();
  const Records<double> records = ring_records();
  const auto markov = markov_parameters(g, 12);
  const Progress progress = [](Index done, Index total) { return done <= total; };
  const BtOptions by_bt{
      .match_dc = true, .keep_unstable = false, .projections = true, .max_steps = 50, .progress = progress};
  const BpodOptions by_bpod{.horizon = Horizon(4, 3),
                            .output_rank = 1,
                            .match_dc = false,
                            .keep_unstable = false,
                            .projections = true,
                            .max_steps = 50,
                            .progress = progress};
  const EraOptions by_era{.horizon = 4,
                          .time = discrete,
                          .stabilize = true,
                          .svd = HankelSvd::iterative,
                          .seed = 2,
                          .progress = progress};
  const OkidOptions by_okid{.observer_order = 3, .count = 12};
  const Snapshots<double> snapshots{.forward = {g.B()}, .adjoint = {g.C()}};
  const MatrixFreeTPDS<double> solver{.apply = [&](const Tensor& x) { return g.A() * x; },
                                      .apply_adjoint = [&](const Tensor& y) { return ttranspose(g.A()) * y; },
                                      .B = g.B(),
                                      .C = g.C(),
                                      .D = g.D(),
                                      .time = discrete};
  const MarkovEstimate<double> estimate = okid(records, by_okid);
  const Truncation rule = order(1);
  const Balanced<double> balanced = balance(g, by_bt, rule);

  for (const ReducedTPDS<double>& rom :
       {tbt(g, rule, by_bt),
        tbt(sparse, rule, by_bt),
        bt(g, drop(0), by_bt),
        balanced.reduce(rule),
        balance(sparse).reduce(rule),
        tbpod(g, states(4), by_bpod),
        tbpod(sparse, rule, by_bpod),
        tbpod(g, snapshots, rule),
        tbpod(solver, rule, by_bpod),
        bpod(g, rule, by_bpod),
        bpod(g, snapshots, rule),
        balance_bpod(g, by_bpod, rule).reduce(rule),
        balance_bpod(g, snapshots).reduce(rule),
        balance_bpod(sparse).reduce(rule),
        balance_bpod(solver).reduce(rule),
        tera(markov, above_noise()),
        tera(estimate.markov, estimate.D, tolerance(1e-8), by_era),
        tera(records, rule, by_era, by_okid),
        era(markov, rule),
        era(markov, g.D(), rule, by_era),
        era(records, rule, by_era, by_okid),
        balance_era(markov).reduce(rule),
        balance_era(markov, g.D(), {.svd = HankelSvd::dense}, rule).reduce(rule)}) {
    expect(relative_error(g, rom) < 1e-8 && rom.unstable_states() == 0 &&
           rom.summary().starts_with(rom.method));
  }
  const auto rom = tbt(g, rule, by_bt);
  expect(rom.hankel_values == balanced.hankel_values() && rom.hankel_values_complete &&
         rom.error_bound == 0 && rom.warnings.empty());
  expect(rom.P && rom.Q && !rom.error_estimate && !rom.noise_threshold && !rom.record_error &&
         rom.requested_order == 1 && rom.unstable_ranks[0] == 0);
  expect(rom.rule == rule && rule.kind() == Truncation::Kind::order && rule.count() == 1 &&
         rule.tolerance() == 0 && rule.text() == "order(1)");
  expect(sequence_error(records.outputs, predict(g, records)) < 1e-8 &&
         prediction_error(unfold(g), unfold(records)) < 1e-8);
  expect(compare_gains(sparse, g, {0.1}).error[0] < 1e-8 &&
         is_near(spectral_norm(frequency_response(sparse, {0.0})[0]),
                 spectral_norm(transfer_function(sparse, 1.0))));
  expect(by_bpod.horizon.T() == 4 && by_bpod.horizon.L() == 3 && Horizon().is_automatic() &&
         estimate.observer_order == 3);
}

void errors_and_settings() {
  set_threads(1);
  set_memory_limit(100);
  expect(threads() == 1 && memory_limit() == 100 && !backend().empty() && !version.empty());
  expect(throws<LimitExceeded>([] { Tensor::zeros(9, 9, 9); }));
  set_memory_limit(0);
  expect(throws<InvalidArgument>([] { order(-1); }) && throws<NumericalFailure>([] { tinv(tube({1, 1})); }));
  expect(throws<Cancelled>([] { tbt(ring(), order(1), {.progress = [](Index, Index) { return false; }}); }));
  try {
    tbt(ring(continuous), order(1));
    expect(false);
  } catch (const UnstableSystem& error) {
    expect(error.slice() == 0 && is_near(error.pole().real(), 0.5));
  }
}

/// The files were saved from tbt(ring(TimeBase(0.5)), states(3), {.projections = true}), which drops slice 2.
void saved_models(const Path& models) {
  for (const char* name : {"format-1.mat", "format-1.npz"}) {
#ifndef TPDS_HAVE_LIBZIP
    if (Path(name).extension() == ".npz") continue;
#endif
    const ReducedTPDS<double> rom = io::load_reduced<double>(models / name);
    expect(rom.system.ranks() == std::vector<Index>{1, 1, 0, 1} && rom.system.time() == TimeBase(0.5));
    expect(is_near(rom.hankel_values(0, 0), 1 / 0.75) && is_near(rom.error_bound.value_or(0), 2 / 0.99));
    expect(is_near(relative_error(ring(), rom), 0.5 / 0.9) && rom.method == "T-BT" && rom.rule == states(3) &&
           rom.P && rom.Q);
  }
}

void files(const Path& scratch) {
  const TPDS<double> g = ring();
  const Path path = scratch / "frozen.mat";
  const io::Limits limits{.max_extent = 1000, .max_rank = 8, .max_nesting = 4, .max_bytes = 1e6};
  io::check_output(path, io::OutputKind::variables, {});
  io::save(path, sparse_ring());
  const io::SystemOptions options{
      .time = discrete, .sectors = {}, .max_distance = 0.1, .sparse = {}, .limits = limits};
  const io::SystemFile<double> file = io::to_system<double>(io::read_variables(path, limits), options);
  expect(!file.time_assumed && !file.distance && file.warnings.empty() &&
         std::holds_alternative<TPDS<double>>(file.system));
  io::save(path, io::load_sparse_system<double>(path).to_dense());
  expect(relative_error(g, io::load_system<double>(path, options)) < 1e-8 &&
         !io::has_complex_system(io::to_variables(g)));
  const auto rom = io::to_reduced<double>(io::to_variables(tbt(g, order(1))));

  io::Variables data;
  data.add("Z", io::to_array(markov_parameters(g, 4)));
  data.add("U", io::to_array(ring_records().inputs));
  data.add("Y", io::to_array(ring_records().outputs));
  data.add("cells", io::to_cells(sparse_ring().A()));
  data.add("Ts", io::scalar_array(2));
  io::write_variables(path, data);
  const io::MarkovFile<double> markov =
      io::load_markov<double>(path, {.variable = "Z", .rows = {}, .limits = limits});
  expect(markov.time == io::to_records<double>(data).time && markov.D.tubes() == 4 &&
         io::to_markov<double>(data).markov.size() == 4);
  expect(io::load_records<double>(path).records.inputs.size() ==
             io::to_sequence<double>(data.array("U")).size() &&
         !io::has_records(data) && !io::has_complex_data(data));
  expect(data.is_cells("cells") && data.scope_of("Z").contains("Ts") &&
         data.names().size() == data.all().size() && throws<FileError>([&] { data.fields("Z"); }));
  expect(is_near(io::to_sparse_tensor<double>(data.cells("cells")).to_dense(),
                 io::to_tensor<double>(io::to_array(g.A()))));
  io::write_array(scratch / "frozen.mtx", io::sparse_array(1, 1, {{0, 0, 2.0}}));
  expect(io::to_dense(io::read_variables(scratch / "frozen.mtx").array("frozen")) == io::scalar_array(2) &&
         io::format_version >= 1);

  const io::Video clip{.width = 2, .height = 2, .frame_rate = 10, .rgb = std::vector<std::uint8_t>(48, 7)};
  io::save(path, io::identify_video(clip, order(1), {}));
  const io::VideoModel<double> model = io::load_video_model(path);
  const io::Psnr quality = io::psnr(clip, io::reconstruct(model, clip.frame_count()));
  expect(quality.overall == 100 && model.parameter_count() == 12 &&
         model.reduced.system.tubes() == model.mean_frame.tubes());
  const io::Panel own{
      .title = "t",
      .x = {.label = "x", .log = false, .min = 0, .max = 1},
      .y = {},
      .series = {{.label = "s", .x = {0, 1}, .y = {1, 2}, .style = io::SeriesStyle::points, .colour = 1}}};
  const io::Figure figure{
      .title = "t",
      .panels = {own, io::hankel_panel(rom), io::gain_panel(g, rom, 10),
                 io::fit_panels(markov.markov, markov.markov)[0], io::psnr_panel(quality.by_frame)},
      .width = 400,
      .panel_height = 200};
  try {
    io::write_figure(scratch / "frozen.svg", figure);
    io::write_video(scratch / "frozen.mp4", io::side_by_side(clip, clip));
    expect(io::read_video(scratch / "frozen.mp4", {.start = 0, .frames = 2, .width = 4, .height = 2})
               .frame_count() == 2);
  } catch (const io::MissingProgram& missing) {
    std::cout << missing.what() << '\n';
  }
  io::remove_pending_files();
}

}  // namespace frozen

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  frozen::tensors();
  frozen::systems();
  frozen::reducers();
  frozen::errors_and_settings();
  frozen::saved_models(argv[1]);
  frozen::files(argv[2]);
  return frozen::failures == 0 ? 0 : 1;
}
