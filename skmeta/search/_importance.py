"""How much each parameter mattered among the candidates of a search."""

import numpy as np

from skmeta._blas import one_blas_thread
from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.surrogate import Features, GaussianProcess, fit_hyperparameters, prior

# A Gaussian process takes cubic time in the number of candidates that it knows.
MAX_MODELLED = 400
# One fit of the hyperparameters takes only a few steps, and these start from the prior.
N_FITS = 3
N_SHUFFLES = 10


def parameter_importances(
    table: FloatArray, unordered: BoolArray, scores: FloatArray
) -> FloatArray:
    """Permutation importances under a Gaussian process of the scores, as shares of their sum.

    ``table`` has a row for each candidate and a column for each parameter, with NaN where the
    candidate lacks the parameter. A missing score counts as the lowest.
    """
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(scores))[:MAX_MODELLED]
    low, high, active = np.nanmin(table, axis=0), np.nanmax(table, axis=0), ~np.isnan(table)
    # Missing values are drawn at random, or they would stand in for the choice of the model.
    table = table.copy()
    for column, has in zip(table.T, active.T, strict=True):
        column[~has] = rng.choice(column[has], np.sum(~has))
    table, active, scores = table[rows], active[rows], np.fmax(scores, np.nanmin(scores))[rows]
    scores = (scores - scores.mean()) / (scores.std() or 1)

    features = Features(table, unordered, (low + high) / 2, (high - low) / 2)
    known, theta = features(table), prior(len(unordered))[0]
    effects = np.zeros(len(unordered))
    with one_blas_thread():
        for _ in range(N_FITS):
            theta = fit_hyperparameters(known, features.owners, scores, theta)
        model = GaussianProcess(known, features.owners, scores, theta)
        predicted = model.predict(known)[0]
        for _ in range(N_SHUFFLES):
            for j, has in enumerate(active.T):
                shuffled = table.copy()
                shuffled[has, j] = rng.permutation(table[has, j])
                effects[j] += np.mean((model.predict(features(shuffled))[0] - predicted) ** 2)
    return effects / (effects.sum() or 1)
