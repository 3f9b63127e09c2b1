"""Sparse systems, long records, video and MPI. Usage: large.py [heat] [era] [video] [mpi] [pymor]"""

import subprocess
import sys
from pathlib import Path

from measure import (
    BIN,
    DATA,
    WORK,
    Contender,
    markov_parameters,
    print_header,
    print_row,
    random_system,
    run,
    save,
    threads,
    tpds,
)

OUT = WORK / "result.mat"


def heat_file(side: int, sectors: int) -> Path:
    run([BIN / "write_heat", WORK / "heat.mat", side, sectors])
    return WORK / "heat.mat"


def heat() -> None:
    report = tpds("reduce", heat_file(60, 32), "-o", OUT, "--tol", 1e-5)
    print(
        f"\ntpds reduce, 60×60×32: {report['seconds']:.1f} s, {report['megabytes']:.0f} MB, {report['states']} states"
    )
    output, _, megabytes = run([BIN / "million_states"])
    print(f"\n{output}peak memory: {megabytes:.0f} MB")


def era() -> None:
    system = random_system(24, 3, 0.98, 80)
    report = tpds("identify", save("long", {"Z": markov_parameters(system, 640)}), "-o", OUT, "--tol", 1e-10)
    error = tpds("compare", save("long-system", system), OUT)["relative_error"]
    print(f"\nT-ERA on 640 frames of 80×80×3: ranks {report['ranks']}, relative error {error:.1e}, ", end="")
    print(f"{report['seconds']:.1f} s, {report['megabytes']:.0f} MB")


def video() -> None:
    clip = ("video", DATA / "video/car-detection.mp4", "-o", OUT, "--order", 40, "--start", 4.5, "--frames", 42)
    print_header("42 frames, order 40", "SVD", "T-ERA, s", "In all, s", "Peak MB", "PSNR, dB")
    for size, svd in (("160x120", "iterative"), ("160x120", "dense"), ("768x432", "iterative")):
        report = tpds(*clip, "--size", size, "--svd", svd)
        figures = (f"{report[key]:.2f}" for key in ("identify_seconds", "seconds"))
        print_row(size, svd, *figures, f"{report['megabytes']:.0f}", f"{report['psnr']:.2f}")


def mpi() -> None:
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for ranks in (1, 2):
        output, _, _ = run(["mpirun", "-n", ranks, BIN / "mpi_heat", 60, 64], threads(1) | as_root)
        print(f"\n{ranks} ranks of one thread:", *output.splitlines()[-2:], sep="\n")


def pymor() -> None:
    """Grows the model until pyMOR needs more than ten minutes. It keeps as many states as tpds does."""
    print_header("Grid", "States", "Kept", "tpds, s", "pyMOR, s", "Ratio", "Peak MB", "Sampled error")
    for side, sectors in ((20, 16), (20, 32), (25, 32), (30, 32), (40, 32), (60, 32)):
        path = heat_file(side, sectors)
        ours = tpds("reduce", path, "-o", OUT, "--tol", 1e-5, "--sparse")
        peer = Contender("pyMOR", "peer", "pymor", path, ours["states"])
        if sectors == 16:
            peer.tune()
            settings = peer.settings
        start = (f"{side}×{side}×{sectors}", str(ours["full_states"]), str(ours["states"]), f"{ours['seconds']:.2f}")
        try:
            seconds = peer.once(settings, ("timeout", "610"))
        except subprocess.CalledProcessError as failure:
            if failure.returncode != 124:
                raise
            print_row(*start, "over 600", "", "", "")
            return
        errors = (tpds("compare", path, result, "--sparse")["relative_error"] for result in (OUT, peer.result))
        memory = f"{ours['megabytes']:.0f} / {peer.megabytes:.0f}"
        print_row(
            *start, f"{seconds:.0f}", f"{seconds / ours['seconds']:.0f}", memory, " / ".join(f"{e:.1e}" for e in errors)
        )


if __name__ == "__main__":
    WORK.mkdir(parents=True, exist_ok=True)
    parts = {part.__name__: part for part in (heat, era, video, mpi, pymor)}
    for name in sys.argv[1:] or parts:
        parts[name]()
