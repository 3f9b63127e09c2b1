"""The main table: tpds beside SciPy, SLICOT, pyMOR and BLAS."""

import json
import statistics
from importlib.metadata import version
from pathlib import Path

import scipy.io
from measure import (
    BIN,
    CORES,
    DATA,
    ROUNDS,
    Contender,
    dense_systems,
    markov_parameters,
    milliseconds,
    print_header,
    print_row,
    race,
    random_system,
    run,
    save,
    threads,
)

kernels_seen: set[str] = set()


def print_pair(work: str, full: Path, ours: Contender, peer: Contender) -> None:
    count = peer.settings["OMP_NUM_THREADS"]
    print_row(
        work,
        f"{peer.name} ({count})",
        milliseconds(ours.rounds),
        milliseconds(peer.rounds),
        f"{peer.seconds / ours.seconds:.3g}",
        f"{ours.megabytes:.0f} / {peer.megabytes:.0f}",
        f"{ours.error(full):.2e} / {peer.error(full):.2e}",
    )
    kernels_seen.update(f"{side.name}: {side.blas}" for side in (ours, peer))


def tbt_rows() -> None:
    for name, path, order in dense_systems():
        ours = Contender("tpds", "double", "tbt", path, order)
        peers = [
            Contender("SciPy by slices", "peer", "tbt", path, order),
            Contender("SLICOT by slices", "peer", "slicot_slices", path, order),
        ]
        race([ours, *peers])
        print_pair(f"T-BT, {name}", path, ours, peers[0])
        print_pair("the same", path, ours, peers[1])


def against_scipy(work: str, full: Path, method: str, data: Path) -> None:
    ours = Contender("tpds", "double", method, data)
    peer = Contender("SciPy by slices", "peer", method, data)
    race([ours, peer])
    print_pair(work, full, ours, peer)


def paper_rows() -> None:
    system = random_system(100, 9)
    paper = save("paper", system)
    ours, single, eigen = (Contender("tpds", variant, "tbt", paper) for variant in ("double", "float", "eigen"))
    by_slices = Contender("SciPy by slices", "peer", "tbt", paper)
    slicot = Contender("SLICOT, unfolded", "peer", "slicot", paper, 180)
    race([ours, by_slices, slicot, single, eigen])
    print_pair("T-BT, the paper's A", paper, ours, slicot)
    print_pair("the same, in float", paper, single, by_slices)
    print_pair("the same, on Eigen alone", paper, eigen, by_slices)
    against_scipy("T-BPOD, 100×100×9, T = L = 19", paper, "tbpod", paper)
    against_scipy("T-ERA, 5×5×9, T = L = 19", paper, "tera", save("markov", {"Z": markov_parameters(system, 40)}))


def product_row() -> None:
    options = ("format=json", "filter=product|gemm", f"repetitions={ROUNDS}", "enable_random_interleaving=true")
    output, _, _ = run([BIN / "kernels", *(f"--benchmark_{option}" for option in options)])
    rounds: dict[str, list[float]] = {}
    for entry in json.loads(output)["benchmarks"]:
        if entry["run_type"] == "iteration":
            rounds.setdefault(entry["run_name"], []).append(entry["real_time"] / 1000)
    ours = rounds.pop("t_product/real_time")
    blas = min(rounds.values(), key=statistics.median)
    ratio = f"{statistics.median(blas) / statistics.median(ours):.3g}"
    print_row("t-product, 512×512×16", f"bare GEMM ({CORES})", milliseconds(ours), milliseconds(blas), ratio, "", "")


def iss_rows() -> None:
    if not (DATA / "slicot/iss.mat").exists():
        print_row("BT on iss.mat", f"left out: it is not in {DATA}/slicot (TPDS_DATA_DIR)", *[""] * 5)
        return
    published = scipy.io.loadmat(DATA / "slicot/iss.mat")
    iss = save("iss", {part: published[part].toarray() for part in "ABC"} | {"Ts": 0})
    ours = Contender("tpds", "double", "bt", iss, 30)
    peers = [Contender(name, "peer", key, iss, 30) for name, key in (("SLICOT", "slicot"), ("pyMOR", "pymor"))]
    race([ours, *peers])
    for peer in peers:
        print_pair("BT on iss.mat, order 30", iss, ours, peer)


def thread_row() -> None:
    path = save("wide", random_system(200, 32, 0.8))
    two, one = (Contender("tpds", "double", "tbt", path, settings=threads(count)) for count in (2, 1))
    race([two, one])
    print_pair("T-BT, 200×200×32, radius 0.8, two threads", path, two, one)


def main() -> None:
    processor = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line)
    print(f"{processor.split(': ')[1]}, {CORES} cores; {run([BIN / 'tpds', '--version'])[0].splitlines()[0]}")
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "slycot", "pymor")))
    print_header("Work", "Peer (threads)", "tpds, ms", "Peer, ms", "Ratio", "Peak MB", "Relative error")
    tbt_rows()
    paper_rows()
    product_row()
    iss_rows()
    thread_row()
    print("\nBLAS kernels:", *sorted(kernels_seen), sep="\n  ")


if __name__ == "__main__":
    main()
