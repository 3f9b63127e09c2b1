"""Checks that includes run one way through the folders of include/tpds, and that the back end stays in linalg."""

import re
import sys
from pathlib import Path

HEADERS = Path(__file__).resolve().parent.parent / "include/tpds"
LEVELS = {"core": 0, "linalg": 1, "tensor": 2, "system": 3, "reduce": 4, "cyclic": 5, "io": 5, "mpi": 5}
KNOW_THE_BACK_END = {
    "core/abi.hpp",
    "linalg/backend.hpp",
    "linalg/backend/thread_scope.hpp",
    "linalg/sparse_solver.hpp",
}


def faults(header: Path) -> list[str]:
    name, text = str(header.relative_to(HEADERS)), header.read_text()
    folder = name.split("/")[0]
    found = [
        f"{name} includes from {other}/, which is not below it"
        for other in re.findall(r'#include ["<]tpds/(\w+)/', text)
        if other != folder and LEVELS[other] >= LEVELS[folder]
    ]
    if re.search(r"^#.*TPDS_USE_LAPACK", text, re.MULTILINE) and name not in KNOW_THE_BACK_END:
        found.append(f"{name} asks which back end is on")
    if re.search(r"inline (namespace )?TPDS_ABI", text) and "tpds/core/abi.hpp" not in text:
        found.append(f"{name} uses TPDS_ABI without including core/abi.hpp")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(fault for header in sorted(HEADERS.glob("*/**/*.hpp")) for fault in faults(header)) or None)
