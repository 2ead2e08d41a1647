"""What the estimator benchmarks share."""

import time
import warnings

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks._data import load_numeric
from skmeta import DNMClassifier, ELMClassifier

SIX = ["heart", "pima", "ionosphere", "wisconsin", "vehicle", "australian"]


def warm_up():
    """Compile the kernels, which is not timed, and keep to one thread."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    X = np.random.default_rng(0).normal(size=(1000, 2))
    for n_rows in (20, 1000):
        for model in (DNMClassifier(max_iter=60), ELMClassifier(max_evals=20)):
            model.fit(X[:n_rows], X[:n_rows, 0] > 0)
    threadpool_limits(1)


def timed_fit(template, seed, X, y, **options):
    """Return a seeded copy of a model, fitted, and the CPU time that it took."""
    seeds = [key for key in template.get_params() if key.endswith("random_state")]
    model = clone(template).set_params(**dict.fromkeys(seeds, seed))
    start = time.process_time()
    model.fit(X, y, **options)
    return model, time.process_time() - start


def classification(name):
    if name != "generated":
        return load_numeric(name)
    # A curved boundary in four features, and four of noise.
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (3000, 8))
    height = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + X[:, 3] ** 2 - 4 / 3
    return X, height + rng.normal(0, 0.3, 3000) > 0


def mackey_glass():
    """x(t + 6) from x(t), x(t - 6), x(t - 12) and x(t - 18), for t from 118 to 1117."""
    per_unit = 100  # Euler steps
    x = [0.0] * (17 * per_unit) + [1.2]
    for _ in range(1124 * per_unit):
        delayed = x[-1 - 17 * per_unit]
        x.append(x[-1] + (0.2 * delayed / (1 + delayed**10) - 0.1 * x[-1]) / per_unit)
    series, t = np.array(x[17 * per_unit :: per_unit]), np.arange(118, 1118)
    return series[t[:, None] - [0, 6, 12, 18]], series[t + 6]
