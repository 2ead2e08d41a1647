"""How a neuron's outputs change with some of its inputs, from only the synapses that read them."""

import numpy as np
from scipy.special import log_expit

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators._importances import OutputChange


def output_change(
    synapses: FloatArray, strengths: FloatArray, X: FloatArray, other: FloatArray
) -> OutputChange:
    """For inputs of ``X`` that are replaced by those of ``other``. The slopes are multiplied in."""
    gains, offsets = np.array(synapses.transpose(0, 2, 1), np.float32, order="C")

    def log_passed(values: FloatArray, i: int, dendrites: IntArray) -> FloatArray:
        a = np.outer(gains[i, dendrites], values[:, i].astype(np.float32))
        a -= offsets[i, dendrites, None]
        return np.minimum(a, 0) - np.log1p(np.exp(-np.minimum(abs(a), 30)))

    readers = [np.flatnonzero(row) for row in gains]
    log_z = np.tile((log_expit(-offsets) * (gains == 0)).sum(axis=0)[:, None], len(X))
    for i, dendrites in enumerate(readers):
        log_z[dendrites] += log_passed(X, i, dendrites)

    def change(inputs: list[int]) -> FloatArray:
        touched = np.flatnonzero(gains[inputs].any(axis=0))
        before, after = log_z[touched], log_z[touched]
        for i in inputs:
            difference = log_passed(other, i, readers[i]) - log_passed(X, i, readers[i])
            after[touched.searchsorted(readers[i])] += difference
        z_before, z_after = (np.exp(each.clip(-60, 0)) for each in (before, after))
        return strengths[:, touched] @ (z_after - z_before)

    return change
