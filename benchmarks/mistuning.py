"""Times tpds mistune beside the same method in NumPy, and beside direct solves on the assembled wheel.

Neither side's time includes the nominal modes, which are found once for any number of patterns.
"""

import importlib
import json
import statistics
import sys
import time
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
from measure import CORES, ROOT, WORK, print_header, print_row, run, threads, tpds
from numpy.typing import NDArray

sys.path.insert(0, str(ROOT / "tests/cli"))
wheels = importlib.import_module("wheels")

Array = NDArray[Any]
BLADES, ORDER, SIGMA, SAMPLES, RATIO = 24, 5, 0.02, 1000, 0.002
BANDS = {"one family": (1450, 1850), "next to another": (3450, 3900)}


def beta(band: tuple[int, int]) -> float:
    """The multiple of K that damps the middle of the band by RATIO."""
    return 2 * RATIO / (np.pi * sum(band))


class NominalModes:
    """Yang and Griffin's subset, as real sines and cosines of unit mass. It has no static vectors."""

    def __init__(self, band: tuple[int, int]) -> None:
        (self.low, self.high), self.beta = 2 * np.pi * np.array(band), beta(band)
        saved = scipy.io.loadmat(WORK / "nominal.mat")
        shapes, diameters, hz = saved["shapes"], saved["diameter"].ravel().astype(int), saved["hz"].ravel()
        pair = 2 * diameters % BLADES != 0
        shapes = np.hstack([shapes * np.sqrt((1 + pair) / BLADES), 1j * shapes[:, pair] * np.sqrt(2 / BLADES)])
        diameters, squares = np.r_[diameters, diameters[pair]], (2 * np.pi * np.r_[hz, hz[pair]]) ** 2
        self.middle = (self.low**2 + self.high**2) / 2
        order = np.argsort(abs(squares - self.middle))
        shapes, diameters, self.squares = shapes[:, order], diameters[order], squares[order]
        self.near = int(np.sum(abs(self.squares - self.middle) <= 2 * (self.high**2 - self.middle)))
        self.couplings = [left @ (saved["blade"] @ shapes) / 2 for left in (shapes.conj().T, shapes.T)]
        self.places = [(diameters + sign * diameters[:, None]) % BLADES for sign in (-1, 1)]
        turns = np.exp(2j * np.pi * np.arange(BLADES) / BLADES)
        self.tips = (shapes[saved["tip"].item()] * turns[:, None] ** diameters).real
        self.wave = turns**-ORDER

    def modes(self, pattern: Array, condenses: bool) -> tuple[Array, Array]:
        spectrum = np.fft.fft(pattern).conj()
        k = np.diag(self.squares) + sum(
            (c * spectrum[p]).real for c, p in zip(self.couplings, self.places, strict=True)
        )
        if not condenses:
            squares, shapes = np.linalg.eigh(k)
            return squares, self.tips @ shapes
        n, force = self.near, self.wave @ self.tips[:, self.near :]
        far = np.linalg.solve(k[n:, n:] - self.middle * np.eye(len(force)), np.c_[-k[n:, :n], force.real, force.imag])
        basis = np.vstack([np.eye(n, n + 2), np.c_[far[:, :n], np.linalg.qr(far[:, n:])[0]]])
        squares, shapes = scipy.linalg.eigh(basis.T @ k @ basis, basis.T @ basis)
        return squares, self.tips @ basis @ shapes

    def peak(self, pattern: Array, condenses: bool) -> float:
        """On a grid that follows the poles, and then on finer ones around its highest point."""
        squares, tips = self.modes(pattern, condenses)
        forces, rates, poles = self.wave @ tips, self.beta * squares, np.sqrt(squares)
        inside = (self.low < poles) & (poles < self.high)
        around = poles[inside] + np.linspace(-1, 1, 9)[:, None] * rates[inside] / 2
        grid = np.sort(np.r_[np.linspace(self.low, self.high, 200), around.ravel()])
        for _ in range(3):
            w = grid[:, None]
            amplitudes = abs(forces / (squares - w * w + 1j * w * rates) @ tips.T).max(1)
            top = int(amplitudes.argmax())
            grid = np.linspace(grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)], 17)
        return float(amplitudes[top])


def peer(band: tuple[int, int], condenses: bool) -> None:
    model, start = NominalModes(band), time.perf_counter()
    patterns = SIGMA * np.random.default_rng(0).standard_normal((SAMPLES, BLADES))
    median = np.median([model.peak(pattern, condenses) for pattern in patterns]) / model.peak(
        np.zeros(BLADES), condenses
    )
    print(json.dumps({"seconds": time.perf_counter() - start, "median": median}))


def mistune(name: str, *more: Any) -> dict[str, Any]:
    low, high = BANDS[name]
    arguments = "--force", "TIP.2", "--rayleigh", f"0,{beta(BANDS[name])}", "--band-hz", f"{low}:{high}"
    report = tpds("mistune", WORK / "mistuned.inp", *arguments, "--engine-order", ORDER, *more)
    return report | {"seconds": report["seconds"] - report["basis_seconds"]}


def in_numpy(name: str, kind: str) -> dict[str, Any]:
    reports = [json.loads(run([sys.executable, "-B", __file__, name, kind], threads(n))[0]) for n in {1, CORES}]
    return dict(min(reports, key=lambda report: report["seconds"]))


def many_patterns(name: str) -> dict[str, Any]:
    draws = "--sigma", SIGMA, "--samples", SAMPLES
    rounds = [(mistune(name, *draws), in_numpy(name, "whole"), in_numpy(name, "condensed")) for _ in range(3)]
    ours, *theirs = (statistics.median(report["seconds"] for report in own) for own in zip(*rounds, strict=True))
    drawn, whole, _ = rounds[0]
    cells = [f"{ours:.2f}", *(f"{seconds:.2f} ({seconds / ours:.1f}×)" for seconds in theirs)]
    medians = f"{drawn['percentiles']['50']:.3f} / {whole['median']:.3f}"
    print_row("{}–{} Hz, {}".format(*BANDS[name], name), str(drawn["basis"]), *cells, medians)
    return drawn


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    export = wheels.Export(WORK / "mistuned.inp", wheels.Blisk().deck(), BLADES)
    blade = export.blade()
    tpds("modes", export.path, "--count", 5, "-o", WORK / "nominal.mat")
    nominal = {name: scipy.io.loadmat(WORK / "nominal.mat")[name] for name in ("shapes", "diameter", "hz")}
    tip = export.dof.tolist().index([export.tip, 2])
    scipy.io.savemat(WORK / "nominal.mat", nominal | {"blade": blade, "tip": tip})

    print_header(f"{SAMPLES} patterns", "Our basis", "tpds, s", "NumPy, s", "NumPy, condensed, s", "Medians")
    for name in BANDS:
        pattern = many_patterns(name)["worst_pattern"]

    np.savetxt(WORK / "pattern.csv", pattern)
    one = mistune(name, "--pattern", WORK / "pattern.csv", "--table", WORK / "sweep.csv")
    count = len((WORK / "sweep.csv").read_text().splitlines()) - 1
    wheel = wheels.MistunedWheel(export, blade, pattern, 0, beta(BANDS[name]))
    start = time.perf_counter()
    exact = [abs(wheel.response(ORDER, hz)).max() for hz in (one["peak_hz"], *BANDS[name])]
    direct = count * (time.perf_counter() - start) / len(exact)
    print_header(f"One pattern at {count} frequencies", "Seconds", "Ratio", "Peak")
    print_row("tpds", f"{one['seconds']:.3f}", "1", f"{one['peak']:.6f}")
    cells = f"{direct:.0f}", f"{direct / one['seconds']:.0f}", f"{exact[0]:.6f}"
    print_row(f"SuperLU on {wheel.K.shape[0]:,} dof, from three solves", *cells)
    print(f"\nThe basis took {one['basis_seconds']:.1f} s, with the blade's export.")


if __name__ == "__main__":
    peer(BANDS[sys.argv[1]], sys.argv[2] == "condensed") if len(sys.argv) > 1 else main()
