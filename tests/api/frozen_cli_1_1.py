"""A script written against release 1.1.0, which uses the commands, flags and JSON keys that that added.

It must pass unchanged against every later release. Usage: frozen_cli_1_1.py TPDS MODELS [TEST...], where MODELS is
tests/api/models.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TPDS, MODELS = (Path(argument).resolve() for argument in sys.argv[1:3])
HZ = 1 / (2 * math.pi)
BAND_KEYS = "band band_hz "
SECTOR_KEYS = "sectors dof face_pairs face_gap sparse_solver "
PORT_KEYS = "force watch damping rayleigh damping_assumed "
MISTUNED_KEYS = (
    "engine_order peak peak_hz peak_blade blade_peaks tuned_peak tuned_peak_hz amplification hz "
    "basis grown_basis basis_change basis_seconds "
)


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, rows):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))

    def header(self, name):
        return (self.folder / name).read_text().splitlines()[0]

    def report(self, line, keys):
        done = subprocess.run([TPDS, *line.split(), "--json"], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        report = json.loads(done.stdout)
        self.assertEqual({*keys.split(), "warnings", "seconds"} - set(report), set())
        return report

    def assert_near(self, value, expected):
        self.assertAlmostEqual(value / expected, 1, delta=1e-3)


class Models(Case):
    def test_bands(self):
        for name, value in {"A": -1, "B": 1, "C": 1, "Ts": 0}.items():
            self.write(f"lag/{name}.txt", [[value]])
        info = self.report("info lag --band 1:2", BAND_KEYS + "band_gain_frequency band_gain_slice")
        self.assert_near(info["band_gain"], math.sqrt(0.5))
        reduced = self.report("reduce lag --band-hz 1:2 --tol 1e-6 -o small.mat", BAND_KEYS + "band_gain")
        self.assert_near(reduced["band"][0], 1 / HZ)
        self.assertLess(reduced["measured_error"], 1e-6)
        self.assertLess(self.report("compare lag small.mat --band-hz 1:2", BAND_KEYS)["relative_error"], 1e-6)

    def test_response(self):
        (self.folder / "ring.mat").write_bytes((MODELS / "1.1-sector.mat").read_bytes())
        report = self.report("response ring.mat --band 4:6 --engine-order 1 -o table.csv", BAND_KEYS + "frequencies")
        (order,) = report["engine_orders"]
        self.assertEqual((report["peak_engine_order"], order["engine_order"]), (1, 1))
        for peak in (report, order):
            self.assert_near(peak["peak"], 1 / (2 * 0.002 * 25))
            self.assert_near(peak["peak_hz"], 5 * HZ)
        self.assertEqual(self.header("table.csv"), "rad_per_s,eo1")

    def test_identify(self):
        draw, y, rows = random.Random(1), 6, [["clock", "u", "y"]]
        for t in range(200):
            u = draw.random() - 0.5
            rows.append([2 * t, u, y])
            y = y / 2 + u + 3
        self.write("log.txt", rows)
        line = "identify log.txt -o plant.mat --inputs u --outputs 3 --time clock --sectors 1"
        report = self.report(line, "held_out horizon refinements")
        expected = {"order": 1, "Ts": 2, "samples": 200, "input_names": ["u"], "output_names": ["y"]}
        expected.update(fit_by="simulation", delays=[0], closed_loop=False)
        self.assertEqual({key: report[key] for key in expected}, expected)
        self.assert_near(report["fit_percent"][0], 100)
        self.assertTrue(self.report(line + " --closed-loop", "")["closed_loop"])


class Sectors(Case):
    """Four unit masses in a ring, whose nodal diameters have the frequencies 1, 5 and 7."""

    def setUp(self):
        super().setUp()
        arrays = {
            "K": [[13, -12], [-12, 12]],
            "M": [[1, 0], [0, 0]],
            "K_tip": [[1, 0], [0, 0]],
            "dof": [[1, 3], [2, 3]],
            "nodes": [[1, 1, 0, 0], [2, 0, 1, 0]],
        }
        for name, rows in arrays.items():
            header = [["%%MatrixMarket matrix array real general"], [len(rows), len(rows[0])]]
            self.write(f"ring/{name}.mtx", header + [[row[j]] for j in range(len(rows[0])) for row in rows])

    def on_ring(self, command, line, keys):
        return self.report(f"{command} ring --sectors 4 --axis 0,0,1 --face-tolerance 0.1 {line}", SECTOR_KEYS + keys)

    def test_modes(self):
        modes = self.on_ring("modes", "--count 1 -o shapes.mat", "")["modes"]
        self.assertEqual([own["diameter"] for own in modes], [0, 1, 2])
        self.assert_near(modes[2]["hz"][0], 7 * HZ)
        self.assertTrue((self.folder / "shapes.mat").exists())
        self.assertEqual([len(own["hz"]) for own in self.on_ring("modes", "--band 4:6", BAND_KEYS)["modes"]], [0, 1, 0])

    def test_faces_of_a_deck(self):
        nodes = ["*NODE", "1, 1, 0, 0", "2, 0, 1, 0", "*NSET, NSET=NEAR", "1", "*NSET, NSET=FAR", "2"]
        self.write("ring.inp", [[line] for line in nodes])
        self.write("ring.dof", [["1.3"], ["2.3"]])
        self.write("ring.sti", [[1, 1, 13], [1, 2, -12], [2, 2, 12]])
        self.write("ring.mas", [[1, 1, 1], [1, 2, 0], [2, 2, 0]])
        report = self.report("modes ring.inp --sectors 4 --axis 0,0,0,0,0,1 --faces NEAR,FAR --count 1", SECTOR_KEYS)
        self.assert_near(report["modes"][1]["hz"][0], 5 * HZ)

    def test_reduce(self):
        line = "-o small.mat --band 0.5:8 --force 1.3 --watch 2.3 --damping 0.01"
        report = self.on_ring("reduce", line, BAND_KEYS + PORT_KEYS)
        self.assertEqual((report["force"], report["watch"], report["damping"]), (["1.3"], ["2.3"], 0.01))
        self.assert_near(report["band_gain"], 1 / 0.02)
        self.assertLess(report["measured_error"], 1e-4)

    def test_mistune(self):
        line = "--blade tip --force 1.3 --watch 1.3 --engine-order 1 --band 4:6 --rayleigh 0.1,0 --reach 2"
        keys = BAND_KEYS + PORT_KEYS + MISTUNED_KEYS
        self.write("pattern.txt", [[0.25]] * 4)
        one = self.on_ring("mistune", line + " --pattern pattern.txt -o wheel.mat --table table.csv", keys)
        self.assert_near(one["tuned_peak"], 1 / (0.1 * 5))
        self.assert_near(one["amplification"], 5 / math.sqrt(25.25))
        self.assertEqual(self.header("table.csv"), "rad_per_s,tuned,blade0,blade1,blade2,blade3")
        many = self.on_ring("mistune", line + " --sigma 0.02 --samples 20 --seed 1", keys + "sigma samples seed")
        self.assertEqual((many["whitehead_limit"], len(many["worst_pattern"])), (1.5, 4))
        for key in ("percentiles", "percentile_errors"):
            self.assertLessEqual({"5", "50", "90", "95", "99"}, set(many[key]))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:])
