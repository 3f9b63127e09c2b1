"""The peers' side of the comparison. Usage: peers.py METHOD IN.mat OUT.mat ORDER HORIZON

Like contender.cpp, it times the trip from arrays to arrays, saves the model and prints the times as JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
import scipy.io
import scipy.linalg
import scipy.sparse
import threadpoolctl
from numpy.typing import NDArray

Array = NDArray[Any]
Model = tuple[Array, Array, Array]
Method = Callable[[], Model]


def by_slices(tensors: list[Array], reduce_slice: Callable[..., Model]) -> Model:
    """Runs on half the spectrum, in real arithmetic on the real slices."""
    s = tensors[0].shape[2]
    spectra = [np.moveaxis(scipy.fft.rfft(tensor, axis=2), 2, 0) for tensor in tensors]
    results = []
    for j in range(s // 2 + 1):
        is_real = j == 0 or 2 * j == s
        results.append(reduce_slice(*(np.ascontiguousarray(x[j].real if is_real else x[j]) for x in spectra)))
    a, b, c = (scipy.fft.irfft(np.stack(parts, axis=2), s, axis=2) for parts in zip(*results, strict=True))
    return a, b, c


def leading_triplets(hankel: Array, order: int) -> Model:
    u, values, vh = scipy.linalg.svd(hankel, full_matrices=False, check_finite=False)
    return u[:, :order], np.sqrt(values[:order]), vh[:order].conj().T


def project(model: Model, reach: Array, sight: Array, order: int) -> Model:
    a, b, c = model
    u, roots, v = leading_triplets(sight.conj().T @ reach, order)
    p, qh = reach @ (v / roots), (sight @ (u / roots)).conj().T
    return qh @ a @ p, qh @ b, c @ p


def gramian_factor(a: Array, b: Array) -> Array:
    values, vectors = np.linalg.eigh(scipy.linalg.solve_discrete_lyapunov(a, b @ b.conj().T))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def snapshots(a: Array, x: Array, horizon: int) -> Array:
    terms = [x]
    for _ in range(horizon):
        terms.append(a @ terms[-1])
    return np.hstack(terms)


def era_slice(z: Array, order: int, horizon: int) -> Model:
    rows, cols, _ = z.shape
    steps = np.add.outer(np.arange(horizon + 1), np.arange(horizon + 1))
    hankel, later = (z[:, :, steps + k].transpose(2, 0, 3, 1).reshape(rows * (horizon + 1), -1) for k in (0, 1))
    u, roots, v = leading_triplets(hankel, order)
    return (u / roots).conj().T @ later @ (v / roots), (v[:cols] * roots).conj().T, u[:rows] * roots


def scipy_method(name: str, data: dict[str, Any], order: int, horizon: int) -> Method:
    if name == "tera":
        return lambda: by_slices([data["Z"]], lambda z: era_slice(z, order, horizon))

    def factor(a: Array, b: Array) -> Array:
        return gramian_factor(a, b) if name == "tbt" else snapshots(a, b, horizon)

    def reduce_slice(a: Array, b: Array, c: Array) -> Model:
        return project((a, b, c), factor(a, b), factor(a.conj().T, c.conj().T), order)

    return lambda: by_slices([data[part] for part in "ABC"], reduce_slice)


def unfolded(tensor: Array) -> Any:
    """The block circulant matrix of a tensor, or of a cell array of sparse slices."""
    if tensor.dtype == object:
        s = tensor.size
        shifts = (scipy.sparse.csc_matrix(np.roll(np.eye(s), k, axis=0)) for k in range(s))
        return sum(scipy.sparse.kron(x, y, "csc") for x, y in zip(shifts, tensor.ravel(), strict=True))
    tensor = np.atleast_3d(tensor)
    s = tensor.shape[2]
    return np.asfortranarray(np.block([[tensor[:, :, (i - j) % s] for j in range(s)] for i in range(s)]))


def slicot_bt(model: Model, is_discrete: bool, states: int) -> Model:
    import slycot

    sizes = (*model[1].shape, len(model[2]))
    # A generous workspace lets its LAPACK calls use their blocked forms.
    work = 6 * sizes[0] ** 2 + 1000 * sizes[0]
    _, a, b, c, _ = slycot.ab09ad("D" if is_discrete else "C", "B", "N", *sizes, *model, nr=states, ldwork=work)
    return a, b, c


def real_form(x: Array) -> Array:
    return np.block([[x.real, -x.imag], [x.imag, x.real]])


def slicot_slice(a: Array, b: Array, c: Array, is_discrete: bool, order: int) -> Model:
    """SLICOT is real, so it gets a complex slice as the real system of twice the size, and twice the order.

    Every slice comes back with that many states. Halving them again is left out, to SLICOT's advantage.
    """
    if np.iscomplexobj(a):
        inputs, outputs = b.shape[1], len(c)
        a, b, c = slicot_bt((real_form(a), real_form(b), real_form(c)), is_discrete, 2 * order)
        b, c = b[:, :inputs], c[:outputs] + 1j * c[outputs:]
    else:
        a, b, c = slicot_bt((a, b, c), is_discrete, order)
    if (lacking := 2 * order - len(a)) == 0:
        return a, b, c
    return (
        scipy.linalg.block_diag(a, (0 if is_discrete else -1) * np.eye(lacking)),
        np.pad(b, ((0, lacking), (0, 0))),
        np.pad(c, ((0, 0), (0, lacking))),
    )


def pymor_method(model: Model, states: int) -> Method:
    from pymor.core.logger import set_log_levels
    from pymor.models.iosys import LTIModel
    from pymor.reductors.bt import BTReductor

    set_log_levels({"pymor": "ERROR"})

    def run() -> Model:
        # A new model each time, or pyMOR would reuse its cached Gramians.
        a, b, c, _, e = BTReductor(LTIModel.from_matrices(*model)).reduce(states).to_matrices()
        return (a, b, c) if e is None else (np.linalg.solve(e, a), np.linalg.solve(e, b), c)

    return run


def choose(name: str, data: dict[str, Any], order: int, horizon: int) -> Method:
    is_discrete = data["Ts"].item() != 0
    if name == "slicot_slices":
        return lambda: by_slices(
            [data[part] for part in "ABC"], lambda a, b, c: slicot_slice(a, b, c, is_discrete, order)
        )
    if name not in ("slicot", "pymor"):
        return scipy_method(name, data, order, horizon)
    # For these two the order counts all the states, and unfolding is not timed.
    a, b, c = (unfolded(data[part]) for part in "ABC")
    return (lambda: slicot_bt((a, b, c), is_discrete, order)) if name == "slicot" else pymor_method((a, b, c), order)


def main() -> None:
    name, source, target, order, horizon = sys.argv[1:]
    data = scipy.io.loadmat(source)
    method = choose(name, data, int(order), int(horizon))
    seconds: list[float] = []
    while sum(seconds) < 0.7:
        start = time.perf_counter()
        a, b, c = method()
        seconds.append(time.perf_counter() - start)
    scipy.io.savemat(target, {"A": a, "B": b, "C": c, "Ts": data["Ts"]})
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"]
    kernels = sorted({f"{pool['internal_api']} {pool['version']} {pool.get('architecture')}" for pool in pools})
    print(json.dumps({"blas": " + ".join(kernels), "seconds": seconds}))


if __name__ == "__main__":
    main()
