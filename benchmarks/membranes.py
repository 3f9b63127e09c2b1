"""A lightly damped ring of membranes in a band, beside pyMOR slice by slice and against the closed form."""

import time
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from measure import WORK, print_header, print_row, save, tpds
from numpy.typing import NDArray
from pymor.core.logger import set_log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.interpolation import LTIBHIReductor

Array = NDArray[Any]
SIDE, SECTORS, STRETCH, LINK = 71, 8, 1.37, 5.0
ALPHA, BETA = 0.01, 1e-4  # Rayleigh damping: 0.1% at 10 rad/s.
BAND, TOLERANCE = (4.0, 16.0), 1e-4
FORCED, WATCHED = (22, 16), (44, 57)
POINTS = SIDE * SIDE


def link(j: int) -> float:
    """The stiffness that the two neighbours add in slice j."""
    return float(2 * LINK * (1 - np.cos(2 * np.pi * j / SECTORS)))


def first_order(stiffness: Any, is_own: bool = True) -> Any:
    one = scipy.sparse.identity(POINTS) * is_own
    return scipy.sparse.bmat([[0 * one, one], [-stiffness, -BETA * stiffness - ALPHA * one]], "csc")


def membrane(added: float) -> Any:
    line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIDE, SIDE)) * (SIDE + 1) ** 2
    return first_order(scipy.sparse.kronsum(STRETCH * line, line) + added * scipy.sparse.identity(POINTS))


def ports() -> tuple[Array, Array]:
    b, c = np.zeros((2 * POINTS, 1)), np.zeros((1, 2 * POINTS))
    b[POINTS + FORCED[0] * SIDE + FORCED[1]] = c[0, WATCHED[0] * SIDE + WATCHED[1]] = 1
    return b, c


def closed_form(j: int) -> tuple[Array, Array]:
    """Slice j's response at each resonance in the band and at 2,000 even steps, as a sum over its sine modes."""
    angles = np.arange(1, SIDE + 1) * np.pi / (SIDE + 1)
    line = (2 * (SIDE + 1) * np.sin(angles / 2)) ** 2
    squares = (np.add.outer(line, STRETCH * line) + link(j)).ravel()
    shares = [
        2 / (SIDE + 1) * np.sin((f + 1) * angles) * np.sin((w + 1) * angles)
        for f, w in zip(FORCED, WATCHED, strict=True)
    ]
    resonances = np.sqrt(squares[(squares >= BAND[0] ** 2) & (squares <= BAND[1] ** 2)])
    z = 1j * np.concatenate([resonances, np.linspace(*BAND, 2000)])
    return z, (1 / (squares + z[:, None] * (z[:, None] + ALPHA + BETA * squares))) @ np.outer(*shares).ravel()


EXACT = [closed_form(j) for j in range(SECTORS // 2 + 1)]
PEAK = max(np.abs(values).max() for _, values in EXACT)


def error(j: int, a: Array, b: Array, c: Array, d: Array, e: Array) -> float:
    z, values = EXACT[j]
    found = (c @ np.linalg.solve(z[:, None, None] * e - a, b[None]) + d).ravel()
    return float(np.abs(found - values).max() / PEAK)


def ours() -> tuple[dict[str, Any], float]:
    a = np.empty(SECTORS, dtype=object)
    for k in range(SECTORS):
        a[k] = first_order(-LINK * (k in (1, SECTORS - 1)) * scipy.sparse.identity(POINTS), False)
    a[0] = membrane(2 * LINK)
    b, c = (np.pad(port[:, :, None], ((0, 0), (0, 0), (0, SECTORS - 1))) for port in ports())
    path, out = save("membranes", {"A": a, "B": b, "C": c, "Ts": 0}), WORK / "result.mat"
    report = tpds("reduce", path, "-o", out, "--tol", TOLERANCE, "--band", f"{BAND[0]}:{BAND[1]}")
    model = scipy.io.loadmat(out)
    a, b, c, d = (np.fft.rfft(model[name]) for name in "ABCD")
    one = np.eye(len(a))
    return report, max(error(j, a[..., j], b[..., j], c[..., j], d[..., j], one) for j in range(len(EXACT)))


def interpolated(j: int, count: int) -> tuple[float, int, float]:
    """The seconds, states and error of pyMOR's Hermite interpolation at even steps of the band.

    Its other reducers take no band, and so face all 5,041 modes."""
    start = time.perf_counter()
    points = 1j * np.linspace(*BAND, count)
    ones = np.ones((2 * count, 1))
    reductor = LTIBHIReductor(LTIModel.from_matrices(membrane(link(j)), *ports()))
    a, b, c, _, e = reductor.reduce(np.concatenate([points, -points]), ones, ones).to_matrices()
    return time.perf_counter() - start, len(a), error(j, a, b, c, np.zeros(1), np.eye(len(a)) if e is None else e)


def with_fewest_points(j: int, least: int) -> tuple[float, int, float]:
    """The first run that meets the tolerance. The search knows the closed form, and is not timed."""
    runs = (interpolated(j, count) for count in range(least, 60, 2))
    return next(run for run in runs if run[2] <= TOLERANCE)


def main() -> None:
    set_log_levels({"pymor": "ERROR"})
    report, found = ours()
    # The modes in the band take a point each, and those beyond it more than four.
    runs = [with_fewest_points(j, len(z) - 2000 + 4) for j, (z, _) in enumerate(EXACT)]
    print_header("Reducer", "Seconds", "States of the largest slice", "Error", "Peak MB")
    print_row("tpds", f"{report['seconds']:.2f}", str(report["order"]), f"{found:.1e}", f"{report['megabytes']:.0f}")
    seconds, states, errors = zip(*runs, strict=True)
    print_row("pyMOR", f"{sum(seconds):.2f}", str(max(states)), f"{max(errors):.1e}", "")
    print(f"\nmodes in the band: {[len(z) - 2000 for z, _ in EXACT]}; warnings: {report['warnings']}")


if __name__ == "__main__":
    main()
