"""The command line under the limits and settings that a shell or a batch system gives it."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import unittest

import numpy as np
import scipy.sparse
from harness import DATA, TPDS, Case, cells, random_system, respond


def sparse_ring(side=70, s=3):
    line = scipy.sparse.diags([1, -2, 1], [-1, 0, 1], (side, side))
    n = side * side
    a = cells(np.zeros((1, 1, s)))
    a[:] = [scipy.sparse.kronsum(line, line).tocsc()] + [scipy.sparse.identity(n, format="csc") * 1e-4] * (s - 1)
    draw = np.random.default_rng(1).random
    return {"A": a, "B": draw((n, 1, s)), "C": draw((1, n, s)), "Ts": 0}


@unittest.skipUnless(sys.platform == "linux", "needs Linux")
class Process(Case):
    def test_a_memory_limit_never_hangs_it(self):
        path = self.save(random_system(n=40, s=32))
        statuses = set()
        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            for megabytes in (*range(140, 460, 40), 600, 850, 1500):

                def limit(kind=kind, size=megabytes << 20):
                    resource.setrlimit(kind, (size, size))

                for threads in ([], ["--threads", 64]):
                    result = self.call("info", path, *threads, preexec_fn=limit)
                    statuses.add(result.returncode)
                    if result.returncode != 0:
                        self.assertIn("memory", result.stderr)
            self.assertEqual(result.returncode, 0)
        self.assertEqual(statuses, {0, 1})

    def most_threads(self, *arguments):
        """Without threads of OpenBLAS's own, any second one is OpenMP's, and stays until the end."""
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "4"}
        most = 0
        with subprocess.Popen([TPDS, *map(str, arguments)], env=environment, stdout=subprocess.DEVNULL) as process:
            while process.returncode is None:
                most = max(most, len(os.listdir(f"/proc/{process.pid}/task")))
                try:
                    process.wait(0.005)
                except subprocess.TimeoutExpired:
                    continue
        self.assertEqual(process.returncode, 0)
        return most

    def test_a_thread_limit_holds(self):
        inputs = np.random.default_rng(1).standard_normal((2, 1, 4, 2000))
        ring, records = self.save(sparse_ring()), {"U": inputs, "Y": respond(random_system(), inputs)}
        commands = [
            ("reduce", ring, "-o", self.out, "--order", 6),
            ("compare", ring, self.out),
            ("reduce", self.save(sparse_ring(s=1), "one.mat"), "-o", self.out, "--order", 6),
            ("identify", self.save(records, "log.mat"), "-o", self.out, "--order", 5),
        ]
        if DATA.is_dir() and shutil.which("ccx"):
            commands.append(("modes", DATA / "sector/blisk.inp", "--count", 2))
        for command in commands:
            with self.subTest(command):
                self.assertEqual(self.most_threads(*command, "--threads", 1), 1)
        self.assertLessEqual(self.most_threads(*commands[-1], "--threads", 2), 2)

    @unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
    def test_a_plot_with_sigchld_ignored(self):
        plot = self.folder / "p.png"
        command = ("reduce", self.save(random_system()), "-o", self.out, "--order", 2, "--plot", plot)
        self.report(*command, preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
        self.assertTrue(plot.read_bytes().startswith(b"\x89PNG"))
