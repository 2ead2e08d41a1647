"""The published pruning (Ji et al. 2016): each synapse is rounded to a comparator or a constant."""

from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.estimators.circuit._rules import Condition, Rule, RuleSet, category_condition
from skmeta.estimators.inputs import Categories, Encoder


def prune(w: FloatArray, q: FloatArray, strengths: FloatArray, X: FloatArray) -> RuleSet:
    """The rules, on its inputs, of a neuron with a fixed soma, over the range of the rows ``X``."""
    # A synapse that is exactly half open counts as closed.
    open_low, open_high = w * X.min(axis=0) > q, w * X.max(axis=0) > q
    alive = (open_low | open_high).all(axis=1)  # No synapse is a constant 0.

    def condition(m: int, i: int) -> Condition:
        if open_high[m, i]:
            return Condition(i, ">=", np.nextafter(q[m, i] / w[m, i], np.inf))
        return Condition(i, "<", q[m, i] / w[m, i])

    if len(strengths) > 1:  # The first class is the default, so its own dendrites are dropped.
        strengths = strengths[1:]
    rules: list[Rule] = []
    for label, of_class in enumerate(strengths, 1):
        switching = {
            m: open_low[m] != open_high[m] for m in np.flatnonzero(alive * of_class).tolist()
        }
        if not all(map(np.any, switching.values())):  # A dendrite always fires.
            return rules, label
        for m, synapses in switching.items():
            rules.append(
                Rule(label, tuple(condition(m, i) for i in np.flatnonzero(synapses).tolist()))
            )
    return rules, 0


def on_columns(rules: list[Rule], encoder: Encoder, categories: Categories) -> list[Rule]:
    """Rules on the scaled inputs, as rules on the table's columns."""
    columns, n_numbers = encoder.sources, len(encoder.numeric)

    def translated(test: Condition) -> Condition:
        i, column = test.feature, int(columns[test.feature])
        threshold = encoder.offset[i] + encoder.scale[i] * test.threshold
        if i < n_numbers:
            if i in encoder.knots:
                knots, images = encoder.knots[i]
                threshold = np.interp(threshold, images, knots)
            return Condition(column, test.operator, float(threshold))
        if column not in encoder.lookups:
            return Condition(column, "is not missing" if test.is_negated else "is missing", None)
        values = encoder.lookups[column][:, i - np.flatnonzero(columns == column)[0]]
        *passes, missing_passes, _ = (values >= threshold) != test.is_negated
        known: Any = categories[column]
        if missing_passes and not any(passes):
            return Condition(column, "is missing", None)
        return category_condition(column, known, np.array(passes, dtype=bool))

    return [Rule(label, tuple(dict.fromkeys(map(translated, tests)))) for label, tests in rules]
