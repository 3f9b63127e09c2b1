"""Sets tpds identify beside Octave's moen4, a ring beside its unfolded record, and long records beside short ones.

A model comes from the first two thirds of a record. Its fit is on the last third, simulated from rest.
"""

import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
import scipy.signal
from measure import DATA, WORK, print_header, print_row, run, save, tpds
from numpy.typing import NDArray

Array = NDArray[Any]
Model = dict[str, Array]
MOEN4 = """pkg load control; warning off; load {0}; data = iddata(Y, U, 1); seconds = Inf;
for k = 1:3, tic; model = moen4(data, {1}); seconds = min(seconds, toc); end
[A, B, C, D] = ssdata(model); save -v6 {0} A B C D seconds"""


def bcirc(tensor: Array) -> Array:
    tensor = np.atleast_3d(tensor)
    s = tensor.shape[2]
    return np.block([[tensor[:, :, (i - j) % s] for j in range(s)] for i in range(s)])


def simulate(model: Model, u: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(scipy.signal.dlsim((*(bcirc(model[name]) for name in "ABCD"), 1), u)[1])


@dataclass
class Record:
    u: Array
    y: Array
    order: int

    @property
    def known(self) -> int:
        return 2 * len(self.u) // 3

    def fit(self, simulated: Array) -> float:
        y = self.y[self.known :]
        with np.errstate(all="ignore"):
            error = np.linalg.norm(y - simulated[self.known :], axis=0) / np.linalg.norm(y - y.mean(0), axis=0)
        return float(np.nan_to_num(100 * (1 - error.mean()), nan=-np.inf))

    def ours(self, sectors: int = 1) -> tuple[float, float]:
        """The fit, and the seconds with reading and saving."""
        parts = {"U": self.u, "Y": self.y}
        shape = (-1, 1, sectors, self.known)
        path = save("record", {name: x[: self.known].T.reshape(shape, order="F") for name, x in parts.items()})
        report = tpds("identify", path, "-o", WORK / "model.mat", "--order", self.order // sectors)
        model = scipy.io.loadmat(WORK / "model.mat")
        u0, y0 = (model[name].ravel(order="F") for name in ("u_offset", "y_offset"))
        return self.fit(simulate(model, self.u - u0) + y0), report["seconds"]

    def moen4(self) -> tuple[float, float]:
        """The same on standardised channels, and without reading and saving."""
        u, y = ((x - x[: self.known].mean(0)) / x[: self.known].std(0) for x in (self.u, self.y))
        path = save("peer", {"U": u[: self.known], "Y": y[: self.known]})
        run(["octave-cli", "--no-history", "--eval", MOEN4.format(f"'{path}'", self.order)])
        model = scipy.io.loadmat(path)
        known = self.y[: self.known]
        return self.fit(simulate(model, u) * known.std(0) + known.mean(0)), model["seconds"].item()


def measured() -> dict[str, Record]:
    if not (DATA / "records").is_dir():
        return {}
    heat, arm = (
        np.loadtxt(DATA / f"records/{n}.csv", delimiter=",", skiprows=1) for n in ("exchanger", "cd_player_arm")
    )
    frame = scipy.io.loadmat(DATA / "records/flexible_structure.mat")
    return {
        "exchanger": Record(heat[:, 1:2], heat[:, 2:], 4),
        "cd_player_arm": Record(arm[:, :2], arm[:, 2:], 8),
        "flexible_structure": Record(frame["U"], frame["Y"], 20),
    }


def drawn(seed: int, samples: int = 1500) -> Record:
    """Up to 4 modes, 3 inputs and 3 outputs, with offsets, and with inputs and noise that are white or not."""
    draw = np.random.default_rng(seed)
    modes, m, outputs = draw.integers(1, 5), draw.integers(1, 4), draw.integers(1, 4)
    poles = (1 - 10 ** draw.uniform(-2, -0.4, modes)) * np.exp(1j * 10 ** draw.uniform(-1.5, 0.3, modes))
    a = scipy.linalg.block_diag(*([[p.real, p.imag], [-p.imag, p.real]] for p in poles))
    b, c = draw.normal(size=(len(a), m)), draw.normal(size=(outputs, len(a)))

    def coloured(channels: int) -> Array:
        x = scipy.signal.lfilter([1], [1, -draw.choice([0, 0.8, 0.95])], draw.normal(size=(samples, channels)), axis=0)
        return np.asarray(x / x.std(0))

    u = coloured(int(m))
    y = simulate({"A": a, "B": b, "C": c, "D": np.zeros((outputs, m))}, u)
    y += y.std(0) * (draw.choice([0.02, 0.1, 0.3]) * coloured(int(outputs)) + 5 * draw.normal(size=outputs))
    return Record(u + 5, y, len(a))


def ring(sectors: int, samples: int) -> Record:
    """Two masses in each sector, each tied to its neighbours, with one force and one sensor. The noise is 30%."""
    draw = np.random.default_rng(1)
    around = np.roll(np.eye(sectors), 1, 0)
    stiffness = np.kron(np.eye(sectors), [[1.2, -0.4], [-0.4, 0.6]])
    stiffness += 0.1 * np.kron(2 * np.eye(sectors) - around - around.T, np.eye(2))
    one = np.eye(2 * sectors)
    step = scipy.linalg.expm(np.block([[0 * one, one], [-stiffness, -0.08 * one]]))
    states = np.eye(4 * sectors)
    u = draw.normal(size=(samples, sectors))
    model = {"A": step, "B": states[:, 2 * sectors :: 2], "C": states[1 : 2 * sectors : 2], "D": 0 * around}
    y = simulate(model, u)
    return Record(u, y + 0.3 * y.std() * draw.normal(size=y.shape), 4 * sectors)


def main() -> None:
    print_header("Record", "tpds: fit, %", "moen4: fit, %", "tpds: ms", "moen4: ms")
    for name, record in measured().items():
        (ours, our_time), (theirs, their_time) = record.ours(), record.moen4()
        cells = f"{ours:.1f}", f"{theirs:.1f}", f"{1000 * our_time:.0f}", f"{1000 * their_time:.0f}"
        print_row(f"{name}, order {record.order}", *cells)
    results = np.array([[*record.ours(), *record.moen4()] for record in map(drawn, range(60))])
    fits, times = np.maximum(results[:, ::2], 0), 1000 * np.median(results[:, 1::2], axis=0)
    print_row("60 drawn plants", *(f"{fit:.1f}" for fit in fits.mean(0)), *(f"{time:.0f}" for time in times))
    lead = fits[:, 0] - fits[:, 1]
    print(f"\nAhead by over 2 points on {sum(lead > 2)}, behind by as much on {sum(lead < -2)}; worst {min(lead):.1f}")

    print_header("A ring of 24", "Fit, %", "Seconds")
    for name, sectors in ("By slices, order 4", 24), ("Unfolded, order 96", 1):
        fit, seconds = ring(24, 3000).ours(sectors)
        print_row(name, f"{fit:.1f}", f"{seconds:.2f}")

    print_header("Samples, from CSV", "Seconds", "Peak MB")
    for samples in 10**4, 10**5, 10**6:
        u, noise = np.random.default_rng(1).normal(size=(2, samples))
        y = scipy.signal.lfilter([0, 0.1, 0.05], [1, -1.5, 0.7], u) + 0.05 * noise
        np.savetxt(WORK / "long.csv", np.column_stack([u, y]), "%.6f", ",")
        arguments = "-o", WORK / "model.mat", "--inputs", 1, "--outputs", 2, "--order", 2
        reports = [tpds("identify", WORK / "long.csv", *arguments) for _ in range(3)]
        seconds = statistics.median(report["seconds"] for report in reports)
        print_row(f"{samples:,}", f"{seconds:.2f}", f"{reports[0]['megabytes']:.0f}")


if __name__ == "__main__":
    main()
