"""The DNM's population loss beside NumPy, and how fit time and memory grow.

python -m benchmarks.estimators.speed kernel rows threads
"""

import argparse
import time
import tracemalloc

import numpy as np
import pandas as pd
from sklearn.datasets import make_classification
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import log_loss

from benchmarks._table import print_table
from benchmarks.estimators._common import timed_fit, warm_up
from skmeta import DNMClassifier, ELMClassifier
from skmeta.estimators.dnm._kernels import SIGMOID_SQUARED, population_loss, to_blocks

MODELS = {
    "DNM": DNMClassifier(),
    "ELM": ELMClassifier(),
    "boosting": HistGradientBoostingClassifier(early_stopping=True, max_iter=500),
}


def seconds(function, *args, clock=time.process_time):
    start = clock()
    function(*args)
    return clock() - start


def kernel():
    """100 published neurons of 14 dendrites. The kernel's time includes its conversions."""
    soma = np.tile(np.float32([3] * 14 + [-1.5]), (100, 1, 1))

    def with_numpy(neurons, X, y):
        losses = []
        for w, q in neurons:
            V = (1 / (1 + np.exp(q - w * X[:, None]))).prod(axis=2).sum(axis=1)
            losses.append(np.mean((1 / (1 + np.exp(-3 * (V - 0.5))) - y) ** 2))
        return np.array(losses)

    def with_kernel(neurons, X, y):
        weight = to_blocks(np.full((len(y), 1), 1 / len(y)))[:, 0]
        rows = to_blocks(X), to_blocks(y[:, None]), weight
        return population_loss(neurons.astype(np.float32), soma, *rows, SIGMOID_SQUARED)

    def row(n_rows, n_features):
        rng = np.random.default_rng(0)
        neurons = rng.uniform(-3, 3, (100, 2, 14, n_features))
        neurons[::2, 1] -= 3  # Half are mostly open, so that dendrites fire.
        case = neurons, rng.random((n_rows, n_features)), rng.integers(2, size=n_rows)
        difference = abs(with_kernel(*case) / with_numpy(*case) - 1).max()
        times = [(seconds(with_numpy, *case), seconds(with_kernel, *case)) for _ in range(3)]
        slow, fast = 1000 * np.min(times, axis=0)
        return f"{n_rows:,} by {n_features}", slow, fast, f"{difference:.0e}"

    header = ["Rows by features", "NumPy, ms", "Kernel, ms", "Relative difference"]
    print_table(header, [row(270, 13), row(2000, 30)])


def table(n_rows):
    """Twenty columns, of which one has missing values and one has 100 categories."""
    X, y = make_classification(n_rows, 20, n_informative=10, shuffle=False, random_state=0)
    X[::10, 0] = np.nan
    frame = pd.DataFrame(X).add_prefix("x")
    frame["x1"] = pd.qcut(frame.x1, 100, labels=False).astype(str).astype("category")
    order = np.random.default_rng(0).permutation(n_rows)
    return frame.iloc[order], y[order]


def rows():
    """Peak memory is that of NumPy's arrays and Python's objects, beyond the input."""

    def row(label, n_rows):
        X, y = table(n_rows + 10_000)
        X, X_test, y, y_test = X[:n_rows], X[n_rows:], y[:n_rows], y[n_rows:]
        tracemalloc.start()
        model, elapsed = timed_fit(MODELS[label], 0, X, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return label, n_rows, elapsed, peak / 1e6, log_loss(y_test, model.predict_proba(X_test))

    header = ["", "Rows", "Fit, s", "Peak memory, MB", "Log loss"]
    print_table(header, (row(label, n_rows) for label in MODELS for n_rows in (20_000, 200_000)))


def threads():
    """Wall time on 50,000 rows. It needs two idle cores."""
    X, y = table(50_000)

    def row(cls):
        fits = (cls(n_jobs=n_jobs, random_state=0).fit for n_jobs in (1, 2))
        return cls.__name__, *(seconds(fit, X, y, clock=time.perf_counter) for fit in fits)

    print_table(["", "n_jobs=1, s", "n_jobs=2, s"], map(row, (DNMClassifier, ELMClassifier)))


if __name__ == "__main__":
    tables = {function.__name__: function for function in (kernel, rows, threads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    names = parser.parse_args().tables
    warm_up()
    for name in names:
        tables[name]()
