"""This checkout beside an earlier commit, to show what a change did to the speed. Usage: earlier.py COMMIT"""

import statistics
import subprocess
import sys
from pathlib import Path

from measure import BIN, ROOT, WORK, Contender, dense_systems, milliseconds, print_header, print_row, race, run


def build(revision: str) -> Path:
    """Builds that commit's own contenders, and returns their folder."""
    commit = run(["git", "-C", ROOT, "rev-parse", "--verify", f"{revision}^{{commit}}"])[0].strip()
    source = WORK / commit
    source.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
    folder = source / "earlier"
    run(["cmake", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=Release", "-DTPDS_BUILD_BENCHMARKS=ON"])
    run(["cmake", "--build", folder, "--parallel", 2, "--target", "contender_double", "example_million_states"])
    return folder / "bin"


def print_times(work: str, now: list[float], then: list[float], megabytes: tuple[float, float]) -> None:
    ratio = statistics.median(then) / statistics.median(now)
    print_row(work, milliseconds(now), milliseconds(then), f"{ratio:.2f}", "{:.0f} / {:.0f}".format(*megabytes))


def main(revision: str) -> None:
    folders = (BIN, build(revision))
    print_header("Work", "Now, ms", f"{revision}, ms", "Ratio", "Peak MB")
    for name, path, order in dense_systems():
        now, then = (Contender("tpds", "double", "tbt", path, order, folder=folder) for folder in folders)
        race([now, then], 9)
        print_times(f"T-BT, {name}", now.rounds, then.rounds, (now.megabytes, then.megabytes))
    rounds = [[run([folder / "million_states"]) for folder in folders] for _ in range(2)]
    ours, theirs = ([seconds for _, seconds, _ in side] for side in zip(*rounds, strict=True))
    print_times("Heat, 1,280,000 states", ours, theirs, (rounds[0][0][2], rounds[0][1][2]))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
