"""modes, reduce and response on finite element sectors, against CalculiX and against assembled wheels."""

import csv
import gzip
import shutil
import unittest
from pathlib import Path

import numpy as np
from harness import DATA, Case
from wheels import Export, ccx, cyclic_frequencies, model_responses, small_blisk

CCX_TESTS = Path("/usr/share/doc/calculix-ccx-test/examples/test")
PORTS = ["--band-hz", "200:3000", "--force", "TIP.2", "--watch", "TIP.3"]


def packaged(name):
    path = CCX_TESTS / name
    return path if path.exists() else CCX_TESTS / f"{name}.gz"


def unpacked(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


class SectorCase(Case):
    def assert_frequencies(self, report, expected, tolerance=2e-5, rigid=0):
        """A reference below `rigid` is the rounding of a rigid-body mode."""
        for diameter, hz in expected.items():
            found = report["modes"][diameter]
            self.assertEqual(found["diameter"], diameter)
            np.testing.assert_allclose(found["hz"][: len(hz)], [f if f > rigid else 0 for f in hz], rtol=tolerance)


@unittest.skipUnless(shutil.which("ccx"), "needs ccx (calculix-ccx)")
class OwnDecks(SectorCase):
    def test_frequencies_are_those_of_calculix(self):
        for blisk in (small_blisk(sectors=9), small_blisk(sectors=12, free=True)):
            ccx(self.folder / "cyclic.inp", blisk.deck(modes=5))
            expected = cyclic_frequencies((self.folder / "cyclic.dat").read_text())
            self.assertEqual(len(expected), blisk.sectors // 2 + 1)
            report = self.report("modes", self.folder / "cyclic.inp", "--count", 5)
            self.assert_frequencies(report, expected, rigid=1)
            self.assertEqual(report["warnings"], [])

    def test_model_is_the_assembled_wheel(self):
        for blisk in (small_blisk(sectors=12), small_blisk(sectors=9, free=True)):
            export = Export(self.folder / "wheel.inp", blisk.deck(), blisk.sectors)
            resonances = [f for own in self.report("modes", export.path, *PORTS[:2])["modes"] for f in own["hz"]]
            hz = [*resonances, *np.linspace(200, 3000, 8)]
            exact = export.responses(2, 3, hz, 5, 1e-7)

            error = np.abs(
                model_responses(self.model("reduce", export.path, *PORTS, "--rayleigh", "5,1e-7"), hz) - exact
            )
            self.assertLess(error.max(), 1e-3 * np.abs(exact).max())
            self.assertLess((error / np.abs(exact))[: len(resonances)].max(), 1e-2)
            self.assertEqual((self.last["unstable_states"], self.last["warnings"]), (12 * blisk.free, []))
            uncut = self.last["states"]

            cut = self.model("reduce", export.path, *PORTS, "--rayleigh", "5,1e-7", "--tol", 1e-2)
            gain, error = (np.abs(np.fft.fft(x)).max() for x in (exact, model_responses(cut, hz) - exact))
            self.assertLess(self.last["states"], uncut)
            self.assertLess(error, 1e-2 * gain)
            self.assertLess(error, 1.05 * self.last["measured_error"])

    def test_response_finds_the_peak_of_an_engine_order(self):
        export = Export(self.folder / "wheel.inp", small_blisk(sectors=9).deck(), 9)
        self.model("reduce", export.path, *PORTS, "--rayleigh", "5,1e-7")
        table = self.folder / "table.csv"
        report = self.report("response", self.out, *PORTS[:2], "--engine-order", 2, "-o", table)
        wave = np.exp(2j * np.pi * 2 * np.arange(9) / 9)  # Sector -k carries this force, and sector 0 is k past it.
        near = np.abs(export.responses(2, 3, report["peak_hz"] * np.array([1 - 1e-4, 1, 1 + 1e-4]), 5, 1e-7) @ wave)
        self.assertAlmostEqual(report["peak"] / near[1], 1, delta=1e-4)
        self.assertEqual(near.argmax(), 1)
        self.assertEqual(table.read_text().split()[0], "hz,eo2")
        self.assertEqual(np.loadtxt(table, delimiter=",", skiprows=1)[:, 1].max(), report["peak"])
        self.assertIn(
            "was made for 200 to 3000 Hz", self.report("response", self.out, "--band-hz", "0:5000")["warnings"][0]
        )

    def test_shapes_and_the_assumed_damping_are_saved(self):
        export = Export(self.folder / "wheel.inp", small_blisk().deck(), 24)
        saved = self.model("modes", export.path, "--count", 2)
        self.assertEqual(saved["diameter"].ravel().tolist(), [j // 2 for j in range(26)])
        self.assertEqual(saved["dof"].tolist(), export.dof.tolist())
        u = saved["shapes"]
        np.testing.assert_allclose(
            np.sum(u.conj() * (export.K @ u), 0), (2 * np.pi * saved["hz"].ravel()) ** 2, rtol=1e-6
        )

        model = self.model("reduce", export.path, *PORTS)
        self.assertEqual((self.last["damping"], self.last["damping_assumed"]), (0.002, True))
        self.assertIn("assumed", bytes(model["warnings"].astype(np.uint8)).decode())
        np.testing.assert_allclose(model["band"].ravel(), 2 * np.pi * np.array([200, 3000]))
        self.assertEqual(model["measured_error"].item(), self.last["measured_error"])

    def test_a_sector_of_variables_finds_its_own_faces(self):
        export = Export(self.folder / "wheel.inp", small_blisk().deck(), 24)
        expected = {own["diameter"]: own["hz"] for own in self.report("modes", export.path)["modes"]}
        variables = export.variables()
        self.assert_frequencies(self.report("modes", self.save(variables)), expected, 1e-9)
        np.savez(
            self.folder / "in.npz",
            **variables | {"K": export.K.toarray(), "M": export.M.toarray(), "axis": [[0, 0, 9], [0, 0, 2]]},
        )
        self.assert_frequencies(self.report("modes", self.folder / "in.npz"), expected, 1e-9)

        on_face = np.abs(np.arctan2(export.nodes[:, 2], export.nodes[:, 1]) - np.pi / 24) < 1e-9
        node = np.flatnonzero(on_face)[-1]
        variables["nodes"][node, 1:3] *= 0.95  # Along its own face, between two nodes of the other.
        self.assert_refused(["do not pair up", str(node + 1)], "modes", self.save(variables))
        self.assert_refused(
            ["no variable 'nodes'"], "modes", self.save({k: v for k, v in variables.items() if k != "nodes"})
        )

    def test_faces_from_the_geometry_are_tied_whole_or_refused(self):
        export = Export(self.folder / "wheel.inp", small_blisk().deck(), 24)
        self.assert_refused(["spans more than one"], "modes", self.save(export.variables() | {"sectors": 36}))
        # The rim of one face is turned into the next sector, while the rest of the face still meets it.
        x, y = export.nodes[:, 1:3].T
        radius, angle = np.hypot(x, y), np.arctan2(y, x)
        angle[(np.abs(angle - np.pi / 24) < 1e-9) & (radius > 90)] += 0.026
        export.nodes[:, 1], export.nodes[:, 2] = radius * np.cos(angle), radius * np.sin(angle)
        self.assert_refused(["do not pair up"], "modes", self.save(export.variables()))

    def test_misuse_is_refused(self):
        deck = Export(self.folder / "wheel.inp", small_blisk().deck(), 24).path
        reduce = ["reduce", deck, "-o", self.out]
        self.assert_refused(["--force"], *reduce, "--band-hz", "1:2", status=2)
        self.assert_refused(["--band-hz", "LOW:HIGH"], *reduce, "--band-hz", "12", "--force", "TIP.2", status=2)
        self.assert_refused(["--match-dc"], *reduce, *PORTS, "--match-dc", status=2)
        self.assert_refused(["'HUB'", "TIP"], *reduce, "--band", "1:2", "--force", "HUB.2")
        self.assert_refused(["1.2", "clamped"], *reduce, "--band", "1:2", "--force", "bore.2")
        self.assert_refused(["NODE.DIRECTION"], *reduce, "--band", "1:2", "--force", "TIP")
        self.assert_refused(["is a sector"], "response", deck, "--band", "1:2", status=2)
        self.assert_refused(["24 sectors and not 12"], "modes", deck, "--sectors", 12)

    @unittest.skipUnless(CCX_TESTS.exists(), "needs calculix-ccx-test")
    def test_the_cyclic_decks_of_calculix(self):
        # The faces of fullseg are 0.011 apart, and CalculiX gives its rigid rotation 14.7 kHz.
        for name, tolerance, rigid in [("segdyn", 2e-5, 0), ("segmentface", 2e-5, 100), ("fullseg", 1e-3, 2e4)]:
            report = self.report("modes", packaged(f"{name}.inp"), "--count", 5)
            self.assert_frequencies(report, cyclic_frequencies(unpacked(packaged(f"{name}.dat.ref"))), tolerance, rigid)
            self.assertEqual(any("gap" in warning for warning in report["warnings"]), name == "fullseg")
        for name, words in [("segmenttet", "do not pair up"), ("segmentbeam", "B31"), ("multistage", "several stages")]:
            self.assert_refused([words], "modes", packaged(f"{name}.inp"))


@unittest.skipUnless(DATA.exists(), "needs the public data")
class PublicDecks(SectorCase):
    def test_blisk_frequencies(self):
        with (DATA / "sector/frequencies.csv").open() as table:
            rows = list(csv.DictReader(table))
        for name in ["blisk_small.inp", "blisk_small.mat"] + ["blisk.inp"] * bool(shutil.which("ccx")):
            own = [row for row in rows if row["deck"] == Path(name).stem]
            expected = {j: [float(row["hz"]) for row in own if int(row["diameter"]) == j] for j in range(13)}
            self.assert_frequencies(self.report("modes", DATA / "sector" / name), expected)

    def test_blisk_responses(self):
        model = self.model("reduce", DATA / "sector/blisk_small.inp", *PORTS, "--rayleigh", "5,1e-7")
        expected = [-7.398918e-3 - 9.441323e-5j, -1.183653e-4 - 7.988e-7j, -1.289046e-4 - 8.147e-7j]
        np.testing.assert_allclose(model_responses(model, [400])[0, [0, 1, 23]], expected, rtol=1e-4)

    def test_abaqus_frequencies(self):
        for name, hz in [
            ("blockC3D8", [438.7752, 438.7752, 555.8882, 967.0403]),
            ("rotorDiscTest", [1046.370, 1046.370, 1878.241, 2123.297]),
        ]:
            self.assert_frequencies(self.report("modes", DATA / f"abaqus/{name}.inp"), {0: [0] * 6 + hz})
