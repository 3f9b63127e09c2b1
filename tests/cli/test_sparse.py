"""Sparse models, bands and singular E on the command line, against SciPy's direct solves."""

import unittest

import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg
from harness import DATA, Case


def sweep(full, small, frequencies):
    """The largest gain and the largest error, for s = 1 in continuous time."""
    a, b, c = (scipy.sparse.csc_matrix(full[name]).astype(complex) for name in "ABC")
    e = full.get("E", scipy.sparse.identity(a.shape[0]))
    gain = error = 0
    for w in frequencies:
        exact = c @ scipy.sparse.linalg.splu((1j * w * e - a).tocsc()).solve(b.toarray())
        found = small["C"] @ np.linalg.solve(1j * w * np.eye(len(small["A"])) - small["A"], small["B"]) + small["D"]
        gain, error = max(gain, np.linalg.norm(exact, 2)), max(error, np.linalg.norm(exact - found, 2))
    return gain, error


def rod_and_fast_pole(n=2000, shift=0.0):
    rod = scipy.sparse.diags([100.0, shift - 200.0, 100.0], [-1, 0, 1], (n, n))
    b, c = np.zeros((n + 1, 1)), np.zeros((1, n + 1))
    b[10], b[n], c[0, 10], c[0, n] = 10, 1e11, 10, 1e-6
    return {"A": scipy.sparse.block_diag([rod, [[-1e5]]], "csc"), "B": b, "C": c, "Ts": 0}


class SparseModels(Case):
    def test_reduce_info_and_compare_see_the_slow_rod(self):
        g = rod_and_fast_pole()
        path, steady = self.save(g), 1 + 11 * 1990 / 2001
        gain, error = sweep(g, self.model("reduce", path, "--tol", 1e-4), [0, *np.geomspace(1e-5, 1e7, 100)])
        self.assertEqual((self.last["sparse"], self.last["warnings"]), (True, []))
        self.assertLessEqual(error, 1e-4 * gain)
        self.assertAlmostEqual(self.last["measured_error"] / error, 1, delta=0.5)
        self.assertAlmostEqual(self.report("info", path)["hinf"] / steady, 1, delta=1e-6)
        fast = self.save({"A": -1e5, "B": 1e5, "C": 1, "Ts": 0}, "fast.mat")
        self.assertAlmostEqual(self.report("compare", path, fast)["relative_error"], 1 - 1 / steady, delta=1e-6)

    def test_the_response_is_that_of_direct_solves(self):
        g = rod_and_fast_pole()
        gain, _ = sweep(g, {name: np.zeros((1, 1)) for name in "ABCD"}, [1.0])
        report = self.report("response", self.save(g), "--band", "1:10")
        self.assertAlmostEqual(report["peak"] / gain, 1, delta=1e-6)
        self.assertEqual(report["states"], 2001)

    def test_an_unstable_pole_is_named_or_kept(self):
        path = self.save(rod_and_fast_pole(shift=5e-4))
        self.assert_refused(["0.000253", "--keep-unstable"], "reduce", path, "-o", self.out, "--tol", 1e-4)
        self.assertIs(self.report("info", path)["stable"], False)
        self.model("reduce", path, "--tol", 1e-4, "--keep-unstable")
        self.assertEqual((self.last["sparse"], self.last["unstable_states"]), (True, 1))


@unittest.skipUnless(DATA.is_dir(), "needs the public data")
class PublicModels(Case):
    def test_lightly_damped_models_are_right_at_every_resonance(self):
        for name in ("iss", "build"):
            path = DATA / f"slicot/{name}.mat"
            g = scipy.io.loadmat(path)
            small = self.model("reduce", path, "--continuous", "--sparse", "--tol", 1e-4)
            resonances = np.linalg.eigvals(scipy.sparse.csc_matrix(g["A"]).toarray()).imag
            gain, error = sweep(g, small, [0, *resonances[resonances > 0]])
            self.assertLessEqual(error, 1e-4 * gain)

    def test_a_circuit_is_right_in_its_band(self):
        published = scipy.io.loadmat(DATA / "slicot/MNA_1.mat")
        g = {name: published[name] for name in "ABE"} | {"C": published["B"].T, "Ts": 0}
        path, band = self.save(g), ["--band", "1e3:1e10"]
        for form in ("--sparse", "--dense"):
            self.assert_refused(["without limit", "--band"], "reduce", path, "-o", self.out, "--tol", 1e-4, form)
            gain, error = sweep(g, self.model("reduce", path, "--tol", 1e-4, form, *band), np.geomspace(1e3, 1e10, 150))
            self.assertLessEqual(error, 1e-4 * gain)
            self.assertAlmostEqual(self.last["band_gain"] / gain, 1, delta=0.02)
        found = self.report("compare", path, self.out, "--sparse", *band)["relative_error"]
        self.assertAlmostEqual(found / (error / gain), 1, delta=0.05)
        self.assertAlmostEqual(self.report("info", path, "--sparse", *band)["band_gain"] / gain, 1, delta=0.02)
