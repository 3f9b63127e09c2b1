"""Runs contenders as processes of their own, and measures their time, memory and error."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
BIN = ROOT / "build/bin"
WORK = ROOT / "build/benchmark"
DATA = Path(os.environ.get("TPDS_DATA_DIR", ROOT.parent / "shared/data"))
CORES = len(os.sched_getaffinity(0))
ROUNDS = 5


def threads(count: int) -> dict[str, str]:
    return {"OMP_NUM_THREADS": str(count), "OPENBLAS_NUM_THREADS": str(count)}


def run(command: list[Any], settings: dict[str, str] | None = None) -> tuple[str, float, float]:
    """A command's output, seconds and peak megabytes. GNU time measures it, as our own child would inherit our peak."""
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["time", "--format", "%e %M", "--output", usage.name, *map(str, command)]
        output = subprocess.run(timed, env=os.environ | (settings or {}), stdout=subprocess.PIPE, text=True, check=True)
        seconds, kilobytes = usage.read().split()
    return output.stdout, float(seconds), float(kilobytes) / 1000


def tpds(*arguments: Any) -> dict[str, Any]:
    """The command line's report, with its peak memory."""
    output, _, megabytes = run([BIN / "tpds", *arguments, "--json"])
    return {**json.loads(output), "megabytes": megabytes}


def save(name: str, arrays: dict[str, Any]) -> Path:
    WORK.mkdir(parents=True, exist_ok=True)
    scipy.io.savemat(WORK / f"{name}.mat", {"Ts": -1} | arrays)
    return WORK / f"{name}.mat"


def random_system(n: int, s: int, radius: float | None = None, ports: int = 5) -> dict[str, NDArray[Any]]:
    """Normal entries. A is scaled to this spectral radius; by default as the paper's is, to about 0.15."""
    draw = np.random.default_rng(1).standard_normal
    a = draw((n, n, s)) * 0.15 / np.sqrt(n * s)
    if radius is not None:
        a *= radius / np.abs(np.linalg.eigvals(np.moveaxis(np.fft.rfft(a), 2, 0))).max()
    return {"A": a, "B": draw((n, ports, s)), "C": draw((ports, n, s))}


def dense_systems() -> Iterator[tuple[str, Path, int]]:
    """The name, file and order of each system on which T-BT is timed. The first is the easiest."""
    yield "100×100×9, the paper's A", save("paper", random_system(100, 9)), 20
    yield "100×100×9, radius 0.9", save("damped", random_system(100, 9, 0.9)), 20
    yield "300×300×9, radius 0.99", save("slow", random_system(300, 9, 0.99)), 20
    yield "32×32×256, radius 0.9", save("narrow", random_system(32, 256, 0.9)), 20
    yield "8×8×4096, radius 0.8, order 4", save("many", random_system(8, 4096, 0.8, 2)), 4


def markov_parameters(system: dict[str, NDArray[Any]], count: int) -> NDArray[Any]:
    a, x, c = (np.moveaxis(np.fft.rfft(system[part]), 2, 0) for part in "ABC")
    terms = []
    for _ in range(count):
        terms.append(np.fft.irfft(np.moveaxis(c @ x, 0, 2), system["A"].shape[2]))
        x = a @ x
    return np.stack(terms, axis=3)


@dataclass
class Contender:
    """One program on one input. `program` is a variant of ours, or "peer"."""

    name: str
    program: str
    method: str
    source: Path
    order: int = 20
    horizon: int = 19
    settings: dict[str, str] = field(default_factory=dict)
    rounds: list[float] = field(default_factory=list)
    megabytes: float = 0
    blas: str = ""
    folder: Path = BIN

    @property
    def result(self) -> Path:
        return WORK / f"result-{self.folder.parent.name}-{self.program}-{self.method}.mat"

    @property
    def seconds(self) -> float:
        return statistics.median(self.rounds)

    def once(self, settings: dict[str, str], prefix: tuple[str, ...] = ()) -> float:
        """The median time within one process."""
        is_peer = self.program == "peer"
        start = (
            [sys.executable, ROOT / "benchmarks/peers.py"] if is_peer else [self.folder / f"contender_{self.program}"]
        )
        command = [*prefix, *start, self.method, self.source, self.result, self.order, self.horizon]
        output, _, self.megabytes = run(command, settings)
        report = json.loads(output)
        self.blas = report["blas"]
        return float(statistics.median(report["seconds"]))

    def tune(self) -> None:
        """Gives a peer its faster thread count, and then its faster BLAS kernel."""
        self.settings = min(map(threads, {1, CORES}), key=self.once)
        kernels = {"avx2": "Haswell", "avx512f": "SkylakeX"}
        flags = Path("/proc/cpuinfo").read_text().split()
        forced = [self.settings | {"OPENBLAS_CORETYPE": name} for flag, name in kernels.items() if flag in flags]
        self.settings = min([self.settings, *forced], key=self.once)

    def error(self, full: Path) -> float:
        return float(tpds("compare", full, self.result)["relative_error"])


def race(contenders: list[Contender], rounds: int = ROUNDS) -> None:
    """Alternates the contenders, so that a change in the machine's load meets them all."""
    for contender in contenders:
        if contender.program == "peer":
            contender.tune()
    for _ in range(rounds):
        for contender in contenders:
            contender.rounds.append(contender.once(contender.settings))


def milliseconds(rounds: list[float]) -> str:
    """The median, and half the range beside it."""
    middle = statistics.median(rounds)
    value = f"{1000 * middle:.3g}" if middle < 0.1 else f"{1000 * middle:.0f}"
    return f"{value} ±{50 * (max(rounds) - min(rounds)) / middle:.0f}%"


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
