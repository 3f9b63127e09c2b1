"""tpds identify on tables."""

import shutil
import unittest

import numpy as np
import scipy.io
import scipy.signal
from harness import DATA, Case, random_system, respond, transfer

PLANT = ([0, 0.1, 0.05], [1, -1.5, 0.7])


def score(model, u, y):
    """The mean fit on the last third, simulated from rest."""
    system = (*(model[name] for name in "ABCD"), 1)
    simulated = scipy.signal.dlsim(system, u - model["u_offset"].ravel())[1] + model["y_offset"].ravel()
    y, simulated = y[2 * len(y) // 3 :], simulated[2 * len(y) // 3 :]
    return np.mean(100 * (1 - np.linalg.norm(y - simulated, axis=0) / np.linalg.norm(y - y.mean(0), axis=0)))


class Records(Case):
    def table(self, header, *columns):
        np.savetxt(self.folder / "log.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
        return self.folder / "log.csv"

    def log(self, output="level"):
        u, noise = np.random.default_rng(1).normal(size=(2, 900))
        y = scipy.signal.lfilter(*PLANT, u) + 0.01 * noise + 20
        return self.table(f"time,valve,{output}", np.arange(900) / 4, u + 3, y), u + 3, y

    def test_a_log_gives_a_model_with_its_offsets(self):
        path, u, y = self.log()
        model = self.model("identify", path, "--inputs", "valve", "--outputs", 3)
        self.assertEqual([self.last[key] for key in ("method", "order", "Ts", "warnings")], ["subspace", 2, 0.25, []])
        self.assertGreater(score(model, u[:, None], y[:, None]), 96)
        self.assertAlmostEqual(self.last["fit_percent"][0], score(model, u[:, None], y[:, None]), delta=0.5)

    def test_a_further_cut_keeps_the_offsets(self):
        model = self.model("identify", self.log()[0], "--inputs", "valve", "--outputs", 3, "--order", 2)
        cut = self.model("reduce", self.out.rename(self.folder / "plant.mat"), "--order", 1)
        self.assertEqual([cut["u_offset"], cut["y_offset"]], [model["u_offset"], model["y_offset"]])

    def test_the_options_of_okid_still_choose_it(self):
        path = self.log()[0]
        columns = ["--inputs", "valve", "--outputs", "level"]
        for more in (["--method", "tera"], ["--observer-order", 8], ["--horizon", 9], ["--svd", "auto"]):
            self.assertNotIn("u_offset", self.model("identify", path, *columns, "--order", 2, *more))
            self.assertEqual(self.last["method"], "T-ERA")
        self.assertEqual(self.report("identify", path, "-o", self.out, *columns, "--drop", 3)["method"], "T-ERA")
        self.assertEqual(self.report("identify", path, "-o", self.out, *columns, "--stabilize")["method"], "subspace")
        self.assert_refused(["OKID needs"], "identify", path, "-o", self.out, *columns, "--method", "tera", status=2)
        self.assert_refused(["--inputs and --outputs", "'valve'"], "identify", path, "-o", self.out, "--order", 2)

    def test_a_ring_goes_sector_by_sector(self):
        system, u = random_system(n=2), np.random.default_rng(2).normal(size=(2, 1, 4, 200))
        path = self.table("", *(x.reshape(-1, 200, order="F").T for x in (u, respond(system, u))))
        model = self.model("identify", path, "--inputs", "1-8", "--outputs", "9-20", "--sectors", 4, "--order", 2)
        self.assert_same(model, system, 1e-8)

    def test_an_impulse_response_starts_at_time_zero(self):
        response = scipy.signal.lfilter(*PLANT, np.eye(1, 80)[0])
        model = self.model("identify", self.table("t,h", np.arange(80), response), "--order", 2)
        self.assertAlmostEqual(transfer(model, 2)[0, 0], np.polyval(PLANT[0], 2) / np.polyval(PLANT[1], 2))

    @unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
    def test_a_name_stays_text_in_the_plot(self):
        name, plot = "`touch x` @a_b^2", self.folder / "fit.svg"
        arguments = ["--inputs", 2, "--outputs", 3, "--order", 2, "--plot", plot]
        self.report("identify", self.log(name)[0], "-o", self.out, *arguments, cwd=self.folder)
        for label in (name, "held out", "simulated"):
            self.assertIn(label, plot.read_text())
        self.assertFalse((self.folder / "x").exists())

    @unittest.skipUnless((DATA / "records").is_dir(), "needs the public data")
    def test_measured_plants(self):
        for name, inputs, outputs, order, least in (
            ("exchanger", [1], [2], 4, 56),
            ("cd_player_arm", [0, 1], [2, 3], 8, 70),
        ):
            source = DATA / f"records/{name}.csv"
            lines, data = source.read_text().splitlines(), np.loadtxt(source, delimiter=",", skiprows=1)
            (self.folder / "part.csv").write_text("\n".join(lines[: 1 + 2 * len(data) // 3]))
            u, y = (",".join(str(k + 1) for k in columns) for columns in (inputs, outputs))
            model = self.model("identify", self.folder / "part.csv", "--inputs", u, "--outputs", y, "--order", order)
            self.assertGreaterEqual(score(model, data[:, inputs], data[:, outputs]), least, name)
        data = scipy.io.loadmat(DATA / "records/flexible_structure.mat")
        part = self.save({name: data[name][: 2 * len(data[name]) // 3] for name in "UY"})
        self.assertGreaterEqual(score(self.model("identify", part, "--order", 20), data["U"], data["Y"]), 50)
