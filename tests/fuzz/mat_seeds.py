"""Writes the MAT fuzzer's first inputs into the folder mat/ of the working directory."""

import numpy as np
import scipy.io
import scipy.sparse

arrays = {"A": np.eye(2) * 1j, "S": scipy.sparse.csc_matrix(np.tri(2)), "t": "text"}
scipy.io.savemat("mat/v4.mat", arrays, format="4")
for name, value in (arrays | {"c": np.array([np.ones(2), np.ones(1)], dtype=object), "s": arrays}).items():
    for compressed in (False, True):
        scipy.io.savemat(f"mat/{name}{compressed}.mat", {name: value}, do_compression=compressed)
