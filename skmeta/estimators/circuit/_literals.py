"""The conditions that the search may use. Neighbours in their list differ by one small step."""

from typing import Any

import numpy as np

from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.estimators.circuit._rules import Condition, category_condition
from skmeta.estimators.inputs import Table, count_groups, slots

_MAX_CUTS = 32
# A rule names only the commonest categories: more could not be read, and would fit noise.
_MAX_CATEGORIES = 32
# Nor does it name a category of fewer rows than this, or it would learn identifiers by heart. Small
# tables ask for one row in a hundred, and at least two.
_MIN_ROWS = 10
# Of each class's order of the categories, for this many of the commonest classes.
_MAX_ORDERS = 8


def nameable_categories(
    training: Table, group: IntArray | None, identifier: list[int]
) -> dict[int, BoolArray]:
    """For each categorical column, which categories a rule may name.

    They need rows enough, and in more than one group. A rule names none of an ``identifier``,
    unless a few cover most of the rows, as regions do and customers do not.
    """
    min_rows = np.clip(len(training.values) // 100, 2, _MIN_ROWS)
    nameable = {}
    for feature, categories in enumerate(training.categories):
        if categories is not None:
            slot, n = slots(training.values[:, feature], len(categories)), len(categories)
            n_rows, n_groups = (count_groups(slot, n + 2, each)[:n] for each in (None, group))
            nameable[feature] = (n_rows >= min_rows) & (n_groups > 1)
            if feature in identifier and np.sort(n_rows)[-_MAX_CATEGORIES:].sum() < len(slot) / 2:
                nameable[feature][:] = False
    return nameable


def literals(
    table: Table, y: IntArray, features: IntArray, nameable: dict[int, BoolArray]
) -> list[Condition]:
    """Conditions on these columns. They cut where any class is dense, however rare it is."""
    weight = 1 / np.bincount(y)[y]
    found = []
    for feature in features.tolist():
        column, categories = table.values[:, feature], table.categories[feature]
        known = ~np.isnan(column)
        if not known.any():
            continue
        if categories is None:
            found += _thresholds(feature, column[known], weight[known])
        else:
            codes = column[known].astype(int)
            found += _sets(feature, categories, nameable[feature], codes, y[known])
        if not known.all():
            found += [Condition(feature, test, None) for test in ("is missing", "is not missing")]
    return found


def _thresholds(feature: int, column: FloatArray, weight: FloatArray) -> list[Condition]:
    shares = np.linspace(0, 1, _MAX_CUTS + 1)
    cuts = np.unique(np.quantile(column, shares, method="inverted_cdf", weights=weight))[1:]
    return [Condition(feature, sign, cut) for sign in (">=", "<") for cut in cuts.tolist()]


def _sets(
    feature: int, categories: Any, nameable: BoolArray, codes: IntArray, y: IntArray
) -> list[Condition]:
    """Each common category alone, and the first or last few in order of a class's share."""
    counts = np.bincount(codes, minlength=len(categories)) * nameable
    common = np.argsort(-counts, kind="stable")[:_MAX_CATEGORIES]
    common = common[counts[common] > 0]
    sets = [common[k : k + 1] for k in range(len(common))]
    classes = np.argsort(-np.bincount(y), kind="stable")[:_MAX_ORDERS]
    for label in classes[:1] if len(classes) == 2 else classes:
        shares = np.bincount(codes, y == label, len(categories))[common] / counts[common]
        ordered = common[np.argsort(shares, kind="stable")]
        for order in (ordered, ordered[::-1]):
            sets += [order[:size] for size in range(2, len(order))]
    masks = [np.isin(np.arange(len(categories)), members) for members in sets]
    masks += [~mask for mask in masks]
    tests = (
        category_condition(feature, categories, mask)
        for mask in masks
        if 0 < mask.sum() < len(mask)
    )
    return list(dict.fromkeys(tests))
