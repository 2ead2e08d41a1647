"""A categorical column as numbers: one-hot columns for common categories, and target encoding."""

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.inputs._rows import Rows

# One-hot columns let categories interact with other features. All categories get one if they are
# few, and else the commonest of those that have this many rows and this share of the rows.
_FEW_CATEGORIES, _MAX_ONE_HOT, _MIN_ROWS, _MIN_SHARE = 12, 64, 15, 0.002
# A large table gets fewer such columns, so that they take this many numbers at most.
_MAX_ONE_HOT_SIZE = 10_000_000
# With more categories than this, the column is also target encoded.
_MAX_CATEGORIES_WITHOUT_ENCODING = 4
# The encodings of more outputs than this are reduced to their principal components.
_MAX_ENCODINGS = 8
# In a category of this many rows or groups, no one of them can be read from the mean.
_COMMON = 100
_N_FOLDS = 10


def slots(codes: FloatArray, n_categories: int) -> IntArray:
    """Each row's place in a look-up table: the categories, then missing, then all unseen."""
    return np.nan_to_num(codes, nan=n_categories).astype(int) % (n_categories + 2)


def count_groups(slot: IntArray, n_slots: int, group: IntArray | None) -> IntArray:
    """In how many groups each slot occurs or, without groups, in how many rows."""
    if group is not None:
        slot = np.unique(group * n_slots + slot) % n_slots
    return np.bincount(slot, minlength=n_slots)


def fit_one_hot(
    slot: IntArray, n_slots: int, n_columns: int, group: IntArray | None
) -> tuple[FloatArray, IntArray]:
    """The look-up table of the one-hot columns, and the slot that each stands for.

    ``n_columns`` is how many categorical columns share the memory for them.
    """
    counts = np.bincount(slot, minlength=n_slots)
    present = np.flatnonzero(counts)
    if len(present) <= 2:
        chosen = present[-1:]
    elif len(present) <= _FEW_CATEGORIES:
        chosen = present
    else:
        limit = min(_MAX_ONE_HOT, _MAX_ONE_HOT_SIZE // (n_columns * len(slot)))
        commonest = np.argsort(-counts, kind="stable")[:limit]
        chosen = np.sort(commonest[counts[commonest] >= max(_MIN_ROWS, _MIN_SHARE * len(slot))])
    if group is not None:  # A category of one group would only name that group.
        chosen = chosen[count_groups(slot, n_slots, group)[chosen] > 1]
    table = (np.arange(n_slots)[:, None] == chosen).astype(float)
    if len(chosen) == len(present) or len(present) == 2:  # An unseen category is then the average.
        table[counts == 0] = counts[chosen] / len(slot)
    return table, chosen


def needs_target_encoding(slot: IntArray) -> bool:
    """Whether one-hot columns alone would be too many."""
    return int(np.count_nonzero(np.bincount(slot))) > _MAX_CATEGORIES_WITHOUT_ENCODING


class TargetEncoding:
    """Each category's mean of the rows' targets, shrunk towards their overall mean."""

    def __init__(
        self, rows: Rows, rng: np.random.Generator, max_outputs: int = _MAX_ENCODINGS
    ) -> None:
        self.fold, self.group = rows.folds(_N_FOLDS, rng), rows.group
        self.mass = rows.weight * rows.n_effective  # a row's weight, in observations
        self.targets = targets = rows.targets - rows.weight @ rows.targets
        if targets.shape[1] > max_outputs:
            components = np.linalg.eigh((targets.T * self.mass) @ targets)[1]
            self.targets = targets @ components[:, -max_outputs:]

    def fit(self, slot: IntArray, n_slots: int) -> tuple[FloatArray, FloatArray]:
        """The look-up table, and the training rows' values.

        A row of a rare category is cross-fitted, so that its own target does not leak into it.
        """
        table, cross_fitted = self.cross_fit(slot, n_slots)
        is_common = count_groups(slot, n_slots, self.group) >= _COMMON
        return table, np.where(is_common[slot, None], table[slot], cross_fitted)

    def cross_fit(self, slot: IntArray, n_slots: int) -> tuple[FloatArray, FloatArray]:
        """The look-up table, and for each row the mean of its category in the other folds."""
        cell = slot * _N_FOLDS + self.fold

        def by_fold(values: FloatArray) -> FloatArray:
            return np.bincount(cell, values, n_slots * _N_FOLDS).reshape(n_slots, _N_FOLDS)

        fold_mass = by_fold(self.mass)
        mass = fold_mass.sum(axis=1)
        other_mass = mass[slot] - fold_mass.take(cell)
        table, cross_fitted = [], []
        for target in self.targets.T:
            fold_sum = by_fold(self.mass * target)
            total = fold_sum.sum(axis=1)
            prior_mass = _prior_mass(total, mass, self.mass @ target**2)
            table.append(total / (mass + prior_mass))
            cross_fitted.append((total[slot] - fold_sum.take(cell)) / (other_mass + prior_mass))
        return np.transpose(table), np.transpose(cross_fitted)


def _prior_mass(sums: FloatArray, mass: FloatArray, sum_of_squares: float) -> float:
    """The variance within categories over that between them, by one-way analysis of variance.

    Shrinking a mean as if it had this many more rows at zero is the empirical Bayes rule.
    """
    present = mass > 0
    n_categories, total = int(present.sum()), float(mass.sum())
    explained = (sums[present] ** 2 / mass[present]).sum()
    within = (sum_of_squares - explained) / max(total - n_categories, 1)
    between = (explained - (n_categories - 1) * within) / max(total - float(mass @ mass) / total, 1)
    return float(np.clip(within / max(between, 1e-12), 1, 1000))
