"""Times tpds modes beside CalculiX on a bladed disk of about 30,000 dof, and alone on one of over 100,000.

An argument is a deck to take in place of the first, with 24 sectors and one *SELECT CYCLIC SYMMETRY MODES.
"""

import gzip
import re
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

from measure import ROOT, WORK, threads, tpds

sys.path.insert(0, str(ROOT / "examples"))
from blisk_deck import Blisk  # noqa: E402

DIAMETER = 3


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ccx(job: str, deck: str) -> float:
    """CalculiX's CPU seconds on one thread, which wastes none on waiting."""
    (WORK / f"{job}.inp").write_text(deck)
    before = children_seconds()
    settings = [f"{name}={value}" for name, value in threads(1).items()]
    subprocess.run(["env", *settings, "ccx", "-i", job], cwd=WORK, check=True, stdout=subprocess.DEVNULL)
    return children_seconds() - before


def from_export(job: str, deck: str, *arguments: str) -> dict[str, Any]:
    """The report of tpds on matrices that lie beside the deck, with its CPU seconds."""
    ccx(job, deck[: deck.index("*SURFACE")] + "*STEP\n*FREQUENCY,SOLVER=MATRIXSTORAGE\n*END STEP\n")
    (WORK / f"{job}.inp").write_text(deck)
    before = children_seconds()
    report = tpds(arguments[0], WORK / f"{job}.inp", *arguments[1:])
    return report | {"cpu": children_seconds() - before}


def row(work: str, report: dict[str, Any], note: str) -> None:
    figures = f"{report['dof']:,} | {report['cpu']:.0f} | {report['megabytes']:.0f}"
    print(f"| {work} | {figures} | {note} |", flush=True)


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    deck = Blisk(disk=14, blade=22, across=2, axial=16).deck()
    if len(sys.argv) > 1:
        path = Path(sys.argv[1])
        deck = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    print("| Work | dof | CPU seconds | Peak MB | Beside it |\n| --- | --- | --- | --- | --- |")

    ours = from_export("blisk", deck, "modes")
    theirs = ccx("one", re.sub(r"NMIN=\d+, *NMAX=\d+", f"NMIN={DIAMETER}, NMAX={DIAMETER}", deck))
    listed = re.findall(r"^ +\d+ +\d+ +\S+ +\S+ +(\S+) +\S+ *$", (WORK / "one.dat").read_text(), re.MULTILINE)
    gap = max(abs(a / float(b) - 1) for a, b in zip(ours["modes"][DIAMETER]["hz"], listed[::2], strict=True))
    count = len(ours["modes"])
    ratio = f"CalculiX: {theirs:.0f} CPU seconds for one diameter, so {count * theirs / ours['cpu']:.0f}× in all"
    row(f"Ten modes at {count} diameters", ours, f"{ratio}; frequencies within {gap:.0e}")
    if len(sys.argv) > 1:
        return

    model = ["-o", str(WORK / "blisk.mat"), "--band-hz", "200:3000", "--force", "TIP.2", "--watch", "TIP.3"]
    reduced = from_export("blisk", deck, "reduce", *model)
    error = reduced["measured_error"] / reduced["band_gain"]
    row("A model of 200–3,000 Hz", reduced, f"{reduced['states']} states, measured error {error:.0e} of the peak")
    large = from_export("large", Blisk(disk=24, blade=36, across=3, axial=23).deck(), "modes")
    row(f"Ten modes at {count} diameters", large, "")


if __name__ == "__main__":
    main()
