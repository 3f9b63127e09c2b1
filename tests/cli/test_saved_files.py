"""Files as other programs really save them, with whatever else they hold."""

import json
import shutil
import subprocess
import unittest

import numpy as np
import scipy.io
import scipy.sparse
from harness import DATA, Case, random_system

try:
    import h5py
except ImportError:
    h5py = None


def plain_system():
    return {name: part[:, :, 0] for name, part in random_system(n=4, inputs=1, outputs=2, s=1).items()}


class SavedCase(Case):
    def check(self, path, system, *options):
        self.assert_same(self.model("reduce", path, "--order", 4, *options), system)


class Workspaces(SavedCase):
    @unittest.skipUnless(DATA.is_dir(), "needs the public data")
    def test_the_ordinary_files(self):
        for path in sorted((DATA / "ordinary").glob("*.mat")):
            with self.subTest(path.name):
                if path.name == "octave_only_ss_object.mat":
                    self.assert_refused(["dssdata"], "info", path)
                else:
                    report = self.report("info", path)
                    self.assertEqual((report["states"], report["stable"]), (2, True))

    def test_other_variables_are_not_read(self):
        g = plain_system()
        others = {"big": np.zeros((500, 500)), "d": "a folder", "e": {"message": "none"}, "wide": np.ones((1,) * 9)}
        for compressed in (False, True):
            self.check(self.save(others | g, do_compression=compressed), g, "--max-bytes", 1e5, "--max-rank", 3)
            self.check(self.save({"sys": others | g}, do_compression=compressed), g, "--max-bytes", 1e5)
        np.savez(self.folder / "in.npz", big=others["big"], kept=np.array([{}]), **g)
        self.check(self.folder / "in.npz", g, "--max-bytes", 1e5)

    def test_variables_that_only_share_a_name(self):
        g = plain_system()
        for others in ({"opts": {"a": 1.0}}, {"a": "text"}, {"a": [1, 0.5], "b": [1, 2]}):
            self.check(self.save({"sys": g} | others), g)
        for name, value in {"ts": np.arange(50.0), "e": np.ones(50), "d": 3.0}.items():
            self.check(self.save(g | {name: value}), g)
            self.assertIn(f"'{name}' was ignored", " ".join(self.last["warnings"]))

    @unittest.skipUnless(shutil.which("octave-cli"), "needs Octave")
    def test_octaves_sparse_logical_matrices(self):
        g = plain_system() | {"B": np.ones((4, 1)), "C": np.array([[1.0, 0, 0, 1], [0, 1, 1, 0]])}
        self.save(g)
        script = "load in.mat; B = sparse(B > 0); C = sparse(C > 0); save -v7 out7.mat A B C; save -v6 out6.mat A B C"
        subprocess.run(["octave-cli", "--eval", script], cwd=self.folder, capture_output=True, check=True)
        for name in ("out6.mat", "out7.mat"):
            self.check(self.folder / name, g)

    @unittest.skipUnless(shutil.which("octave-cli"), "needs Octave")
    def test_octave_workspaces(self):
        g = plain_system()
        self.save(g)
        script = """
            load in.mat; a1 = ['ab'; 'cd']; a2 = {['a'; 'b'; 'c'], 1, {['ab'; 'cd']}}; a3 = struct('x', {1, a1});
            a4 = sparse([true false]); a5 = int8(3); a6 = ['abc'; 'def']; a7 = ''; a8 = 1:4; last = a1;
            sys = struct('first', a1, 'A', A, 'cells', {a2}, 'B', B, 'inner', struct('t', a1), 'C', C, 'last', a1);
            for v = '67'
              save(['-v' v], ['top' v '.mat'], 'a1', 'a2', 'a3', 'a4', 'A', 'a5', 'a6', 'a7', 'a8', 'B', 'C', 'last');
              save(['-v' v], ['sys' v '.mat'], 'a1', 'sys', 'last');
            end
            D = sparse(2, 1); save -v4 v4.mat a1 A B C D"""
        subprocess.run(["octave-cli", "--eval", script], cwd=self.folder, capture_output=True, check=True)
        for name in ("top6", "top7", "sys6", "sys7", "v4"):
            with self.subTest(name):
                self.check(self.folder / f"{name}.mat", g)

    @unittest.skipUnless(h5py, "needs h5py")
    def test_version_73_from_python(self):
        g, path = plain_system(), self.folder / "in.mat"
        with h5py.File(path, "w", userblock_size=512) as file:
            file["0_plain"], file["1_link"], file["2_text"] = np.zeros(3), h5py.SoftLink("/nowhere"), "text"
            model = file.create_group("sys")
            for name, part in g.items():
                (file.require_group("#refs#") if name == "A" else model)[name] = part.T
            model["A"] = np.array([[file["#refs#/A"].ref]], dtype=h5py.ref_dtype)
            for name, kind in {"sys": "struct", "sys/A": "cell", "#refs#/A": "double", "sys/B": "double"}.items():
                file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            model["C"].attrs["MATLAB_class"] = "double"
            loop = file.create_group("loop")
            loop.attrs["MATLAB_class"], loop["left"], loop["right"] = np.bytes_("struct"), loop, loop
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        self.check(path, g)


def text(separator, mark=".", columns=None, index=None, corner=(), **options):
    """Writes a matrix as text, with the labels that columns(k) and index(k) give."""

    def write(path, part):
        rows = [[repr(float(x)).replace(".", mark) for x in row] for row in part]
        if index:
            rows = [[index(i), *row] for i, row in enumerate(rows)]
        if columns:
            rows.insert(0, [*corner, *map(columns, range(part.shape[1]))])
        path.write_text("\n".join(separator.join(row) for row in rows), **options)

    return write


def counted_by_r(k):
    return f'"{k + 1}"'


class Folders(SavedCase):
    def folder_of(self, system, extension, write):
        folder = self.folder / "model"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / "README.txt").write_text("Notes")
        (folder / "e.txt").write_text("Errors are below\n1 percent.")
        for name, part in system.items():
            write(folder / f"{name}{extension}", part)
        return folder

    def test_scipy_sparse_matrices(self):
        g = plain_system()
        g["A"] = np.triu(g["A"], -1) * (1 + 0.5j)
        for form in ("csr", "csc", "coo", "dia", "bsr"):

            def write(path, part, form=form):
                matrix = scipy.sparse.coo_matrix(part)
                scipy.sparse.save_npz(
                    path, matrix.tobsr((2, min(2, part.shape[1]))) if form == "bsr" else matrix.asformat(form)
                )

            with self.subTest(form):
                self.check(self.folder_of(g, ".npz", write), g)

    def test_text_matrices(self):
        g = plain_system()
        g["B"] = g["B"] + 0.5
        for extension, write in (
            (".txt", lambda path, part: np.savetxt(path, part, header="saved by NumPy")),
            (".csv", text(",")),
            (".csv", text(", ", encoding="utf-8-sig", newline="\r\n")),
            (".csv", text(";", ",")),
            (".csv", text("|")),
            (".csv", text(",", columns="x{}".format)),
            (".csv", text(",", columns=str)),
            (".csv", text(",", index=str)),
            (".csv", text(",", columns=str, index=str, corner=[""])),
            (".txt", text(" ", columns=str, index=str, corner=[""])),
            (".csv", text(",", columns="u{}".format, index=str, corner=["state"])),
            (".csv", text(",", columns="u{}".format, index="x{}".format, corner=["state"])),
            (".txt", text(" ", columns='"V{}"'.format, index=counted_by_r)),
            (".txt", text(" ", index=counted_by_r)),
            (".csv", text(",", columns=counted_by_r)),
            (".mat", lambda path, part: scipy.io.savemat(path, {"x": part})),
            (".tsv", text("\t", ",", encoding="utf-16")),
        ):
            folder = self.folder_of(g, extension, write)
            with self.subTest((folder / f"A{extension}").read_bytes()):
                self.check(folder, g)

    def test_whole_numbers_that_count_are_data(self):
        g = plain_system() | {"B": np.array([[0.0], [1], [2], [3]]), "C": np.array([[0.0, 1, 2, 3], [1, 2, 3, 4]])}
        self.check(self.folder_of(g, ".csv", lambda path, part: np.savetxt(path, part, "%.17g", ",")), g)

    def test_decimal_commas_beside_a_binary_a(self):
        g = plain_system()
        folder = self.folder_of(g, ".csv", text(";", ","))
        (folder / "A.csv").unlink()
        np.save(folder / "A.npy", g["A"])
        self.check(folder, g)

    def test_text_that_is_flawed_or_ambiguous(self):
        for name, content, cause in (
            ("C.csv", "1,2,3,4\n1,2,3\n", "row 2 has 3 cells"),
            ("C.csv", "1,2,x,4\n1,2,3,4\n", "row 1, column 3"),
            ("C.csv", ",2.5,3,4\n1,2,3,4\n", "row 1, column 1"),
            ("C.csv", "1+2i,1+2i,1+2i,1+2i\n1,2,3,4\n", "row 1, column 1"),
            ("C.csv", "True,False,True,True\n1,2,3,4\n", "row 1, column 1"),
            ("C.csv", '"1,250",2,3,4\n', "thousands"),
            ("C.csv", "0,1,2,3\n1.0,2.5,3.0,4.0\n", "pandas' header"),
            ("B.csv", "0,1.0\n1,2.5\n2,1.0\n3,1.0\n", "pandas' index"),
            ("D.csv", "\n", "no numbers"),
            ("D.xlsx", "PK\3\4", "save it as CSV"),
        ):
            folder = self.folder_of(plain_system(), ".csv", text(","))
            (folder / name).write_text(content)
            with self.subTest(content):
                self.assert_refused([name, cause], "info", folder)


@unittest.skipUnless(shutil.which("ffmpeg"), "needs ffmpeg")
class Clips(Case):
    @unittest.skipUnless(DATA.is_dir(), "needs the public data")
    def test_a_late_frame(self):
        self.model("video", DATA / "ordinary/one_late_frame.mp4", "--order", 2, "--size", "16x12")
        self.assertEqual(self.last["frames"], 120)

    def test_a_size_that_changes_midway(self):
        clip = self.folder / "joined.ts"
        encode = (
            "ffmpeg -v error -f lavfi -i testsrc=size={}:duration=0.4 -output_ts_offset {} -c:v libx264 -f mpegts -"
        )
        parts = [encode.format(*part).split() for part in (("64x48", 1), ("32x24", 1.4))]
        clip.write_bytes(b"".join(subprocess.check_output(part, stdin=subprocess.DEVNULL) for part in parts))
        self.assertEqual(self.model("video", clip, "--order", 2)["mean_frame"].shape, (48, 64, 3))
        self.assertEqual(self.last["frames"], 20)

    def test_pixels_that_are_not_square(self):
        clip, render = self.folder / "wide.mp4", self.folder / "both.mp4"
        source = ["-f", "lavfi", "-i", "testsrc=size=64x48:duration=0.4", "-vf", "setsar=2", "-pix_fmt", "yuv420p"]
        subprocess.run(["ffmpeg", "-v", "error", *source, clip], check=True)
        self.model("video", clip, "--order", 2, "--render", render)
        probe = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", render]
        stream = json.loads(subprocess.run(probe, capture_output=True, check=True).stdout)["streams"][0]
        # Two pictures of 8:3, side by side.
        self.assertEqual((stream["width"], stream["height"]), (256, 48))
