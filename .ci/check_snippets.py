"""Builds and runs the C++ snippets of the README and the docs, against the tpds::compiled of a finished build.

A snippet with main() is a program. The others of one page form one function, in which each sees the ones before it.
"""

import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDES = "#include <iostream>\n#include <tpds/cyclic.hpp>\n#include <tpds/io.hpp>\n#include <tpds/mpi.hpp>\n"


def programs() -> list[str]:
    whole, functions = [], []
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        snippets = re.findall(r"^```cpp\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
        whole += [snippet for snippet in snippets if "int main(" in snippet]
        parts = [re.sub(r"#include .*", "", snippet) for snippet in snippets if "int main(" not in snippet]
        functions.append(f"// {page.name}\n{{" + "{".join(parts) + "}" * max(1, len(parts)))
    start = "int main(int argc, char** argv) { MPI_Init(&argc, &argv);\n"
    return [INCLUDES + start + "\n".join(functions) + "\nMPI_Finalize(); }", *whole]


def check(source: str) -> None:
    found = subprocess.check_output(
        ["pkg-config", "--cflags", "--libs", "eigen3", "mpi-c", "matio", "libzip"], text=True
    )
    flags = "-std=c++20 -fopenmp -DOMPI_SKIP_MPICXX -DTPDS_USE_LAPACK -DTPDS_HAVE_LIBZIP"
    flags += " -DTPDS_USE_UMFPACK -I/usr/include/suitesparse"
    libraries = f"{found} -lz -lumfpack -lopenblas -lfftw3 -lfftw3f"
    compiled = ["-DTPDS_COMPILED", f"-I{ROOT}/build/compiled/Release", f"{ROOT}/build/libtpds_compiled.a"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "snippet.cpp").write_text(source)
        command = ["g++", *flags.split(), f"-I{ROOT}/include", "snippet.cpp", *compiled, *libraries.split()]
        subprocess.run(command, cwd=folder, check=True)
        subprocess.run(["./a.out"], cwd=folder, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(check, programs()))
