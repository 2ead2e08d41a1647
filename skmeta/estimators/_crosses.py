"""Feature crosses: combinations of discrete columns, such as an airport and a day, as categories.

A trained model leaves the effects of many small combinations unexplained. Each combination that
cross-validation supports gets an offset to the model's outputs: a Newton step, shrunk towards zero.
"""

import itertools
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators._losses import Loss
from skmeta.estimators.inputs import Rows, Table, TargetEncoding

# A numeric column is discrete if it has at most so many values. So many columns are tried.
_MAX_NUMERIC_VALUES, _MAX_COLUMNS = 64, 12
# A model learns fewer combinations by itself. Those of fewer rows could stand for single subjects.
_MIN_COMBINATIONS, _MIN_ROWS_PER_COMBINATION = 30, 12
# In cross-validation a cross must remove this share of the loss, and that of this many rows.
_MIN_GAIN, _MIN_GAIN_ROWS = 0.002, 15
# So many of the best pairs are also tried with a third column.
_MAX_CROSSES, _N_EXTENDED = 8, 3

# By column: its sorted values in training, with infinity for missing, and each row's index in them.
Discrete = dict[int, tuple[FloatArray, IntArray]]


class Cross(TypedDict):
    """Plain data, since fitted estimators hold it."""

    columns: list[int]
    values: list[FloatArray]  # of each column, as in `Discrete`
    keys: IntArray  # the sorted combinations that occurred, as numbers in that mixed base
    offsets: FloatArray  # by combination and output; the last row, of zeros, is for unseen ones


def cross_offsets(cross: Cross, values: FloatArray) -> FloatArray:
    """What a cross adds to the outputs for a table's values."""
    key, is_known = np.zeros(len(values), dtype=np.int64), np.ones(len(values), dtype=bool)
    for j, known in zip(cross["columns"], cross["values"], strict=True):
        column = _sortable(values[:, j])
        code = known.searchsorted(column).clip(max=len(known) - 1)
        key, is_known = key * len(known) + code, is_known & (known[code] == column)
    slot = cross["keys"].searchsorted(key).clip(max=len(cross["keys"]) - 1)
    return cross["offsets"][np.where(is_known & (cross["keys"][slot] == key), slot, -1)]


def fit_crosses(
    table: Table,
    used: IntArray,
    identifier: list[int],
    rows: Rows,
    predict: Callable[[], FloatArray],
    loss: Loss,
    rng: np.random.Generator,
) -> list[Cross]:
    """The crosses of the columns ``used`` that improve on the outputs of ``predict``, best first.

    A numeric column of many repeated values may be a code, so it is also tried alone. As the
    ``identifier`` it may have few rows per value.
    """
    discrete, alone, crossed = _discrete_columns(table, used, identifier)
    if not discrete:
        return []
    outputs, min_gain = predict(), max(_MIN_GAIN, _MIN_GAIN_ROWS / rows.n_effective)
    errors, crosses = rows._replace(targets=loss.derivatives(outputs, rows.targets)[0]), []
    for columns in _promising(discrete, alone, crossed, errors, min_gain, rng):
        keys, slot = _combinations(discrete, columns)
        gradient, hessian = loss.derivatives(outputs, rows.targets)
        steps = (
            rows._replace(targets=-(g / h)[:, None], weight=rows.weight * h).normalised()
            for g, h in zip(gradient.T, hessian.T, strict=True)
        )
        fits = [TargetEncoding(step, rng).cross_fit(slot, len(keys) + 1) for step in steps]
        offsets, cross_fitted = (np.hstack(parts) for parts in zip(*fits, strict=True))
        before, after = (
            loss.reported(outputs + each, rows.targets, rows.weight) for each in (0, cross_fitted)
        )
        if after < (1 - min_gain) * before:
            outputs, values = outputs + offsets[slot], [discrete[j][0] for j in columns]
            crosses.append(Cross(columns=list(columns), values=values, keys=keys, offsets=offsets))
        if len(crosses) == _MAX_CROSSES:
            break
    return crosses


def _discrete_columns(
    table: Table, used: IntArray, identifier: list[int]
) -> tuple[Discrete, list[int], list[int]]:
    """Some of the columns ``used``, and which of them to try alone and which to cross."""
    found, alone, crossed = {}, [], []
    for j in np.unique(used).tolist():
        found[j] = values = np.unique(_sortable(table.values[:, j]))
        is_coarse = 1 < len(values) <= len(table.values) / _MIN_ROWS_PER_COMBINATION
        is_number = table.categories[j] is None
        if is_number and len(values) >= _MIN_COMBINATIONS and (is_coarse or [j] == identifier):
            alone.append(j)
        if is_coarse and (
            len(values) <= _MAX_NUMERIC_VALUES or not is_number or j in table.temporal
        ):
            crossed.append(j)
    crossed = sorted(crossed, key=lambda j: -len(found[j]))[:_MAX_COLUMNS]
    if np.prod([len(found[j]) for j in crossed[:2]]) < _MIN_COMBINATIONS:
        crossed = []
    codes = {j: found[j].searchsorted(_sortable(table.values[:, j])) for j in alone + crossed}
    return {j: (found[j], codes[j]) for j in codes}, alone, sorted(crossed)


def _promising(
    discrete: Discrete,
    alone: list[int],
    crossed: list[int],
    errors: Rows,
    min_gain: float,
    rng: np.random.Generator,
) -> list[tuple[int, ...]]:
    """Columns, pairs and triples that predict the errors' first principal component, by gain."""
    encoding = TargetEncoding(errors, rng, max_outputs=1)

    def gain(columns: tuple[int, ...]) -> float:
        keys, slot = _combinations(discrete, columns)
        sizes = np.bincount(slot)
        is_fine = 2 * sizes[sizes < _MIN_ROWS_PER_COMBINATION].sum() > len(slot)
        if len(keys) < _MIN_COMBINATIONS or (is_fine and len(columns) > 1):
            return 0
        fitted = encoding.cross_fit(slot, len(keys))[1]
        before, after = (encoding.mass @ np.square(encoding.targets - each) for each in (0, fitted))
        return 1 - after.item() / max(before.item(), 1e-300)

    gains: dict[tuple[int, ...], float]
    gains = {pair: gain(pair) for pair in itertools.combinations(crossed, 2)}
    for best in sorted(gains, key=lambda pair: -gains[pair])[:_N_EXTENDED]:
        if gains[best] > min_gain:
            triples = (tuple(sorted({*best, j})) for j in crossed)
            gains |= {triple: gain(triple) for triple in triples if triple not in gains}
    gains |= {(j,): gain((j,)) for j in alone}
    ranked = sorted(gains, key=lambda columns: -gains[columns])[: 3 * _MAX_CROSSES]
    return [columns for columns in ranked if gains[columns] > min_gain]


def _combinations(discrete: Discrete, columns: tuple[int, ...]) -> tuple[IntArray, IntArray]:
    """The keys of the combinations that occur, and each row's index among them."""
    key = discrete[columns[0]][1]
    for j in columns[1:]:
        key = key * len(discrete[j][0]) + discrete[j][1]
    if key.max() > 4 * len(key):
        return np.unique(key, return_inverse=True)
    occurs = np.bincount(key) > 0  # Several times faster than sorting
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[key]


def _sortable(column: FloatArray) -> FloatArray:
    return np.where(np.isnan(column), np.inf, column)
