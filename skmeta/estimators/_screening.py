"""Which inputs of a wide table to train on. Hundreds of useless ones drown the few that matter.

Inputs are ranked by forward selection, and cross-validation of a quick model chooses how many stay.
"""

import numpy as np
from scipy.special import chdtri

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import QuickModel

# A table is wide if it has this many inputs, and fewer than this many rows for each.
_MIN_INPUTS, _ROWS_PER_INPUT, _MIN_ROWS = 40, 25, 40
_MAX_ROWS, _MAX_OUTPUTS, _N_FOLDS = 8192, 4, 3
# The steps of forward selection, and the most inputs that one adds.
_MAX_STEPS, _INPUTS_PER_STEP = 8, 8
# Products are tested with so many of the first inputs that were selected.
_MAX_PARTNERS = 24
# The expected number of useless inputs that pass a step's tests.
_FALSE_ALARMS = 1.0
# How many of the next best inputs are tried beside those that passed.
_EXTRA_INPUTS = (2, 16, 64)


def screen_inputs(rows: Rows, rng: np.random.Generator) -> IntArray:
    """The sorted indices of the inputs to keep: all of them, unless fewer are clearly better."""
    everything = np.arange(rows.X.shape[1])
    is_wide = len(everything) >= max(_MIN_INPUTS, rows.n_effective / _ROWS_PER_INPUT)
    if not is_wide or rows.n_effective < _MIN_ROWS:
        return everything
    rows = rows.sample(_MAX_ROWS, rng)
    extras = [len(everything), *(extra for extra in _EXTRA_INPUTS if 2 * extra < len(everything))]
    fold, errors = rows.folds(_N_FOLDS, rng), np.zeros((len(extras), len(rows.X)))
    if not fold.any():
        return everything
    for k in range(fold.max() + 1):
        train, held_out = rows.take(fold != k).normalised(), rows.take(fold == k)
        ranking, n_passed = _rank(train, rng)
        for error, extra in zip(errors, extras, strict=True):
            kept = ranking[: n_passed + extra]
            outputs = QuickModel(train._replace(X=train.X[:, kept]), rng)(held_out.X[:, kept])
            error[fold == k] = held_out.weight * np.square(outputs - held_out.targets).sum(axis=1)
    # The most inputs whose error is within one standard error of the least.
    excess = errors - errors[errors.sum(axis=1).argmin()]
    is_close = excess.sum(axis=1) <= excess.std(axis=1) * np.sqrt(len(rows.X))
    if (extra := max(np.array(extras)[is_close])) == len(everything):
        return everything
    ranking, n_passed = _rank(rows, rng)
    return np.sort(ranking[: n_passed + extra])


def _rank(rows: Rows, rng: np.random.Generator) -> tuple[IntArray, int]:
    """All inputs, best first, and how many of them passed a test.

    Each step tests every input, its absolute value, and its product with each selected input
    against the residuals of a model on the selected ones.
    """
    X = (rows.X - rows.weight @ rows.X).astype(np.float32)
    squares = X * X
    bends = abs(X) - (rows.weight @ abs(X)).astype(np.float32)
    bend_squares = bends * bends
    design_effect = rows.n_effective / rows.n_independent()
    selected, residuals = np.arange(0), rows.targets - rows.weight @ rows.targets
    for _ in range(_MAX_STEPS):
        if residuals.shape[1] > _MAX_OUTPUTS:
            residuals = residuals @ np.linalg.eigh(residuals.T @ residuals)[1][:, -_MAX_OUTPUTS:]
        errors = (len(X) * rows.weight * residuals.T).astype(np.float32)
        single = np.vstack(
            [_z_squared(errors, X, squares), _z_squared(errors, bends, bend_squares)]
        )
        scores = single.max(axis=0) / design_effect - _threshold(single.size)
        if len(selected):
            products = errors[:, None] * X[:, selected[:_MAX_PARTNERS]].T
            paired = _z_squared(products.reshape(-1, len(X)), X, squares)
            scores = np.maximum(
                scores, paired.max(axis=0) / design_effect - _threshold(paired.size)
            )
        scores[selected] = -np.inf
        best = np.argsort(-scores, kind="stable")[:_INPUTS_PER_STEP]
        if not len(passed := best[scores[best] > 0]):
            break
        selected = np.append(selected, passed)
        part = rows._replace(X=rows.X[:, selected])
        residuals = rows.targets - QuickModel(part, rng)(part.X)
    rest = np.argsort(-scores, kind="stable")
    return np.append(selected, rest[~np.isin(rest, selected)]), len(selected)


def _z_squared(errors: FloatArray, features: FloatArray, squares: FloatArray) -> FloatArray:
    """The score test (sum e f)^2 / sum (e f)^2 for each row e of errors and column f."""
    return np.square(errors @ features) / (np.square(errors) @ squares + 1e-20)


def _threshold(n_tests: int) -> float:
    return float(chdtri(1, _FALSE_ALARMS / 2 / n_tests))
