"""The output layer of a machine of fixed size for counts: a penalised Poisson regression."""

import numpy as np
from sklearn.utils import gen_batches

from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.estimators._losses import PoissonLoss
from skmeta.estimators.elm._output_layer import OutputProblem
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import ACTIVATIONS, N_GROUP_FOLDS

# The penalties tried in turn, as shares of the nodes' total variance.
_PENALTIES = np.logspace(0, -7, 15)
_N_STEPS, _N_RESTARTS = 5, 3
_CHUNK_ROWS = 4096


def solve_poisson(
    weights: FloatArray, biases: FloatArray, activation: str, rows: Rows, l2: float | None
) -> tuple[FloatArray, FloatArray, float, float]:
    """The coefficients and intercepts, the penalty, and the cross-validated mean deviance.

    Without ``l2``, the penalty falls for as long as that deviance does.
    """
    check_size(f"A Poisson regression on {len(biases):,} hidden nodes", len(biases) * len(rows.X))
    H, loss = np.ones((1 + len(biases), len(rows.X)), np.float32), PoissonLoss()
    for part in gen_batches(len(rows.X), _CHUNK_ROWS):
        H[1:, part] = ACTIVATIONS[activation](rows.X[part] @ weights + biases).T
    targets, weight = rows.targets.astype(np.float32), rows.weight.astype(np.float32)
    means = H[1:] @ weight
    H[1:] -= means[:, None]
    penalties = max(np.einsum("ni,ni,i->", H[1:], H[1:], weight), 1e-6) * _PENALTIES

    def fitted(weight: FloatArray, l2: float, start: FloatArray) -> FloatArray:
        problem = OutputProblem(
            lambda: [(H, slice(None))], targets, weight / weight.sum(), loss, start
        )
        return problem.solve(np.r_[0, np.full(len(biases), l2)], _N_STEPS)

    start = np.vstack([loss.constant(targets, weight), np.zeros((len(biases), targets.shape[1]))])
    fold = rows.folds(N_GROUP_FOLDS, np.random.default_rng(0))
    coefs, outputs = [start] * (fold.max() + 1), np.tile(start[0], (len(fold), 1))
    trials: list[tuple[float, float, FloatArray]] = []
    for penalty in penalties if l2 is None else [*penalties[penalties > l2], l2]:
        for k in range(len(coefs)) if len(coefs) > 1 else ():
            coefs[k] = fitted(weight * (fold != k), penalty, coefs[k])
            outputs[fold == k] = H[:, fold == k].T @ coefs[k]
        trials.append((loss.reported(outputs, targets, weight), penalty, np.mean(coefs, axis=0)))
        if l2 is None and len(trials) > 2 and trials[-1][0] > trials[-2][0] > trials[-3][0]:
            break
    error, l2, coef = min(trials, key=lambda trial: trial[0]) if l2 is None else trials[-1]
    for _ in range(_N_RESTARTS):
        coef = fitted(weight, l2, coef)
    return coef[1:], coef[0] - means @ coef[1:], float(l2), error
