"""Sectors as CalculiX exports them, and their wheels assembled and solved with SciPy alone."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.signal
import scipy.sparse
import scipy.sparse.linalg
import scipy.spatial

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples"))
from blisk_deck import Blisk  # noqa: E402


def small_blisk(**changes):
    return Blisk(**{"disk": 2, "blade": 3, "axial": 1} | changes)


def ccx(path, text):
    path.write_text(text)
    subprocess.run(["ccx", "-i", path.stem], cwd=path.parent, check=True, capture_output=True)


def cyclic_frequencies(table):
    """By diameter, from the first eigenvalue tables of a .dat file. CalculiX lists each mode twice."""
    found = {}
    for diameter, hz in re.findall(r"^ +(\d+) +\d+ +\S+ +\S+ +(\S+) +\S+ *$", table, re.MULTILINE):
        found.setdefault(int(diameter), []).append(float(hz))
    return {diameter: hz[::2] for diameter, hz in found.items()}


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])


class Export:
    """The matrices of a deck about the z axis, which are left beside it."""

    def __init__(self, path, text, sectors):
        ccx(path, text[: text.index("*SURFACE")] + "*STEP\n*FREQUENCY,SOLVER=MATRIXSTORAGE\n*END STEP\n")
        path.write_text(text)
        self.path, self.sectors = path, sectors
        self.dof = np.array([line.split(".") for line in path.with_suffix(".dof").read_text().split()], dtype=int)
        self.nodes = np.loadtxt(text[: text.index("*ELEMENT")].splitlines()[1:], delimiter=",")
        self.tip = int(re.search(r"NSET=TIP\s+(\d+)", text)[1])
        self.K, self.M = (self.matrix(path.with_suffix(ending)) for ending in (".sti", ".mas"))

    def matrix(self, path):
        i, j, value = np.loadtxt(path).T
        upper = scipy.sparse.csc_matrix((value, (i.astype(int) - 1, j.astype(int) - 1)))
        return upper + scipy.sparse.triu(upper, 1).T

    def blade(self):
        """K is linear in the blade's modulus, so this is what doubling it adds."""
        hard = "*MATERIAL, NAME=HARD\n*ELASTIC\n420000, 0.3\n*DENSITY\n7.85e-9\n*MATERIAL"
        text = self.path.read_text().replace("*MATERIAL", hard).replace("BLADE, MATERIAL=STEEL", "BLADE, MATERIAL=HARD")
        return Export(self.path.with_name("doubled.inp"), text, self.sectors).K - self.K

    def variables(self):
        return {
            "K": self.K,
            "M": self.M,
            "dof": self.dof,
            "nodes": self.nodes,
            "sectors": self.sectors,
            "axis": [0, 0, 1],
        }

    def wheel(self):
        """Each sector's dofs from those of the wheel, whose nodes merge where they meet and move along x, y and z."""
        points = self.nodes[self.dof[::3, 0] - 1, 1:]
        turns = [turn(2 * np.pi * k / self.sectors) for k in range(self.sectors)]
        everywhere = np.vstack([points @ r.T for r in turns])
        first = [min(same) for same in scipy.spatial.KDTree(everywhere).query_ball_point(everywhere, 1e-6)]
        merged = np.unique(first, return_inverse=True)[1].reshape(self.sectors, -1)
        pick = scipy.sparse.identity(merged.max() + 1, format="csr")
        return [scipy.sparse.kron(pick[own], r.T, format="csr") for own, r in zip(merged, turns, strict=True)]

    def responses(self, force, watch, hz, alpha, beta):
        """The tip's direction `watch` in each sector under a force in sector 0, a row for each frequency."""
        maps = self.wheel()
        stiffness, mass = (sum(p.T @ a @ p for p in maps) for a in (self.K, self.M))
        row = self.dof.tolist().index([self.tip, 1]) - 1
        load, read = maps[0][row + force].toarray()[0] + 0j, scipy.sparse.vstack([p[row + watch] for p in maps])
        found = []
        for w in 2 * np.pi * np.asarray(hz):
            dynamic = (1 + 1j * w * beta) * stiffness + (1j * w * alpha - w * w) * mass
            lu = scipy.sparse.linalg.splu(dynamic.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
            found.append(read @ lu.solve(load))
        return np.array(found)


class MistunedWheel:
    """The assembled wheel with Rayleigh damping, forced and watched at each blade's tip along its own y."""

    def __init__(self, export, blade, pattern, alpha, beta):
        maps, self.alpha, self.beta = export.wheel(), alpha, beta
        self.K = sum(p.T @ (export.K + deviation * blade) @ p for p, deviation in zip(maps, pattern, strict=True))
        self.M = sum(p.T @ export.M @ p for p in maps)
        self.tips = scipy.sparse.vstack([p[export.dof.tolist().index([export.tip, 2])] for p in maps])

    def wave(self, order):
        return np.exp(-2j * np.pi * order * np.arange(self.tips.shape[0]) / self.tips.shape[0])

    def response(self, order, hz):
        w = 2 * np.pi * hz
        dynamic = (1 + 1j * w * self.beta) * self.K + (1j * w * self.alpha - w * w) * self.M
        lu = scipy.sparse.linalg.splu(dynamic.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        return self.tips @ lu.solve(self.tips.T @ self.wave(order))

    def modes(self, low, high):
        middle = (np.pi * (low + high)) ** 2
        return scipy.sparse.linalg.eigsh(self.K.tocsc(), 2 * self.tips.shape[0], self.M.tocsc(), sigma=middle)

    def hz(self, low, high):
        found = np.sort(np.sqrt(self.modes(low, high)[0])) / (2 * np.pi)
        return found[(low <= found) & (found <= high)]

    def peak(self, order, low, high):
        """A sum over the wheel's modes says where to look, and direct solves climb from there."""
        squares, shapes = self.modes(low, high)
        grid, step = np.linspace(low, high, 4000, retstep=True)
        w, tips = 2 * np.pi * grid[:, None], self.tips @ shapes
        swept = abs(
            (self.wave(order) @ tips / (squares - w * w + 1j * w * (self.alpha + self.beta * squares))) @ tips.T
        )
        envelope = swept.max(1)
        tops = scipy.signal.find_peaks(envelope, 0.97 * envelope.max())[0]

        def climbed(start):
            around = {"bounds": (start - 3 * step, start + 3 * step), "options": {"xatol": step / 20}}
            return -scipy.optimize.minimize_scalar(
                lambda hz: -abs(self.response(order, hz)).max(), method="bounded", **around
            ).fun

        return max(map(climbed, grid[tops]))


def model_responses(model, hz):
    """The same from a saved model with one input and one output."""
    a, b, c, d = (np.moveaxis(np.fft.fft(np.atleast_3d(model[name])), 2, 0) for name in "ABCD")
    slices = [(c @ np.linalg.solve(2j * np.pi * f * np.eye(a.shape[1]) - a, b) + d)[:, 0, 0] for f in hz]
    return np.fft.ifft(slices)
