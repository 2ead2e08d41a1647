"""Finding repeated subjects, such as a patient's visits, when the user gave no groups.

A row that is held out beside others of its subject is predicted too well, which rewards learning
the subjects by heart. A trait is a column that stays about the same within a subject.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, ward
from sklearn.metrics import pairwise_distances_argmin

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.inputs import (
    MAX_DISCRETE_VALUES,
    Rows,
    Table,
    count_groups,
    fit_scaling,
    group_means,
    groups_of,
    intraclass_correlation,
    linear_fit,
    rescale,
    row_bytes,
    slots,
)
from skmeta.estimators.ridge import QuickModel

# Fewer groups than these are kinds of row, which new rows will share.
_MIN_GROUPS, _MIN_GROUPS_PER_OUTPUT = 20, 5
# The average row's group is at most so many times the average group. Rounded measurements, which
# pile up at common values and at missing ones, are far more uneven than subjects' visits.
_MAX_SIZE_RATIO = 4
# Repeats count if they are this share of the rows: of whole rows, and of their traits.
_MIN_REPEATED, _MIN_REPEATED_TRAITS = 0.1, 0.45
# An identifier explains this share of the variance: of a feature, the targets or the residuals.
_MIN_SHARE = 0.15
# Each numeric column that may be one costs a quick model.
_MAX_NUMERIC_IDENTIFIERS = 3
# Such columns are picked by the residuals of a model that is fitted to this many rows.
_PILOT_ROWS = 2048
# A feature is constant within groups that explain this share of its variance.
_CONSTANT_SHARE = 0.95
# Subjects explain this share of what a smooth model leaves, which is at least the second share.
_MIN_RESIDUAL_SHARE, _MIN_RESIDUAL_VARIANCE = 0.25, 0.002
# They may explain less if holding them out, and not single rows, raises its error by this factor.
_MIN_OPTIMISM = 1.5
# In a trait, neighbours differ by this share less than random rows do.
_MIN_AGREEMENT = 0.15
# Growth is misled only if this share of the columns are traits. Leave-one-out error is by fewer.
_MIN_TRAIT_SHARE = 0.5
# The rows whose nearest neighbours are looked for, among so many rows and on so many columns.
_N_QUERIES, _MAX_NEIGHBOURS, _MAX_COLUMNS = 128, 8192, 32
# Ward's linkage takes quadratic time. Without clusters, its elbow is about 1.0 to 1.5.
# At k clusters it is noisy too, and must exceed 1 + _ELBOW_NOISE / sqrt(k).
_MAX_CLUSTERED, _MIN_ELBOW, _ELBOW_NOISE = 2048, 1.7, 6.0


class Subjects(NamedTuple):
    """Each row's subject, and the columns that it was found by."""

    group: IntArray
    columns: list[int]


def find_identifier(
    table: Table, rows: Rows, sources: IntArray, has_fixed_size: bool
) -> Subjects | None:
    """The finest categorical column whose rows are alike in the target and in another feature.

    Its encoding takes the credit for that feature's effect, which a new category then loses.
    ``sources`` is the column that each input of ``rows`` comes from.
    """
    sizes = {j: len(each) for j, each in enumerate(table.categories) if each is not None}
    for j in sorted(sizes, key=lambda j: -sizes[j]):
        if j not in sources or sizes[j] < _MIN_GROUPS:
            continue
        slot = slots(table.values[:, j], sizes[j])
        is_repeated = count_groups(slot, sizes[j] + 2, rows.group)[slot] > 1
        if np.mean(is_repeated & (slot < sizes[j])) < _MIN_REPEATED:
            continue  # Cross-fitting already leaves such a column without an encoding.
        group = groups_of(table.values[:, j])
        is_alike = intraclass_correlation(rows.targets, group).max() >= _MIN_SHARE
        if not (is_alike or has_fixed_size):
            continue  # On many rows, a second model would cost more time than it is worth.
        # A trend in time can hide subjects in the target. Then a feature must be constant in them.
        min_share = _MIN_SHARE if is_alike else _CONSTANT_SHARE
        if any(intraclass_correlation(rows.X[:, sources != j], group) >= min_share):
            return Subjects(group, [j])
    return None


def find_subjects(
    table: Table, rows: Rows, sources: IntArray, has_fixed_size: bool, rng: np.random.Generator
) -> Subjects | None:
    """Groups of rows that are alike beyond chance, in their features and in their residuals."""
    if len(rows.X) <= _MIN_GROUPS:
        return None
    for group, columns in _candidates(table, rows, sources, has_fixed_size, rng):
        if group is None or group.max() < _MIN_GROUPS_PER_OUTPUT * rows.targets.shape[1]:
            continue
        sizes = np.bincount(group)
        is_even = sizes[group].mean() <= _MAX_SIZE_RATIO * sizes.mean()
        if is_even and _share_residuals(group, rows, rng):
            return Subjects(group, sorted(columns.tolist()))
    return None


def _share_residuals(group: IntArray, rows: Rows, rng: np.random.Generator) -> bool:
    """Whether a group's rows depart alike from a smooth model: by an offset, or along a curve."""
    model = QuickModel(rows._replace(group=group), rng)
    residuals = rows.targets - model(rows.X)
    if residuals.var() <= _MIN_RESIDUAL_VARIANCE * rows.targets.var():
        return False
    share = intraclass_correlation(residuals, group).mean()
    if 0 < share < _MIN_RESIDUAL_SHARE:
        return model.ridge.error > _MIN_OPTIMISM * QuickModel(rows, rng).ridge.error
    return bool(share)


def _candidates(
    table: Table, rows: Rows, sources: IntArray, has_fixed_size: bool, rng: np.random.Generator
) -> Iterator[tuple[IntArray | None, IntArray]]:
    """Equal rows, equal traits, similar traits, and then numbers that may be identifiers."""
    is_numeric = np.array([categories is None for categories in table.categories])
    columns = np.arange(len(is_numeric))
    yield _equal_rows(table.values, columns[is_numeric], _MIN_REPEATED, rng), columns

    columns = rng.permutation(columns)[:_MAX_COLUMNS]
    X, numeric = np.nan_to_num(table.values[:, columns], nan=-1), is_numeric[columns]
    numbers = rows.X[:, is_numeric.cumsum()[columns[numeric]] - 1]  # Their inputs come first.
    X[:, numeric] = rescale(numbers, *fit_scaling(numbers, rows.weight, "standard"))
    agreement, ties = _agreement(X, rng)
    is_trait = agreement > max(_MIN_AGREEMENT, float(agreement.max()) / 2)
    min_traits = 2 if has_fixed_size else max(2, _MIN_TRAIT_SHARE * len(columns))
    is_fixed = is_trait & (ties > ties[is_trait].max(initial=0) / 2)
    if is_trait.sum() >= min_traits:
        if is_fixed.sum() >= min_traits:
            yield _equal_traits(X[:, is_fixed], rng), columns[is_fixed]
        # A lattice of discrete values would look like clusters.
        traits = np.flatnonzero(is_trait & numeric)
        if len(smooth := [i for i in traits if _n_values(X[:, i]) > MAX_DISCRETE_VALUES]) > 1:
            yield _clusters(X[:, smooth], rng), columns[smooth]
            if has_fixed_size and _n_values(target := rows.targets[:, 0]) > MAX_DISCRETE_VALUES:
                # Subjects whose traits overlap may still differ in the target.
                yield _clusters(np.c_[X[:, smooth], target / target.std()], rng), columns[smooth]

    identifiers = _numeric_identifiers(table, rows, sources, rng)
    for group, j in islice(identifiers, _MAX_NUMERIC_IDENTIFIERS):
        # If other traits differ within its groups, it is a trait that subjects share.
        if j in columns[is_fixed] and 1 < is_fixed.sum() < min_traits:
            others = X[:, is_fixed & (columns != j)]
            if intraclass_correlation(others, group).max() < _CONSTANT_SHARE:
                yield _equal_traits(X[:, is_fixed], rng), columns[is_fixed]
        yield group, np.array([j])


def _numeric_identifiers(
    table: Table, rows: Rows, sources: IntArray, rng: np.random.Generator
) -> Iterator[tuple[IntArray, int]]:
    """The groups and index of each column whose equal numbers are alike, finest first.

    They are compared by their residuals, since a trend in time can hide subjects in the targets.
    """
    numeric = (j for j, categories in enumerate(table.categories) if categories is None)
    sizes = {j: _n_values(table.values[:, j]) for j in numeric}
    most = (1 - _MIN_REPEATED_TRAITS) * len(rows.X)
    if not (repeated := [j for j in sizes if _MIN_GROUPS <= sizes[j] <= most]):
        return
    residuals = rows.targets - QuickModel(rows.sample(_PILOT_ROWS, rng), rng)(rows.X)
    for j in sorted(repeated, key=lambda j: -sizes[j]):
        group = groups_of(table.values[:, j])
        share = intraclass_correlation(residuals, group, ordered=True).mean()
        if share < _MIN_SHARE:
            continue
        # A column with more trend than scatter, such as an age, is a feature to extrapolate in.
        # But serial numbers have a trend too, if they are sorted by a trait.
        values = rows.X[:, np.flatnonzero(sources == j)[0]]
        trend = linear_fit(values, rows.targets, rows.weight)[0]
        traits = intraclass_correlation(rows.X[:, sources != j], group) >= _CONSTANT_SHARE
        if trend < share * residuals.var(axis=0).mean() or traits.any():
            yield group, j


def _equal_rows(
    values: FloatArray, numeric: IntArray, min_repeated: float, rng: np.random.Generator
) -> IntArray | None:
    """Groups of equal rows, unless independent columns would coincide about as often.

    They would not if one of the columns ``numeric`` is a measurement.
    """
    group = groups_of(row_bytes(values))
    n_groups = group.max() + 1
    if not _MIN_GROUPS <= n_groups <= (1 - min_repeated) * len(values):
        return None
    if any(_n_values(values[:, j]) > max(MAX_DISCRETE_VALUES, n_groups / 2) for j in numeric):
        return group
    n_by_chance = len(values) - _n_values(row_bytes(rng.permuted(values, axis=0)))
    return group if n_by_chance < (len(values) - n_groups) / 2 else None


def _equal_traits(traits: FloatArray, rng: np.random.Generator) -> IntArray | None:
    """`_equal_rows`, unless the finest trait is mostly free of the rest, as a size is of a date."""
    shuffled = traits.copy()
    rng.shuffle(shuffled[:, np.argmax([_n_values(trait) for trait in traits.T])])
    sizes = (np.bincount(groups_of(row_bytes(each))) for each in (traits, shuffled))
    n_pairs, n_by_chance = (size @ (size - 1) for size in sizes)
    if n_by_chance > n_pairs / 3:
        return None
    return _equal_rows(traits, np.arange(0), _MIN_REPEATED_TRAITS, rng)


def _n_values(column: NDArray) -> int:
    return len(np.unique(column))


def _agreement(X: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """For each column, how much rows that are nearest in the other columns agree in it.

    Return the share by which they differ less than random rows, and how often they are equal.
    """
    by_column = np.array(X[rng.permutation(len(X))[:_MAX_NEIGHBOURS]].T, np.float32, order="C")
    near, far = [], []
    for k in range(min(_N_QUERIES, len(X))):
        # Capped, so that agreeing in some columns counts for more than being near in all.
        differences = abs(by_column - by_column[:, [k]]).clip(max=1)
        distances = differences.sum(axis=0) - differences
        distances[:, k] = np.inf
        near.append(differences[np.arange(len(differences)), distances.argmin(axis=1)])
        far.append(differences.mean(axis=1))
    spread = np.mean(far, axis=0)
    return (spread - np.mean(near, axis=0)) / spread.clip(1e-6), np.mean(np.equal(near, 0), axis=0)


def _clusters(X: FloatArray, rng: np.random.Generator) -> IntArray | None:
    """Ward's clusters, if at some number of them the height of the merges has an elbow.

    Without clusters, its logarithm falls evenly with the logit of the clusters per row.
    """
    sample = X[rng.permutation(len(X))[:_MAX_CLUSTERED]]
    sample = sample[np.unique(row_bytes(sample), return_index=True)[1]]
    if len(sample) < 2 * _MIN_GROUPS:
        return None
    tree, counts = ward(sample), np.arange(1, len(sample))
    logits, log_heights = np.log(counts / counts[::-1]), np.log(tree[::-1, 2].clip(1e-300))
    steps = np.array([-1.6, -0.4, 0.4, 1.6])[:, None]
    slopes = -np.diff(np.interp(logits + steps, logits, log_heights), axis=0) / np.diff(
        steps, axis=0
    )
    elbows = slopes[1] / slopes[::2].max(axis=0).clip(1e-6)
    elbows[elbows < 1 + _ELBOW_NOISE / np.sqrt(counts)] = 0
    elbows[(counts < 0.75 * _MIN_GROUPS) | (counts > 0.6 * len(sample))] = 0
    if elbows.max() < _MIN_ELBOW:
        return None
    near = np.flatnonzero(abs(logits[1:] - logits[elbows.argmax()]) <= steps[2])
    n_clusters = counts[1:][near[(np.diff(log_heights) / np.diff(logits))[near].argmin()]]
    centres = group_means(sample, groups_of(fcluster(tree, n_clusters, "maxclust")))
    return groups_of(pairwise_distances_argmin(X, centres))
