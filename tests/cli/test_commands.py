"""Each command, against NumPy on block circulant matrices."""

import os
import pty
import shutil
import signal
import subprocess
import unittest
from fractions import Fraction

import numpy as np
import scipy.io
import scipy.linalg
import scipy.signal
import scipy.sparse
from harness import DATA, TPDS, Case, bcirc, markov, random_system, respond, transfer


def heat_ring(n, s):
    """A sparse rod in each of s coupled sectors, in continuous time."""
    a = np.empty(s, dtype=object)
    for k in range(s):
        a[k] = scipy.sparse.identity(n, format="csc") * (1.0 if k in (1, s - 1) else 0.0)
    a[0] = scipy.sparse.diags([n * n, -2.0 * n * n - 2, n * n], [-1, 0, 1], (n, n), format="csc")
    b, c = np.zeros((n, 1, s)), np.zeros((1, n, s))
    b[n // 3, 0, 0] = c[0, n // 2, 0] = n
    return {"A": a, "B": b, "C": c, "Ts": 0}


def exact_gain(numerator, denominator, feedthrough, angle):
    """The gain of a filter, with its polynomials evaluated in rational numbers."""
    t = Fraction(np.tan(angle / 2))
    x, y = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)

    def value(coefficients):
        real = imag = Fraction(0)
        for coefficient in coefficients:
            real, imag = real * x - imag * y + Fraction(coefficient), real * y + imag * x
        return complex(real, imag)

    return abs(value(numerator) / value(denominator) + feedthrough)


class Commands(Case):
    def test_every_method_of_reduce_keeps_a_full_order_system(self):
        system = random_system() | {"D": np.ones((3, 2, 4)), "Ts": 0.1}
        for method in ("tbt", "tbpod", "bt", "bpod"):
            model = self.model("reduce", self.save(system), "--order", 5, "--method", method)
            self.assert_same(model, system)
            self.assertEqual((self.last["states"], model["Ts"].item()), (20, 0.1))
            self.assertEqual(self.last["error_bound"] is None, "bpod" in method)

    def test_info_and_compare_match_the_unfolded_system(self):
        system = random_system()
        path = self.save(system)
        model = self.model("reduce", path, "--states", 9)
        self.assertEqual(list(model["ranks"].ravel()), self.last["ranks"])
        self.assertEqual(model["hsv"].shape, (5, 4))
        self.assertIn("assumed", self.last["warnings"][-1])
        circle = np.exp(1j * np.linspace(0, np.pi, 400))
        peak = max(np.linalg.norm(transfer(system, z), 2) for z in circle)
        error = max(np.linalg.norm(transfer(system, z) - transfer(model, z), 2) for z in circle)
        a, b, c = (bcirc(system[name]) for name in "ABC")
        h2 = np.sqrt(np.trace(c @ scipy.linalg.solve_discrete_lyapunov(a, b @ b.T) @ c.T))
        self.assertLessEqual(error, self.last["error_bound"])
        info = self.report("info", path)
        np.testing.assert_allclose([info["h2"], info["hinf"]], [h2, peak], rtol=1e-3)
        np.testing.assert_allclose(self.report("compare", path, self.out)["relative_error"], error / peak, rtol=0.02)
        self.assertEqual(self.report("info", self.out)["ranks"], self.last["ranks"])

    def test_an_unstable_system_has_no_norms_and_is_reduced_on_request(self):
        system = {"A": np.diag([1.1, 0.5]), "B": np.ones((2, 1)), "C": np.ones((1, 2))}
        path = self.save(system)
        info = self.report("info", path)
        self.assertEqual((info["stable"], info["h2"], info["hinf"]), (False, None, None))
        self.assert_refused(["1.1", "--keep-unstable"], "reduce", path, "-o", self.out, "--order", 1)
        self.assert_same(self.model("reduce", path, "--order", 2, "--keep-unstable", "--match-dc"), system)
        self.assertIsNone(self.report("compare", path, self.out)["relative_error"])

    def test_figures_that_rounding_limits_say_so(self):
        a, b, c, d = scipy.signal.tf2ss(*scipy.signal.butter(8, 0.01))
        path = self.save({"A": a, "B": b, "C": c, "D": d, "Ts": 1})
        info = self.report("info", path)
        self.assertEqual(info["warnings"], [])
        # The norm, 1.005 or 1.009, goes by the last bits of the coefficients, which differ between SciPy's releases.
        peak = max(exact_gain(c[0], [1, *-a[0]], d[0, 0], angle) for angle in np.linspace(0, 0.03, 300))
        self.assertAlmostEqual(info["hinf"], peak, delta=1e-5)
        self.model("reduce", path, "--tol", 1e-3)
        self.assertEqual(self.last["warnings"], [])
        self.assertLessEqual(self.last["measured_error"], self.last["error_bound"] + 1e-12)
        error = self.report("compare", path, self.out)["relative_error"]
        self.assertAlmostEqual(error * info["hinf"], self.last["measured_error"], delta=0.02 * error + 1e-12)

        ring = {name: np.dstack([part, 1e-15 * part]) for name, part in zip("ABCD", (a, b, c, d), strict=True)}
        path = self.save(ring | {"Ts": 1})
        self.model("reduce", path, "--tol", 1e-3)
        self.assertIsNone(self.last["error_bound"])
        for report in (self.last, self.report("info", path), self.report("compare", path, self.out)):
            self.assertIn("rounding limits", " ".join(report["warnings"]))

    def test_a_static_gain_may_have_empty_matrices(self):
        gain = np.arange(6.0).reshape(2, 3)
        path = self.save({name: np.zeros((0, 0)) for name in "ABC"} | {"D": gain, "Ts": 0})
        self.assertAlmostEqual(self.report("info", path)["hinf"], np.linalg.norm(gain, 2))
        np.testing.assert_array_equal(self.model("reduce", path, "--order", 0)["D"], gain)

    def test_a_stray_lower_case_variable_is_used_with_a_warning(self):
        system = {"A": 0.5, "B": 1.0, "C": 1.0}
        for stray, name, norm in (("d", "D", 4), ("e", "E", 2 / 3), ("ts", "Ts", 2)):
            info = self.report("info", self.save(system | {stray: 2.0}))
            self.assertAlmostEqual(info["hinf"], norm)
            self.assertIn(f"'{stray}' was taken for {name}", info["warnings"][0])
        exact = system | {"D": 0.0, "d": 2.0, "Ts": 1}
        for quiet in (exact, {"a": 0.5, "b": 1.0, "c": 1.0, "d": 0.0, "ts": 1}):
            info = self.report("info", self.save(quiet))
            self.assertEqual(info["warnings"], [])
            self.assertAlmostEqual(info["hinf"], 2)

    def test_identify_reads_every_layout(self):
        system = random_system()
        z = markov(system, 24)
        stacked = self.save({"frames": np.vstack(z.transpose(3, 0, 1, 2))}, "stacked.mat")
        u = np.random.default_rng(2).normal(size=(2, 1, 4, 200))
        records = self.save({"U": u, "Y": respond(system, u)}, "records.mat")
        for path, *more in ([self.save({"Z": z})], [stacked, "--var", "frames", "--rows", 3], [records]):
            for method in ("tera", "era"):
                self.assert_same(self.model("identify", path, "--order", 5, "--method", method, *more), system, 1e-8)
                self.assertLess(self.last["fit_error"], 1e-8)
        plain = random_system(s=1)
        y = respond(plain, u[:, :, :1])
        tables = self.save({"u": u[:, 0, 0].T, "y": y[:, 0, 0].T})
        self.assert_same(self.model("identify", tables, "--order", 5), plain, 1e-8)

    def test_large_sparse_input_takes_the_sparse_path(self):
        path = self.save(heat_ring(1200, 4))
        self.model("reduce", path, "--tol", 1e-5)
        self.assertEqual((self.last["sparse"], self.last["error_bound"]), (True, None))
        self.assertLess(self.report("compare", path, self.out)["relative_error"], 1e-5)
        self.model("reduce", self.save(heat_ring(30, 4)), "--tol", 1e-5)
        self.assertFalse(self.last["sparse"])

    def test_a_terminal_shows_progress_and_an_interrupt_leaves_nothing(self):
        path = self.save(heat_ring(20000, 64))
        screen, terminal = pty.openpty()
        with subprocess.Popen([TPDS, "reduce", path, "-o", self.out, "--tol", "1e-8"], stderr=terminal) as process:
            self.assertIn(b"%", os.read(screen, 100) + os.read(screen, 100))
            process.send_signal(signal.SIGINT)
        os.close(screen)
        os.close(terminal)
        self.assertEqual((process.returncode, list(self.folder.iterdir())), (-signal.SIGINT, [path]))

    @unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
    def test_plots_have_labelled_axes(self):
        system, plot = self.save(random_system()), self.folder / "plot.svg"
        data = self.save({"Z": markov(random_system(), 20)}, "z.mat")
        for labels, *arguments in (
            [("Hankel value", "rad/sample", "bound"), "reduce", system, "-o", self.out, "--order", 2],
            [("error", "bound"), "compare", system, self.out],
            [("Hankel value", "singular value"), "info", system],
            [("measured", "fitted"), "identify", data, "-o", self.out, "--order", 2],
        ):
            self.report(*arguments, "--plot", plot)
            for label in labels:
                self.assertIn(label, plot.read_text())

    def test_missing_programs_are_named(self):
        path, bare = self.save(random_system()), {"PATH": str(self.folder)}
        result = self.call("reduce", path, "-o", self.out, "--order", 2, "--plot", self.folder / "p.png", env=bare)
        self.assertEqual((result.returncode, scipy.io.loadmat(self.out)["A"].shape), (0, (2, 2, 4)))
        self.assertIn("gnuplot-nox", result.stderr)
        self.assert_refused(["ffmpeg"], "video", path, "-o", self.out, "--order", 2, env=bare)

    @unittest.skipUnless(shutil.which("ffmpeg") and DATA.is_dir(), "needs ffmpeg and the public data")
    def test_the_car_clip_reaches_its_known_quality(self):
        render = self.folder / "both.mp4"
        clip = ("--start", 4.5, "--frames", 42, "--size", "160x120", "--render", render)
        model = self.model("video", DATA / "video/car-detection.mp4", "--order", 40, *clip)
        self.assertAlmostEqual(self.last["psnr"], 24.2, delta=0.3)
        self.assertEqual(model["mean_frame"].shape, (120, 160, 3))
        self.assertGreater(render.stat().st_size, 0)

    @unittest.skipUnless(shutil.which("octave-cli"), "needs Octave")
    def test_octave_loads_a_model(self):
        model = self.model("reduce", self.save(random_system()), "--states", 9)
        script = "load out.mat; printf('%.17g %d %s', A(end), sum(ranks), char(method(:)'))"
        result = subprocess.run(["octave-cli", "--eval", script], cwd=self.folder, capture_output=True, check=True)
        entry, states, method = result.stdout.split()
        self.assertEqual((float(entry), int(states), method), (model["A"][-1, -1, -1], self.last["states"], b"T-BT"))

    def test_bad_usage_exits_with_2(self):
        start = ("reduce", self.save(random_system()), "-o", self.out)
        self.assert_refused(["--order"], *start, status=2)
        self.assert_refused(["--order", "-1"], *start, "--order", -1, status=2)
        self.assert_refused(["--tol"], *start, "--order", 1, "--tol", 0.1, status=2)
        self.assert_refused(["--horizon"], *start, "--order", 1, "--horizon", 5, status=2)
        self.assert_refused(["--continuous"], *start, "--order", 1, "--continuous", "--discrete", status=2)
        self.assertRegex(self.call("--version").stdout, r"tpds \d+\.\d+\.\d+\nback end: ")
