"""The input layer: a table's columns as the finite numbers that a model reads."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.estimators.inputs._calendar import CYCLE_INPUTS, cycle_inputs, find_cycles
from skmeta.estimators.inputs._categories import (
    TargetEncoding,
    count_groups,
    fit_one_hot,
    needs_target_encoding,
    slots,
)
from skmeta.estimators.inputs._rows import Rows
from skmeta.estimators.inputs._scaling import fit_knots, fit_scaling, rescale
from skmeta.estimators.inputs._table import Categories, Table


class Encoder(NamedTuple):
    """The inputs are the numeric columns, missing indicators, categories, and cycles of dates.

    Pickled estimators hold these fields by name. Earlier ones lack those that have a default.
    """

    offset: FloatArray  # of each input
    scale: FloatArray
    numeric: IntArray  # the columns of numbers, dates and durations
    medians: FloatArray  # what fills their missing values
    knots: dict[int, FloatArray]  # by input: the map that compresses its outliers
    with_gaps: IntArray  # the numeric columns that had missing values
    lookups: dict[int, FloatArray]  # by categorical column: the inputs of each of its slots
    flagged: dict[int, IntArray]  # and the slots whose one-hot columns are its first inputs
    cycles: Mapping[int, list[str]] = MappingProxyType({})  # by column of dates
    open_ended: Sequence[int] = ()  # the columns in which unseen categories are to be expected

    @classmethod
    def for_numbers(cls, offset: FloatArray, scale: FloatArray) -> "Encoder":
        """An encoder that only scales."""
        return cls(offset, scale, np.arange(len(offset)), offset, {}, np.arange(0), {}, {})

    @property
    def sources(self) -> IntArray:
        """The column that each input comes from."""
        sizes = [(j, lookup.shape[1]) for j, lookup in self.lookups.items()]
        sizes += [(j, len(CYCLE_INPUTS[c])) for j, cycles in self.cycles.items() for c in cycles]
        return np.concatenate([self.numeric, self.with_gaps, *(np.full(n, j) for j, n in sizes)])

    def transform(self, values: FloatArray) -> FloatArray:
        """The scaled inputs of a table's values."""
        inputs = self._unscaled(values)
        return rescale(inputs, self.offset, self.scale, out=inputs)

    def names(self, features: Sequence[str], categories: Categories) -> list[str]:
        """What each input is, in words."""
        names = [features[j] for j in self.numeric]
        names += [f"{features[j]} is missing" for j in self.with_gaps]
        for j, lookup in self.lookups.items():
            values: list[Any] = [*categories[j], "missing"]  # type: ignore[misc]
            names += [f"{features[j]} is {values[slot]}" for slot in self.flagged[j]]
            n_encodings = lookup.shape[1] - len(self.flagged[j])
            names += [f"{features[j]}: mean target {k}" for k in range(n_encodings)]
        for j, cycles in self.cycles.items():
            names += [f"{features[j]}: {name}" for c in cycles for name in CYCLE_INPUTS[c]]
        return names

    def _unscaled(self, values: FloatArray) -> FloatArray:
        numbers = values.take(self.numeric, axis=1)
        np.copyto(numbers, self.medians, where=np.isnan(numbers))
        blocks = [table[slots(values[:, j], len(table) - 2)] for j, table in self.lookups.items()]
        for j, cycles in self.cycles.items():
            blocks += [cycle_inputs(numbers[:, self.numeric.searchsorted(j)], c) for c in cycles]
        for i, (knots, images) in self.knots.items():
            numbers[:, i] = np.interp(numbers[:, i], knots, images)
        if not (len(self.with_gaps) or blocks):
            return numbers
        return np.hstack([numbers, np.isnan(values[:, self.with_gaps]), *blocks])


def fit_encoder(
    table: Table,
    rows: Rows,
    scaling: str | None,
    rng: np.random.Generator,
    ignored: Collection[int] = (),
    clipped: Collection[int] = (),
) -> tuple[Encoder, Rows]:
    """The input layer for a table, and ``rows`` with its inputs.

    The categorical columns in ``ignored`` get no inputs. Those in ``clipped`` that hold whole
    numbers may be serial numbers, so they are not extrapolated.
    """
    values = table.values
    numeric = np.flatnonzero([categories is None for categories in table.categories])
    medians, knots, with_missing, cycles = np.zeros(len(numeric)), {}, [], {}
    for i, j in enumerate(numeric.tolist()):
        is_known = ~np.isnan(values[:, j])
        known = values[is_known, j]
        if len(known) < len(values):
            with_missing.append(j)
        if len(known):
            medians[i] = np.quantile(known, 0.5, method="lower")
            column_knots = None
            if scaling == "robust":
                column_knots = fit_knots(known, rows.targets[is_known], rows.weight[is_known])
            if column_knots is not None:
                knots[i] = column_knots
            elif j in clipped and np.ptp(known) and not (known % 1).any():
                knots[i] = np.tile([known.min(), known.max()], (2, 1))
            if table.temporal.get(j) == "date":
                cycles[j] = find_cycles(known)

    lookups, one_hot, cross_fitted, open_ended = {}, {}, {}, []
    encoding, n_categorical = TargetEncoding(rows, rng), values.shape[1] - len(numeric)
    n_inputs = len(numeric) + len(with_missing)
    for j, categories in enumerate(table.categories):
        if categories is None or j in ignored:
            continue
        slot, n_slots = slots(values[:, j], len(categories)), len(categories) + 2
        # The share of rows whose category is unique estimates that of unseen ones (Good, 1953).
        if np.mean(count_groups(slot, n_slots, rows.group)[slot] == 1) > 1 / 3:
            open_ended.append(j)
        lookups[j], one_hot[j] = fit_one_hot(slot, n_slots, n_categorical, rows.group)
        n_inputs += len(one_hot[j])
        if needs_target_encoding(slot):
            means, cross_fitted[n_inputs] = encoding.fit(slot, n_slots)
            lookups[j] = np.hstack([lookups[j], means])
            n_inputs += means.shape[1]
        check_size(f"X, with {n_inputs:,} inputs for its categories,", len(values) * n_inputs)

    encoder = Encoder(
        offset=np.zeros(0),
        scale=np.zeros(0),
        numeric=numeric,
        medians=medians,
        knots=knots,
        with_gaps=np.array(with_missing, int),
        lookups=lookups,
        flagged=one_hot,
        cycles=cycles,
        open_ended=open_ended,
    )
    inputs = encoder._unscaled(values)
    if not inputs.shape[1]:
        raise ValueError("X must have a column that does more than name the groups; got none.")
    for first, means in cross_fitted.items():
        inputs[:, first : first + means.shape[1]] = means
    with np.errstate(over="ignore", invalid="ignore"):
        offset, scale = fit_scaling(inputs, rows.weight, scaling)
        rescale(inputs, offset, scale, out=inputs)
    if len(lost := encoder.sources[np.isnan(inputs.sum(axis=0))]):
        raise ValueError(
            f"Column {lost[0]} of X cannot be scaled, since its values are at the limits of "
            "float64. Change its units, or replace codes for missing values by NaN."
        )
    return encoder._replace(offset=offset, scale=scale), rows._replace(X=inputs)
