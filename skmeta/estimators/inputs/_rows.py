"""Training rows in the one form that every trainer takes: each row is one observation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import entr
from sklearn.utils import check_array

from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.estimators.inputs._correlation import intraclass_correlation
from skmeta.estimators.inputs._table import Table

# A column of numbers with more values than this is a measurement, which does not recur by chance.
MAX_DISCRETE_VALUES = 32
# Rows coincide by chance if they fill this share of the combinations of their columns' values,
_CROWDED_SHARE = 0.05
# or if this share of them have the same features as a row with another target.
_CONTRADICTED_SHARE = 0.2
# A table of frequencies is written out to about this many rows at most.
_MAX_COPIES = 20_000


class Rows(NamedTuple):
    """Rows in a fixed order, so that a fit does not depend on the order they came in."""

    X: FloatArray
    targets: FloatArray  # (rows, outputs): scaled values, or one-hot classes (two need one column)
    weight: FloatArray  # sums to 1
    group: IntArray | None = None  # Rows of one group are held out together.

    @property
    def n_effective(self) -> float:
        """Kish's effective sample size: how many rows of equal weight would say as much."""
        return float(self.weight.sum() ** 2 / (self.weight @ self.weight))

    def n_independent(self, residuals: FloatArray | None = None) -> float:
        """`n_effective` over the design effect of the groups on a regression (Moulton, 1986).

        Without ``residuals``, the targets stand in for them.
        """
        if self.group is None:
            return self.n_effective
        group = np.unique(self.group, return_inverse=True)[1]
        residuals = self.targets if residuals is None else residuals
        inputs, errors = (intraclass_correlation(part, group) for part in (self.X, residuals))
        size = np.bincount(group)[group].mean()
        return self.n_effective / (1 + (size - 1) * inputs.mean() * errors.mean())

    def take(self, index: IntArray | BoolArray | slice) -> "Rows":
        """Some of the rows, with their weights as they are."""
        return Rows(*(None if part is None else part[index] for part in self))  # type: ignore[arg-type]

    def normalised(self) -> "Rows":
        """The same rows, with weights that sum to 1."""
        return self._replace(weight=self.weight / self.weight.sum())

    def sample(self, size: int, rng: np.random.Generator) -> "Rows":
        """At most ``size`` rows. Heavy ones are likelier to be among them, so a rare class is."""
        if len(self.X) <= size:
            return self
        chance = np.minimum(size * self.weight / self.weight.sum(), 1)
        order = rng.permutation(len(chance))
        drawn = order[np.diff(np.floor(chance[order].cumsum()), prepend=0) > 0]
        return self.take(drawn)._replace(weight=(self.weight / chance)[drawn]).normalised()

    def folds(self, n_folds: int, rng: np.random.Generator) -> IntArray:
        """A fold for each row. All folds get a like share of each class, or range of values.

        A group stays in one fold, so few groups give fewer folds.
        """
        kind = self.targets[:, 0] if self.targets.shape[1] == 1 else self.targets.argmax(axis=1)
        group = np.arange(len(kind))
        if self.group is not None:
            group = np.unique(self.group, return_inverse=True)[1]
        sizes = np.bincount(group)
        order = np.lexsort([rng.random(len(sizes)), np.bincount(group, kind) / sizes, -sizes])
        fold = np.empty(len(sizes), dtype=int)
        fold[order] = np.arange(len(sizes)) % n_folds
        return fold[group]


def check_sample_weight(sample_weight: ArrayLike | None, n_rows: int) -> FloatArray:
    """Return one non-negative weight per row."""
    if sample_weight is None:
        return np.ones(n_rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    weight = check_array(
        sample_weight,
        ensure_2d=False,
        dtype=np.float64,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weight.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weight.shape}.")
    if not weight.any():
        raise ValueError("sample_weight must hold a weight above zero; got only zeros.")
    return weight


def observations(
    table: Table, y: NDArray, sample_weight: FloatArray, group: IntArray | None = None
) -> tuple[IntArray, FloatArray]:
    """The index and the weight of each independent observation, in an order set by the values.

    A copy of a row adds weight but no evidence: held out beside its original, it would reward
    learning by heart. So copies are merged, unless the table is so coarse that rows coincide by
    chance. There each counts and, if none is repeated, whole weights are read as frequencies.
    """
    order = np.flatnonzero(sample_weight)
    features, targets = row_bytes(table.values), row_bytes(y)
    if group is not None:  # Equal rows of different groups are no copies.
        features = row_bytes(np.column_stack([table.values, group]))
    for key in (targets, features):
        order = order[key[order].argsort(kind="stable")]
    new_features = _differs_from_previous(features[order])
    starts = np.flatnonzero(new_features | _differs_from_previous(targets[order]))
    distinct, weight = order[starts], np.add.reduceat(sample_weight[order], starts)

    copies = np.diff(starts, append=len(order))
    if copies.max() == 1 and not (weight % 1).any():
        copies = np.ceil(weight * min(1, _MAX_COPIES / weight.sum())).astype(int)
    if copies.max() == 1 or not _is_coarse(table.take(distinct), y[distinct], new_features[starts]):
        return distinct, weight
    return distinct.repeat(copies), (weight / copies).repeat(copies)


def _is_coarse(table: Table, y: NDArray, new_features: BoolArray) -> bool:
    """Whether equal rows are to be expected, judging by the distinct ones."""
    if y.dtype.kind == "f" and len(np.unique(y)) > MAX_DISCRETE_VALUES:
        return False
    if np.mean(~new_features) > _CONTRADICTED_SHARE:
        return True
    entropy = 0.0  # The logarithm of the number of combinations, were the columns independent.
    for column, categories in zip(table.values.T, table.categories, strict=True):
        counts = np.unique(column, return_counts=True)[1]
        if categories is None and len(counts) > MAX_DISCRETE_VALUES:
            return False
        entropy += entr(counts / len(column)).sum()
    return bool(np.log(new_features.sum() / _CROWDED_SHARE) >= entropy)


def row_bytes(array: NDArray) -> NDArray[np.void]:
    """Each row as one value that can be sorted and compared."""
    return np.ascontiguousarray(array).view(f"V{array.nbytes // len(array)}").ravel()


def _differs_from_previous(keys: NDArray[np.void]) -> BoolArray:
    return np.append(True, keys[1:] != keys[:-1])
