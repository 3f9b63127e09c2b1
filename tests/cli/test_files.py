"""One system gives one result however it was saved, and a bad file gives one line."""

import io
import resource

import numpy as np
import scipy.io
import scipy.sparse
from harness import Case, bcirc, cells, markov, random_system


def limit_to(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


class Variety(Case):
    def check(self, path, system, *options):
        with self.subTest(path.name):
            self.assert_same(self.model("reduce", path, "--order", 5, *options), system)

    def save_npz(self, variables, name, write=np.savez):
        with open(self.folder / name, "wb") as file:
            write(file, **variables)
        return self.folder / name

    def test_a_tensor_system(self):
        g = random_system()
        narrow = {"A": g["A"].astype("f4"), "B": g["B"].astype("i1"), "C": g["C"].astype(bool)}
        identity = np.zeros((5, 5, 4))
        identity[:, :, 0] = np.eye(5)
        for path in (
            self.save(g, "v5.mat"),
            self.save(g, "V7.MAT", do_compression=True),
            self.save(narrow, "narrow.mat"),
            self.save({name.lower(): value for name, value in g.items()}, "lower case.mat"),
            self.save({"sys": g, "note": "text"}, "struct.mat"),
            self.save(g | {"D": [], "E": [], "Ts": -1}, "empty.mat"),
            self.save(g | {"D": 0, "E": cells(identity)}, "scalar.mat"),
            self.save(g | {"A": g["A"] + 0j}, "complex.mat"),
            self.save({"A": cells(g["A"]), "B": cells(g["B"], np.array), "C": cells(g["C"])}, "cells.mat"),
            self.save_npz(g, "c.npz"),
            self.save_npz(narrow | {"D": 0}, "packed.NPZ", np.savez_compressed),
            self.save_npz({name: np.asfortranarray(value, ">f8") for name, value in g.items()}, "fortran.npz"),
        ):
            self.check(path, g)

    def test_an_ordinary_system(self):
        g = {name: value[:, :, 0] for name, value in random_system(inputs=1, outputs=1, s=1).items()}
        (self.folder / "folder").mkdir()
        for name, value in g.items():
            scipy.io.mmwrite(self.folder / "folder" / f"{name}.mtx", scipy.sparse.coo_matrix(value))
            with open(self.folder / f"family.{name}", "wb") as file:
                scipy.io.mmwrite(file, value)
        for path in (
            self.save(g, "v4.mat", format="4"),
            self.save(g | {"B": g["B"].T, "C": g["C"].T}, "turned.mat"),
            self.save({name: scipy.sparse.csc_matrix(value) for name, value in g.items()}, "sparse.mat"),
            self.save_npz(g | {"B": g["B"].ravel(), "C": g["C"].ravel()}, "vectors.npz"),
            self.folder / "folder",
            self.folder / "family",
            self.folder / "family.A",
        ):
            self.check(path, g)

    def test_a_complex_system_and_npz_output(self):
        g = random_system()
        g["A"] = g["A"] * np.exp(0.5j)
        self.report("reduce", self.save(g), "-o", self.folder / "out.npz", "--order", 5)
        with np.load(self.folder / "out.npz") as model:
            self.assert_same(model, g)
            self.assertEqual((list(model["ranks"]), model["Ts"], model["tpds_format"]), ([5] * 4, -1, 1))

    def test_assembled_matrices(self):
        g = random_system() | {"D": np.ones((3, 2, 4))}
        whole = {name: bcirc(value) for name, value in g.items()}
        sparse = {name: scipy.sparse.csc_matrix(value) for name, value in whole.items()}
        self.check(self.save(whole), g, "--sectors", 4)
        self.check(self.save(sparse), g, "--sectors", 4)
        self.assertEqual(self.last["distance"], 0)
        self.assertIn("nearest TPDS", self.last["note"])
        whole["A"][0, 0] += 0.1
        command = ("reduce", self.save(whole), "-o", self.out, "--order", 2, "--sectors")
        self.assert_refused(["'A'", "distance", "--max-distance"], *command, 4)
        self.assert_refused(["20 rows", "multiple of 3"], *command, 3)
        distance = self.report(*command, 4, "--max-distance", 0.5)["distance"]
        self.assertAlmostEqual(distance, 0.1 * np.sqrt(3 / 4) / np.linalg.norm(whole["A"]))


class Refusals(Case):
    def refuse(self, words, path, command="reduce", *options):
        cap = limit_to(resource.RLIMIT_AS, 10**9)
        self.assert_refused(words, command, path, "-o", self.out, "--order", 2, *options, preexec_fn=cap)

    def test_bad_variables(self):
        g = random_system()
        self.refuse(["'B'", "nan"], self.save(g | {"B": g["B"] * np.nan}))
        self.refuse(["'A'", "infinity"], self.save(g | {"A": cells(g["A"] + np.inf)}))
        self.refuse(["'C'", "A, B"], self.save({"A": g["A"], "B": g["B"]}))
        self.refuse(["B is 4x2x4", "5x2x4"], self.save(g | {"B": g["B"][1:]}))
        self.refuse(["'B'", "ambiguous", "B(:,:,4) = 0"], self.save(g | {"B": g["B"][:, :, 0]}))
        self.refuse(["Ts", "-3"], self.save(g | {"Ts": -3}))
        self.refuse(["pencil"], self.save(g | {"A": np.ones((5, 5, 4)), "E": np.ones((5, 5, 4))}))
        self.refuse(["'C'", "C = B'"], self.save({"A": g["A"], "B": g["B"], "E": g["A"]}))
        self.refuse(["absent.mat"], self.folder / "absent.mat")
        self.refuse(["10", "22"], self.save({"Z": markov(g, 10)}), "identify", "--horizon", 10)
        self.refuse(["'Z'", "--rows"], self.save({"Z": g["A"]}), "identify")

    def test_a_file_cut_short(self):
        packed = io.BytesIO()
        np.savez_compressed(packed, **random_system(n=2, s=2))
        whole = {
            "cut.npz": packed.getvalue(),
            "cut.mat": self.save(random_system(n=2, s=2), do_compression=True).read_bytes(),
        }
        for name, content in whole.items():
            for length in range(0, len(content), 13):
                (self.folder / name).write_bytes(content[:length])
                self.refuse([name], self.folder / name)

    def test_enormous_claims_and_jobs(self):
        for name, header in (
            ("A.mtx", b"%%MatrixMarket matrix array real general\n2000000 2000000\n1\n"),
            ("A.mtx", b"%%MatrixMarket matrix coordinate real general\n2000000000 2000000000 1\n1 1 1\n"),
            (
                "A.npy",
                b"\x93NUMPY\x01\x00\x48\x00{'descr':'<f8','fortran_order':False,'shape':(900000,900000)}".ljust(82),
            ),
        ):
            (self.folder / name).write_bytes(header)
            self.refuse([name], self.folder / name)
        self.refuse(["GB", "tbt"], self.save(random_system(n=20, s=2000)), "reduce", "--method", "bt")

    def test_outputs_that_cannot_be_written(self):
        path = self.save(random_system(n=12, s=8))
        command = ("reduce", path, "--order", 12, "--keep-unstable", "-o")
        self.assert_refused(["it is the input"], *command, path)
        self.assert_refused(["absent"], *command, self.folder / "absent" / "out.mat")
        self.assert_refused([".mat or .npz"], *command, self.folder / "out.txt")
        self.assert_refused(["out.mat"], *command, self.out, preexec_fn=limit_to(resource.RLIMIT_FSIZE, 2000))
