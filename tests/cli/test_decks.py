"""Decks and exported matrices as they are saved, and what is refused in them."""

import gzip
import os
import re
import shutil
import signal
import subprocess
import time
import unittest

import numpy as np
import scipy.sparse
from harness import TPDS, Case
from wheels import Export, small_blisk

DECK = small_blisk(sectors=8).deck()
NO_CCX = {"env": os.environ | {"PATH": "/nonexistent"}}


def before_step(cards):
    return DECK.replace("*STEP", cards + "\n*STEP")


@unittest.skipUnless(shutil.which("ccx"), "needs ccx (calculix-ccx)")
class Decks(Case):
    def setUp(self):
        super().setUp()
        self.export = Export(self.folder / "exported.inp", DECK, 8)
        self.expected = self.hz(self.export.path, **NO_CCX)

    def hz(self, path, *arguments, **options):
        self.last = self.report("modes", path, "--count", 3, *arguments, **options)
        return [own["hz"] for own in self.last["modes"]]

    def write(self, text, name="deck.inp", encoding="utf-8"):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(text.encode(encoding))
        return self.folder / name

    def assert_same_modes(self, path, *arguments):
        np.testing.assert_allclose(self.hz(path, *arguments), self.expected, rtol=1e-7)
        self.assertEqual(self.last["warnings"], [])

    def test_any_spelling_gives_the_same_modes_and_leaves_nothing_behind(self):
        self.assert_same_modes(self.write(DECK.lower().replace("\n", "\r\n** a comment, é\r\n"), encoding="utf-16"))
        self.assert_same_modes(
            self.write(DECK.replace("7.85e-9", "7.850000000000000000e-09"))
        )  # Past ccx's 20 characters.
        self.assert_same_modes(self.write(DECK.replace("SLEFT, SRIGHT", "SRIGHT, SLEFT")))
        self.assert_same_modes(
            self.write(
                DECK.replace("*BOUNDARY\nBORE, 1, 3\n", "").replace("*END STEP", "*BOUNDARY\nBORE, PINNED\n*END STEP")
            )
        )
        self.assert_same_modes(
            self.write(
                DECK.replace("ELSET=BLADE, MATERIAL", "ELSET=B,\nMATERIAL").replace(
                    "*MATERIAL,", "*ELSET, ELSET=B, GENERATE\n7, 9\n*MATERIAL,"
                )
            )
        )
        (self.folder / "packed.inp.gz").write_bytes(gzip.compress(DECK.encode()))
        self.assert_same_modes(self.folder / "packed.inp.gz")

        nodes, rest = DECK.removeprefix("*NODE, NSET=ALL\n").split("*ELEMENT", 1)
        self.write(nodes, "mesh/Nodes, 1.msh")
        self.write('*NODE, NSET=ALL\n*INCLUDE, INPUT="nodes, 1.msh"', "mesh/all.inp")
        deck = self.write("*INCLUDE, INPUT=mesh\\all.inp\n*ELEMENT" + rest)
        (self.folder / "tmp").mkdir()
        before = sorted(self.folder.rglob("*"))
        np.testing.assert_allclose(
            self.hz(deck, env=os.environ | {"TMPDIR": str(self.folder / "tmp")}), self.expected, rtol=1e-7
        )
        self.assertEqual(sorted(self.folder.rglob("*")), before)

    def test_options_stand_in_for_the_cyclic_cards(self):
        plain = self.write(DECK[: DECK.index("*SURFACE")])
        self.assertEqual(len(self.hz(plain)), 1)
        self.assert_refused(["no axis"], "modes", plain, "--sectors", 8)
        self.assert_same_modes(plain, "--sectors", 8, "--axis", "0,0,-2")
        self.assert_same_modes(plain, "--sectors", 8, "--axis", "0,0,5,0,0,6", "--faces", "right,left")

    def test_what_cannot_be_honoured_is_named(self):
        face, tip = re.search(r"NSET=RIGHT\n(?:\d+,\n){6}(\d+)", DECK)[1], self.export.tip
        for words, text in [
            (["*TRANSFORM", "cut face"], before_step("*TRANSFORM, NSET=LEFT, TYPE=C\n0, 0, 0, 0, 0, 1")),
            (["*EQUATION", face], before_step(f"*EQUATION\n2\n{face}, 3, 1., {tip}, 3, -1.")),
            (["*RIGID BODY", face], before_step(f"*NSET, NSET=R\n{face}, {tip}, {tip - 1}\n*RIGID BODY, NSET=R")),
            (["S4", "solid"], before_step("*ELEMENT, TYPE=S4, ELSET=SKIN\n99, 1, 2, 3, 4")),
            (["PERTURBATION", "prestress"], DECK.replace("*STEP", "*STEP\n*STATIC\n*END STEP\n*STEP, PERTURBATION")),
            (["*NGEN", "line"], before_step("*NGEN\n1, 5")),
            (["'absent.inp'"], before_step("*INCLUDE, INPUT=absent.inp")),
            (["--max-nesting"], before_step("*INCLUDE, INPUT=deck.inp")),
            (["line 2", "'1.2.3'"], DECK.replace("\n1, ", "\n1, 1.2.3, ", 1)),
            (
                ["ccx could not", "IRON"],
                DECK.replace("MATERIAL=STEEL", "MATERIAL=IRON").replace(
                    "*MATERIAL,", "*BOUNDARY\n*ELASTIC\nIRON\n*MATERIAL,"
                ),
            ),
            (["do not pair up"], DECK.replace(f"\n{face},\n", "\n", 1)),
            (["Abaqus", "*MATRIX OUTPUT"], DECK.replace("*FREQUENCY", "*MATRIX GENERATE")),
        ]:
            with self.subTest(words):
                self.assert_refused(words, "modes", self.write(text))
        self.assert_refused(["ccx", "calculix-ccx"], "modes", self.write(DECK), **NO_CCX)
        self.assert_refused(["--max-bytes"], "modes", self.write(DECK), "--max-bytes", 20000)
        self.hz(self.write(before_step("*RUBBER")))
        self.assertIn("RUBBER", self.last["warnings"][0])

    def test_matrices_beside_the_deck_are_checked(self):
        os.utime(self.export.path.with_suffix(".mas"), (0, 0))
        self.hz(self.export.path)
        self.assertIn("exported.mas is older than exported.inp", self.last["warnings"][0])
        for ending in (".sti", ".mas", ".dof"):
            path = self.export.path.with_suffix(ending)
            whole = path.read_bytes()
            for length in (whole.rindex(b"\n", 0, -1) + 1, len(whole) - 2):
                path.write_bytes(whole[:length])
                self.assert_refused(["exported."], "modes", self.export.path)
            path.write_bytes(whole.rstrip())
        np.testing.assert_allclose(self.hz(self.export.path), self.expected, rtol=1e-12)

    def test_abaqus_exports(self):
        free = Export(self.folder / "free.inp", small_blisk(sectors=8, free=True).deck(), 8)
        is_clamped = np.hypot(*free.nodes[free.dof[:, 0] - 1, 1:3].T) < 45.001
        mesh = DECK[: DECK.index("*MATERIAL")]
        cyclic = "*CYCLIC SYMMETRY MODEL, N=8\n5, 0, 0, 5, -1, 0\n"
        # The instance lies on its side, and so do the matrices.
        deck = f"*Part, name=P\n{mesh}*End Part\n*Assembly\n"
        deck += "*Instance, name=P-1, part=P\n5, 0, 0\n5, 0, 0, 6, 0, 0, 90\n*End Instance\n"
        deck += f"*End Assembly\n{cyclic}*Boundary\nP-1.BORE, ENCASTRE\n*Step\n*Matrix Generate\n*End Step\n"
        turn = scipy.sparse.kron(scipy.sparse.identity(len(free.nodes)), [[1, 0, 0], [0, 0, -1], [0, 1, 0]])

        for form, clamp in [("coordinate", 1e36), ("lower", 1e36), ("whole", 0)]:
            for name, a in [("STIF", free.K + scipy.sparse.diags(clamp * is_clamped)), ("MASS", free.M)]:
                a = (turn @ a @ turn.T).tocoo()
                a = scipy.sparse.tril(a) if form == "lower" else a
                label = (lambda i: f"{i + 1} ") if form == "coordinate" else (lambda i: "{},{}, ".format(*free.dof[i]))
                self.write(
                    "".join(f"{label(i)}{label(j)}{x:.15e}\n" for i, j, x in zip(a.row, a.col, a.data, strict=True)),
                    f"job_{name}2.mtx",
                )
            with self.subTest(form):
                self.assert_same_modes(self.write(deck, "job.inp"))
        self.report(
            "reduce", self.folder / "job.inp", "-o", self.out, "--band-hz", "1:900", "--force", "tip.1,P-1.TIP.2"
        )
        self.assert_refused(
            ["second *INSTANCE"], "modes", self.write(deck.replace("*End Assembly", "*Instance, name=Q"), "job.inp")
        )

    def test_an_interrupt_removes_the_temporary_folder(self):
        (self.folder / "tmp").mkdir()
        self.write("#!/bin/sh\n: >job.sti\nwhile echo; do /bin/sleep 0.05; done\n", "bin/ccx").chmod(0o755)
        settings = {"PATH": str(self.folder / "bin"), "TMPDIR": str(self.folder / "tmp")}
        with subprocess.Popen([TPDS, "modes", self.write(DECK)], env=os.environ | settings) as running:
            while running.poll() is None and not list(self.folder.glob("tmp/*/job.sti")):
                time.sleep(0.01)
            running.terminate()
        self.assertEqual((running.returncode, list(self.folder.glob("tmp/*"))), (-signal.SIGTERM, []))
