"""Finding repeated subjects, such as a patient's visits, when the user gave no groups.

A row that is held out beside others of its subject is predicted too well, which rewards learning
the subjects by heart.
"""

from collections.abc import Iterator

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.inputs import (
    MAX_DISCRETE_VALUES,
    Rows,
    Table,
    count_groups,
    fit_scaling,
    groups_of,
    intraclass_correlation,
    rescale,
    row_bytes,
    slots,
)
from skmeta.estimators.ridge import QuickModel

# An input is a trait if most rows are within so many standard deviations of their nearest row.
_TRAIT_TOLERANCE = 0.25
# Growth is misled only if this share of the inputs are traits. Leave-one-out error is by fewer.
_MIN_TRAIT_SHARE = 0.5
# Rows form clusters if doubling the number of centres shrinks their radius by these factors, for up
# to two traits and for more. Evenly spread rows in d dimensions give 2^(1/d).
_MIN_RADIUS_DROPS = (2.5, 1.8)
# Fewer groups, or clusters, than these are kinds of row, which new rows will share.
_MIN_GROUPS, _MIN_CLUSTERS, _MIN_GROUPS_PER_OUTPUT = 20, 50, 5
# The average row's group is at most so many times the average group. Rounded measurements, which
# pile up at common values and at missing ones, are far more uneven than subjects' visits.
_MAX_SIZE_RATIO = 4
# Repeats count if they are this share of the rows: of whole rows, and of their traits.
_MIN_REPEATED, _MIN_REPEATED_TRAITS = 0.1, 0.45
# An identifier explains these shares of the variance of the target, and of another feature.
_MIN_TARGET_SHARE, _MIN_FEATURE_SHARE = 0.15, 0.15
# A numeric column must explain this share of both, beyond its own trend.
_MIN_NUMERIC_SHARE = 0.3
# Subjects explain this share of what a smooth model leaves, which is at least the second share.
_MIN_RESIDUAL_SHARE, _MIN_RESIDUAL_VARIANCE = 0.25, 0.002
# The rows whose nearest neighbours are looked for, among so many rows and on so many inputs.
_N_QUERIES, _MAX_NEIGHBOURS, _MAX_INPUTS = 64, 8192, 32
_MAX_CENTRES, _MAX_CLUSTERING_WORK = 1000, 1e8


def find_identifier(table: Table, rows: Rows, sources: IntArray) -> int | None:
    """The finest categorical column whose rows are alike in the target and in another feature.

    Its target encoding takes the credit for that feature's effect, which a new category then
    loses. ``sources`` is the column that each input of ``rows`` comes from.
    """
    sizes = {j: len(each) for j, each in enumerate(table.categories) if each is not None}
    for j in sorted(sizes, key=lambda j: -sizes[j]):
        if j not in sources or sizes[j] < _MIN_GROUPS:
            continue
        slot = slots(table.values[:, j], sizes[j])
        if np.mean(count_groups(slot, sizes[j] + 2, rows.group)[slot] > 1) < _MIN_REPEATED:
            continue  # Cross-fitting already leaves such a column without an encoding.
        group = groups_of(table.values[:, j])
        if intraclass_correlation(rows.targets, group).max() >= _MIN_TARGET_SHARE:
            others = rows.X[:, np.flatnonzero(sources != j)]
            if intraclass_correlation(others, group).max(initial=0) >= _MIN_FEATURE_SHARE:
                return j
    return None


def find_subjects(
    table: Table, rows: Rows, has_fixed_size: bool, rng: np.random.Generator
) -> IntArray | None:
    """Groups of rows that are alike beyond chance, in their features and in their residuals."""

    def candidates() -> Iterator[IntArray | None]:
        is_numeric = [categories is None for categories in table.categories]
        yield _equal_rows(table.values, is_numeric, _MIN_REPEATED, rng)
        numbers = rows.X[:, : sum(is_numeric)]  # Their inputs come first.
        if not numbers.size:
            return
        yield _by_traits(numbers, 0 if has_fixed_size else _MIN_TRAIT_SHARE, rng)
        if has_fixed_size:
            yield _numeric_key(rows, numbers.shape[1])

    for group in candidates():
        if group is None or group.max() < _MIN_GROUPS_PER_OUTPUT * rows.targets.shape[1]:
            continue
        sizes = np.bincount(group)
        if sizes[group].mean() > _MAX_SIZE_RATIO * sizes.mean():
            continue
        residuals = rows.targets - QuickModel(rows._replace(group=group), rng)(rows.X)
        is_noisy = residuals.var() > _MIN_RESIDUAL_VARIANCE * rows.targets.var()
        if is_noisy and intraclass_correlation(residuals, group).mean() >= _MIN_RESIDUAL_SHARE:
            return group
    return None


def _equal_rows(
    values: FloatArray, is_numeric: list[bool], min_repeated: float, rng: np.random.Generator
) -> IntArray | None:
    """Groups of equal rows, unless independent columns would coincide about as often."""
    group = np.unique(row_bytes(values), return_inverse=True)[1]
    n_groups = group.max() + 1
    if not _MIN_GROUPS <= n_groups <= (1 - min_repeated) * len(values):
        return None
    for column in values.T[is_numeric]:
        if len(np.unique(column)) > max(MAX_DISCRETE_VALUES, n_groups / 2):
            return group
    n_by_chance = len(values) - len(np.unique(row_bytes(rng.permuted(values, axis=0))))
    return group if n_by_chance < (len(values) - n_groups) / 2 else None


def _by_traits(X: FloatArray, min_share: float, rng: np.random.Generator) -> IntArray | None:
    """Groups by the inputs that nearest neighbours share, if those are ``min_share`` of all.

    Traits, such as a patient's height, stay while the other inputs change from visit to visit.
    """
    sample = X[rng.permutation(len(X))[:_MAX_NEIGHBOURS]]
    is_binary = ((sample == sample.min(axis=0)) | (sample == sample.max(axis=0))).all(axis=0)
    inputs = rng.permutation(np.flatnonzero(~is_binary))[:_MAX_INPUTS]
    if not len(inputs):
        return None
    offset, scale = fit_scaling(
        sample[:, inputs], np.full(len(sample), 1 / len(sample)), "standard"
    )
    by_input = np.array(rescale(sample[:, inputs], offset, scale).T, np.float32, order="C")
    differences = []
    for k in range(min(_N_QUERIES, len(sample))):
        difference = abs(by_input - by_input[:, [k]])
        # Capped, so that agreeing in some inputs counts for more than being near in all.
        distance = np.minimum(difference, 2 * _TRAIT_TOLERANCE).sum(axis=0)
        distance[k] = np.inf
        differences.append(difference[:, distance.argmin()])
    is_trait = np.quantile(differences, 0.75, axis=0) < _TRAIT_TOLERANCE
    if not is_trait.any() or is_trait.mean() < min_share:
        return None
    traits = rescale(X[:, inputs[is_trait]], offset[is_trait], scale[is_trait])
    group = None
    if traits.shape[1] > 1:  # One input alone repeats its values for many other reasons.
        group = _equal_rows(traits, [False] * traits.shape[1], _MIN_REPEATED_TRAITS, rng)
    # A lattice of discrete values would look like clusters.
    is_continuous = [len(np.unique(trait)) > MAX_DISCRETE_VALUES for trait in traits.T]
    return _clusters(traits[:, is_continuous]) if group is None and any(is_continuous) else group


def _clusters(X: FloatArray) -> IntArray | None:
    """Farthest-point clustering (Gonzalez, 1985), if its radius drops at some number of centres."""
    n_centres = int(min(len(X) / 2, _MAX_CENTRES, _MAX_CLUSTERING_WORK / X.size))
    norms = np.einsum("ij,ij->i", X, X)
    distance, nearest = np.full(len(X), np.inf), np.zeros(len(X), dtype=int)
    squared_radii, best, max_drop = [], None, _MIN_RADIUS_DROPS[X.shape[1] > 2]
    for k in range(n_centres):
        centre = distance.argmax()
        new = norms - 2 * (X @ X[centre]) + norms[centre]
        nearest[new < distance] = k
        np.minimum(distance, new, out=distance)
        squared_radii.append(distance.max())
        if squared_radii[k] < 1e-10:  # Exact copies are left to `_equal_rows`.
            break
        # The radius also falls because fewer rows are left that are no centre.
        drop = np.sqrt(squared_radii[k // 2] / squared_radii[k]) * (len(X) - k) / (len(X) - k / 2)
        if k >= _MIN_CLUSTERS and drop > max_drop:
            best, max_drop = nearest.copy(), drop
    return best


def _numeric_key(rows: Rows, n_numeric: int) -> IntArray | None:
    """The groups of an input, such as a subject's number, in which equal values are alike."""
    best, max_share = None, _MIN_NUMERIC_SHARE
    for i, column in enumerate(rows.X.T[:n_numeric]):
        group = groups_of(column)
        if not _MIN_GROUPS <= group.max() + 1 <= (1 - _MIN_REPEATED) * len(group):
            continue
        share = float(intraclass_correlation(rows.targets, group, ordered=True).max())
        if share > max_share:
            others = intraclass_correlation(np.delete(rows.X, i, axis=1), group, ordered=True)
            if others.max(initial=0) >= _MIN_NUMERIC_SHARE:
                best, max_share = group, share
    return best
