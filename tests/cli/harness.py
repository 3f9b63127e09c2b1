"""Runs the command line in a scratch folder, and evaluates systems with NumPy alone."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

TPDS = os.environ["TPDS"]
DATA = Path(os.environ.get("TPDS_DATA_DIR", "absent"))


def bcirc(tensor):
    tensor = tensor if tensor.ndim == 3 else tensor[:, :, None]
    s = tensor.shape[2]
    return np.block([[tensor[:, :, (i - j) % s] for j in range(s)] for i in range(s)])


def transfer(system, z=0.6 + 0.9j):
    a, b, c = (bcirc(system[name]) for name in "ABC")
    e = bcirc(system["E"]) if "E" in system else np.eye(len(a))
    return c @ np.linalg.solve(z * e - a, b) + (bcirc(system["D"]) if "D" in system else 0)


def random_system(n=5, inputs=2, outputs=3, s=4, seed=1):
    """Entries are small multiples of 1/64, which every number type and text format holds exactly."""
    draw = np.random.default_rng(seed).integers
    return {
        "A": draw(-8, 9, (n, n, s)) / 64,
        "B": draw(-4, 5, (n, inputs, s)) * 1.0,
        "C": draw(0, 2, (outputs, n, s)) * 1.0,
    }


def respond(system, inputs):
    """The outputs from rest, for inputs of size m x h x s x N."""
    a, b, c = (bcirc(system[name]) for name in "ABC")
    _, h, s, count = inputs.shape
    x, outputs = np.zeros((len(a), h)), []
    for t in range(count):
        outputs.append((c @ x).reshape(s, -1, h).transpose(1, 2, 0))
        x = a @ x + b @ np.vstack(inputs[..., t].transpose(2, 0, 1))
    return np.stack(outputs, axis=3)


def markov(system, count):
    _, m, s = system["B"].shape
    pulse = np.zeros((m, m, s, count + 1))
    pulse[:, :, 0, 0] = np.eye(m)
    return respond(system, pulse)[..., 1:]


def cells(tensor, convert=scipy.sparse.csc_matrix):
    result = np.empty(tensor.shape[2], dtype=object)
    for k in range(len(result)):
        result[k] = convert(tensor[:, :, k])
    return result


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="tpds é '`$ ")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "out.mat"

    def save(self, variables, name="in.mat", **options):
        scipy.io.savemat(self.folder / name, variables, appendmat=False, **options)
        return self.folder / name

    def call(self, *arguments, **options):
        command = [TPDS, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)

    def report(self, *arguments, **options):
        result = self.call(*arguments, "--json", **options)
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def model(self, command, path, *arguments):
        self.last = self.report(command, path, "-o", self.out, *arguments)
        return scipy.io.loadmat(self.out)

    def assert_same(self, found, expected, tolerance=1e-11):
        gap = np.linalg.norm(transfer(found) - transfer(expected))
        self.assertLessEqual(gap, tolerance * np.linalg.norm(transfer(expected)))

    def assert_refused(self, words, *arguments, status=1, **options):
        """One line with these words, nothing on standard output, and no file touched or left."""
        self.out.write_bytes(b"earlier")
        before = sorted(self.folder.iterdir())
        result = self.call(*arguments, **options)
        self.assertEqual((result.returncode, result.stdout, result.stderr.count("\n")), (status, "", 1), result)
        for word in words:
            self.assertIn(word, result.stderr)
        self.assertEqual((self.out.read_bytes(), sorted(self.folder.iterdir())), (b"earlier", before))
