"""tpds mistune, against direct solves on assembled wheels."""

import re
import shutil
import unittest

import numpy as np
from harness import DATA, Case
from wheels import Export, MistunedWheel, small_blisk

ALPHA, BETA = 5, 5e-7
PORTS = ["--force", "TIP.2", "--rayleigh", f"{ALPHA},{BETA}"]


class MistuneCase(Case):
    def pattern(self, values, name="pattern.csv", **options):
        np.savetxt(self.folder / name, values, **options)
        return self.folder / name


@unittest.skipUnless(shutil.which("ccx"), "needs ccx (calculix-ccx)")
class OwnDecks(MistuneCase):
    def setUp(self):
        super().setUp()
        self.export = Export(self.folder / "wheel.inp", small_blisk(sectors=15).deck(), 15)
        self.blade = self.export.blade()
        modes = self.report("modes", self.export.path, "--count", 2)["modes"]
        self.bands = [(0.9 * hz, 1.1 * hz) for hz in modes[4]["hz"]]
        self.values = np.random.default_rng(1).normal(size=15)

    def arguments(self, family=0, order=4):
        return [*PORTS, "--band-hz", "{}:{}".format(*self.bands[family]), "--engine-order", order]

    def test_peaks_are_those_of_direct_solves(self):
        for family, order, sigma in (0, 4, 0.005), (0, 11, 0.05), (1, 4, 0.05), (1, -4, 0.02):
            pattern = sigma * self.values
            arguments = [*self.arguments(family, order), "--pattern", self.pattern(pattern)]
            report = self.report("mistune", self.export.path, "--blade", "BLADE", *arguments)
            wheel = MistunedWheel(self.export, self.blade, pattern, ALPHA, BETA)
            np.testing.assert_allclose(report["hz"], wheel.hz(*self.bands[family]), rtol=1e-5)
            self.assertAlmostEqual(report["peak"] / wheel.peak(order, *self.bands[family]), 1, delta=1e-3)
            for warning in report["warnings"]:
                outside = float(re.search(r"out of the band, to (\S+) Hz", warning)[1])
                self.assertGreater(abs(wheel.response(order, outside)).max(), 1.01 * report["peak"])

    def test_the_model_and_the_table_are_the_wheel(self):
        pattern, table = 0.02 * self.values, self.folder / "blades.csv"
        arguments = [*self.arguments(), "--pattern", self.pattern(pattern), "--table", table]
        model = self.model("mistune", self.export.path, *arguments)
        wheel = MistunedWheel(self.export, self.blade, pattern, ALPHA, BETA)
        rows = np.loadtxt(table, delimiter=",", skiprows=1)
        for hz, _, *amplitudes in rows[:: len(rows) // 4]:
            exact = wheel.response(4, hz)
            states = np.linalg.solve(2j * np.pi * hz * np.eye(len(model["A"])) - model["A"], model["B"])
            saved = (model["C"] @ states + model["D"]) @ wheel.wave(4)
            for found, expected in (saved, exact), (amplitudes, abs(exact)):
                np.testing.assert_allclose(found, expected, atol=1e-4 * self.last["peak"])
        self.assertTrue(self.report("info", self.out)["stable"])
        self.assertEqual(self.report("response", self.out, *self.arguments()[4:6])["warnings"], [])

    def test_the_worst_draw_can_be_run_again_from_a_sector_file(self):
        plot = ["--plot", self.folder / "draws.svg"] if shutil.which("gnuplot") else []
        drawn = self.report("mistune", self.export.path, *self.arguments(), "--sigma", 0.01, "--samples", 500, *plot)
        levels = [drawn["percentiles"][key] for key in ("5", "50", "90", "95", "99")]
        ordered = [*levels, drawn["amplification"], drawn["whitehead_limit"]]
        self.assertEqual((sorted(ordered), drawn["warnings"]), (ordered, []))
        self.assertTrue(all(0 < error < 0.05 for error in drawn["percentile_errors"].values()))
        for title in ("Whitehead", "largest blade", "The peak of each blade") if plot else ():
            self.assertIn(title, plot[1].read_text())

        sector = self.save(self.export.variables() | {"K_blade": self.blade})
        arguments = ["--force", f"{self.export.tip}.2", *self.arguments()[2:], "--pattern"]
        worst = np.array(drawn["worst_pattern"])
        counted = np.column_stack([np.arange(15) + 1, worst])
        for path in (
            self.pattern(worst[None], "row.csv", delimiter=","),
            self.pattern(counted, "counted.csv", delimiter=";", header="blade;deviation", comments=""),
            self.pattern(counted - [1, 0], "series.csv", delimiter=",", header=",0", comments=""),
            self.save({"p": worst}, "pattern.mat"),
        ):
            self.assertAlmostEqual(self.report("mistune", sector, *arguments, path)["peak"] / drawn["peak"], 1, 6)

    def test_springs_and_equations_beside_the_blade_are_no_part_of_it(self):
        text, tip = self.export.path.read_text(), self.export.tip
        more = f"*ELEMENT, TYPE=SPRING1, ELSET=TIE\n9999, {tip}\n*SPRING, ELSET=TIE\n2\n20.\n"
        more += f"*EQUATION\n2\n{tip}, 1, 1., {tip}, 3, -0.5\n"
        held, stiffer = self.folder / "held.inp", self.folder / "stiffer.inp"
        held.write_text(text.replace("*MATERIAL", more + "*MATERIAL"))
        harder = "*MATERIAL, NAME=HARD\n*ELASTIC\n220500, 0.3\n*DENSITY\n7.85e-9\n*MATERIAL"
        stiffer.write_text(
            held.read_text().replace("*MATERIAL", harder).replace("BLADE, MATERIAL=STEEL", "BLADE, MATERIAL=HARD")
        )
        expected = self.report("modes", stiffer, "--count", 1)["modes"][4]["hz"][0]
        band = ["--band-hz", f"{0.9 * expected}:{1.1 * expected}", "--engine-order", 4]
        found = self.report("mistune", held, *PORTS, *band, "--pattern", self.pattern(np.full(15, 0.05)))
        self.assertLess(min(abs(np.array(found["hz"]) / expected - 1)), 1e-5)

    def test_errors_name_the_cause(self):
        start, good = ["mistune", self.export.path, *self.arguments()], ["--pattern", self.pattern(np.zeros(15))]
        self.assert_refused(["14 numbers", "15"], *start, "--pattern", self.pattern(np.zeros(14), "short.csv"))
        self.assert_refused(["not positive"], *start, "--pattern", self.pattern(-np.ones(15), "limp.csv"))
        self.assert_refused(["3 rows of 5"], *start, "--pattern", self.pattern(np.zeros((3, 5)), "grid.csv"))
        self.assert_refused(["'VANE'", "BLADE, DISK"], *start, *good, "--blade", "VANE")
        self.assert_refused(["no mode"], *start[:6], "--band-hz", "1:2", "--engine-order", 1, *good)
        self.assert_refused(["is the input"], *start, *good, "--table", good[1])
        self.assert_refused(["K_blade"], "mistune", self.save(self.export.variables()), *start[2:], *good)
        self.assert_refused(["one --pattern"], *start, "--sigma", 0.01, "-o", self.out, status=2)
        self.assert_refused(["--sigma"], *start, status=2)
        text = self.export.path.read_text()
        self.export.path.write_text(text.replace("210000", "200000"))
        self.assertIn("0.952", " ".join(self.report(*start, *good)["warnings"]))
        self.export.path.write_text(text.replace("210000", "110000"))
        self.assert_refused(["export them again"], *start, *good)


@unittest.skipUnless(shutil.which("ccx") and (DATA / "sector").is_dir(), "needs ccx and the public data")
class PublicDecks(MistuneCase):
    def test_the_listed_amplifications(self):
        for band, order, expected in ("330:370", 21, 1.230), ("1400:1600", 19, 1.474):
            arguments = ["--force", "TIP.2", "--damping", 0.002, "--band-hz", band, "--engine-order", order]
            report = self.report(
                "mistune", DATA / "sector/blisk.inp", *arguments, "--pattern", DATA / "sector/pattern.csv"
            )
            self.assertAlmostEqual(report["amplification"] / expected, 1, delta=0.01)
            self.assertEqual(report["warnings"], [])
