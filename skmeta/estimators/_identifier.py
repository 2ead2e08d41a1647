"""Telling the subjects of the training data from new ones, which need another model."""

from typing import TypedDict

import numpy as np
from scipy.spatial import KDTree

from skmeta._typing import BoolArray, FloatArray
from skmeta.estimators._subjects import Subjects
from skmeta.estimators.inputs import fit_scaling, group_means, groups_of, rescale

# The share of the training rows that lie within the radius of their subject's centre.
_COVERAGE = 0.98
# The share of new subjects that may be taken for known ones, and the rows that estimate it.
_MAX_MISTAKEN, _N_ROWS = 0.03, 1024
# In standard deviations: more than the rounding error of a mean of equal values.
_MIN_RADIUS = 1e-10


class Identifier(TypedDict):
    """Plain data, since fitted estimators hold it."""

    columns: list[int]
    offset: FloatArray
    scale: FloatArray
    centres: FloatArray  # of the known subjects, in those columns, standardised
    radius: float
    knows_missing: bool  # Whether it is one column, and training showed what its absence means.


def fit_identifier(
    values: FloatArray, subjects: Subjects, rng: np.random.Generator
) -> Identifier | None:
    """How to recognise the subjects in a table's values, unless new ones would pass for them."""
    is_complete = ~np.isnan(values[:, subjects.columns]).any(axis=1)
    if not is_complete.any():
        return None
    X, group = values[np.ix_(is_complete, subjects.columns)], groups_of(subjects.group[is_complete])
    offset, scale = fit_scaling(X, np.full(len(X), 1 / len(X)), "standard")
    X = rescale(X, offset, scale)
    centres = group_means(X, group)
    radius = _MIN_RADIUS + float(np.quantile(np.linalg.norm(X - centres[group], axis=1), _COVERAGE))
    if X.shape[1] > 1:
        # New subjects are imitated by shuffled columns, and by rows without their own centre.
        tree, sample = KDTree(centres), rng.permutation(X)[:_N_ROWS]
        own_share = float(len(centres)) ** (1 - X.shape[1])  # Shuffling may restore a subject.
        for points, rank in [(rng.permuted(sample, axis=0), 1), (sample, 2)]:
            distances = tree.query(points, [rank], distance_upper_bound=radius)[0]
            if np.isfinite(distances).mean() > _MAX_MISTAKEN + own_share:
                return None
    return Identifier(
        columns=subjects.columns,
        offset=offset,
        scale=scale,
        centres=centres,
        radius=radius,
        knows_missing=X.shape[1] == 1 and not is_complete.all(),
    )


def is_known(identifier: Identifier, values: FloatArray) -> BoolArray:
    """Which rows of a table's values are of a known subject."""
    X = rescale(values[:, identifier["columns"]], identifier["offset"], identifier["scale"])
    known, is_complete = np.full(len(X), identifier["knows_missing"]), ~np.isnan(X).any(axis=1)
    tree, radius = KDTree(identifier["centres"]), identifier["radius"]
    known[is_complete] = np.isfinite(tree.query(X[is_complete], distance_upper_bound=radius)[0])
    return known
