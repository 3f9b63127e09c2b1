"""What it costs to check a model, beside making it: `tpds compare` and `tpds info` beside `tpds reduce`."""

import statistics
from pathlib import Path
from typing import Any

import numpy as np
from measure import BIN, ROUNDS, WORK, milliseconds, print_header, print_row, run, save
from numpy.typing import NDArray

STATES = 1000


def rod(speed: float = 0) -> dict[str, NDArray[Any]]:
    """Heat in a rod, which enters at one end and is measured at the other. It may flow along at this speed."""
    cells = STATES + 1
    unit, below = np.eye(STATES), np.eye(STATES, k=-1)
    a = cells**2 * (below + below.T - 2 * unit) + speed * cells * (below - unit)
    return {"A": a, "B": cells**2 * unit[:, :1], "C": unit[-1:]}


def rotated(system: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """The same system in a random orthogonal basis, in which no entry is zero."""
    q, _ = np.linalg.qr(np.random.default_rng(1).standard_normal((STATES, STATES)))
    return {"A": q.T @ system["A"] @ q, "B": q.T @ system["B"], "C": system["C"] @ q}


def print_times(name: str, full: Path) -> None:
    small = WORK / "result.mat"
    commands: list[list[Any]] = [["reduce", full, "-o", small, "--tol", 1e-6], ["compare", full, small], ["info", full]]
    rounds = [[run([BIN / "tpds", *command])[1] for command in commands] for _ in range(ROUNDS)]
    making, *checking = (list(times) for times in zip(*rounds, strict=True))
    ratios = (f"{statistics.median(times) / statistics.median(making):.1f}" for times in checking)
    print_row(name, *map(milliseconds, [making, *checking]), " and ".join(ratios))


if __name__ == "__main__":
    print_header(f"A dense rod of {STATES} states", "`reduce`, ms", "`compare`, ms", "`info`, ms", "Ratios to `reduce`")
    print_times("At rest: symmetric", save("rod", rod() | {"Ts": 0}))
    print_times("In a flow and a rotated basis: no structure", save("rod", rotated(rod(5)) | {"Ts": 0}))
