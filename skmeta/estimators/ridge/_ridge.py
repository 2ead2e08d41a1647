"""Ridge regression with its cross-validated error, a chunk of rows at a time."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from skmeta._typing import FloatArray
from skmeta.estimators.inputs import Rows

# The penalties tried, as shares of the features' total variance.
PENALTIES = np.logspace(-12, 0, 37)
N_GROUP_FOLDS = 5
_NUMBERS_PER_CHUNK = 1_000_000


class Ridge(NamedTuple):
    """A solved ridge regression."""

    coef: FloatArray  # (features, outputs)
    intercept: FloatArray
    l2: float  # the penalty, beside the mean squared error
    error: float  # cross-validated, and averaged over rows and outputs
    sample: Rows  # rows spread evenly over the data,
    held_out: FloatArray  # and what is predicted for each when it is held out


class _Path:
    """The solutions for all penalties, from one eigendecomposition of the features' covariance."""

    def __init__(self, moments: FloatArray, penalties: Callable[[float], FloatArray]) -> None:
        # The moments are those of (1, features) with (1, features, targets).
        n_features, moments = len(moments) - 1, moments / moments[0, 0]
        self.mean, self.target_mean = np.split(moments[0, 1:], [n_features])
        covariance = moments[1:, 1:] - np.outer(self.mean, moments[0, 1:])
        variances, self.basis = np.linalg.eigh(covariance[:, :n_features])
        variances = variances.clip(0)
        self.penalties = penalties(variances.sum() if variances.sum() > 1e-20 else 1.0)
        self.inverse = 1 / (variances[:, None] + self.penalties)
        # (features, penalties, outputs), in the eigenbasis
        self.coefs = self.inverse[:, :, None] * (self.basis.T @ covariance[:, n_features:])[:, None]

    def residuals(
        self, H: FloatArray, targets: FloatArray, weight: FloatArray | None
    ) -> FloatArray:
        """By row, penalty and output. Rows that were fitted, with ``weight``, are each left out.

        Leaving out a row of leverage h divides its residual by 1 - h.
        """
        P = H @ self.basis
        P -= self.mean @ self.basis
        fitted = (P @ self.coefs.reshape(len(self.basis), -1)).reshape(
            len(P), *self.coefs.shape[1:]
        )
        residuals = (targets - self.target_mean)[:, None] - fitted
        if weight is not None:
            leverage = weight[:, None] * (1 + np.square(P, out=P) @ self.inverse)
            residuals /= np.maximum(1 - leverage, 1e-14)[:, :, None]
        return residuals


def solve_ridge(
    features: Callable[[FloatArray], FloatArray],
    n_features: int,
    rows: Rows,
    l2: float | None = None,
    map_chunks: Callable[..., Iterator[Any]] = map,
) -> Ridge:
    """Regress the targets on ``features(X)``, with the penalty ``l2`` or else the best one.

    The error is leave-one-out or, if the rows have groups, that of a few folds of whole groups.
    """
    n_outputs = rows.targets.shape[1]
    size = len(rows.X) * max(n_features, len(PENALTIES) * n_outputs)
    n_chunks = min(-(-size // _NUMBERS_PER_CHUNK), -(-len(rows.X) // 256))
    fold = np.zeros(len(rows.X), dtype=int)
    if rows.group is not None:  # Always the same folds, so that errors can be compared.
        fold = rows.folds(N_GROUP_FOLDS, np.random.default_rng(0))
    n_folds = fold.max() + 1
    chunks = [
        (k, rows.take(index))
        for first in range(n_chunks)
        for k in range(n_folds)
        if len(index := np.flatnonzero(fold == k)[first::n_chunks])
    ]
    first_features = features(chunks[0][1].X)
    # Moments about a rough mean lose no digits when the features barely vary.
    origin, target_origin = first_features.mean(axis=0), rows.weight @ rows.targets

    def shifted(chunk: Rows) -> FloatArray:
        return (first_features if chunk is chunks[0][1] else features(chunk.X)) - origin

    def moments(task: tuple[int, Rows]) -> FloatArray:
        chunk = task[1]
        root = np.sqrt(chunk.weight)[:, None]
        H = np.hstack([np.ones_like(root), shifted(chunk)])
        H *= root
        return np.hstack([H.T @ H, H.T @ (root * (chunk.targets - target_origin))])

    def penalties(total_variance: float) -> FloatArray:
        trials = total_variance * PENALTIES
        return trials if l2 is None else np.array([max(l2, trials[0])])

    by_fold = np.zeros((n_folds, 1 + n_features, 1 + n_features + n_outputs))
    for (k, _), part in zip(chunks, map_chunks(moments, chunks), strict=True):
        by_fold[k] += part
    path = _Path(by_fold.sum(axis=0), penalties)
    paths = [path]
    if n_folds > 1:
        others = (np.delete(by_fold, k, axis=0).sum(axis=0) for k in range(n_folds))
        paths = [_Path(each, lambda _: path.penalties) for each in others]

    def held_out(task: tuple[int, Rows]) -> FloatArray:
        k, chunk = task
        weight = chunk.weight if n_folds == 1 else None
        return paths[k].residuals(shifted(chunk), chunk.targets - target_origin, weight)

    errors = np.zeros(len(path.penalties))
    first_residuals: list[FloatArray] = []
    for (_, chunk), residuals in zip(chunks, map_chunks(held_out, chunks), strict=True):
        errors += chunk.weight @ np.einsum("ipo,ipo->ip", residuals, residuals) / n_outputs
        if len(first_residuals) < n_folds:
            first_residuals.append(residuals)
    best = errors.argmin()
    coef = path.basis @ path.coefs[:, best]
    sample = rows.take(
        np.concatenate([np.flatnonzero(fold == k)[::n_chunks] for k in range(n_folds)])
    )
    return Ridge(
        coef,
        target_origin + path.target_mean - (origin + path.mean) @ coef,
        float(path.penalties[best]),
        float(errors[best]),
        sample,
        sample.targets - np.concatenate([residuals[:, best] for residuals in first_residuals]),
    )
