"""A trained neuron's circuit: its rules with short thresholds, and how they do in training."""

from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.estimators.circuit._prune import on_columns
from skmeta.estimators.circuit._rules import (
    Rule,
    RuleSet,
    apply_rules,
    first_rules,
    labels,
    move_thresholds,
    named_categories,
)
from skmeta.estimators.circuit._search import Examples, Teacher, train_rules
from skmeta.estimators.circuit._times import round_time
from skmeta.estimators.inputs import Encoder, Table, loosest_key

# The share of its column's range by which a published threshold may move, to be shorter.
_PUBLISHED_LEEWAY = 1e-4


def extract_circuit(
    examples: Examples,
    sample_weight: FloatArray,
    teacher: Teacher,
    pruned: RuleSet | None,
    encoder: Encoder,
    max_conditions: int | None,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The arguments of a `Circuit` that depend on training, as plain data.

    ``pruned`` are rules on the encoder's inputs. They are the circuit if ``max_conditions`` is
    None, and else compete with the trained ones.
    """
    table, y, weight, n_classes = examples
    rivals = [(on_columns(pruned[0], encoder, table.categories), pruned[1])] if pruned else []
    if max_conditions is None:
        rules, default = rivals[0]
        rules = _shortened(rules, table, _PUBLISHED_LEEWAY)
    else:
        rules, default = train_rules(examples, teacher, int(max_conditions), rivals, rng)
        rules, default = _by_majority(_shortened(rules, table, 1), default, examples)

    predicted = apply_rules(rules, default, table)
    agrees = predicted == teacher.predict(table.values)
    counts = _counts(rules, examples._replace(weight=sample_weight))
    totals = counts.sum(axis=0)
    class_weight = np.bincount(y, weight, n_classes) * totals.sum() / np.where(totals, totals, 1)
    return {
        "rules": [[label, [_plain(*test) for test in tests]] for label, tests in rules],
        "default": default,
        "features_with_gaps": np.flatnonzero(np.isnan(table.values).any(axis=0)).tolist(),
        "temporal_features": dict(table.temporal),
        "similar_categories": _similar_categories(rules, table),
        "counts": counts,
        "class_weight": class_weight,
        "train_accuracy": float(np.average(predicted == y, weights=weight)),
        "train_agreement": float(np.average(agrees, weights=weight)),
    }


def _similar_categories(rules: list[Rule], table: Table) -> dict[int, list[str]]:
    """The training categories that no rule names, but that could be taken for one that is named."""
    similar = {}
    for feature, named in named_categories(rules).items():
        keys, known = set(map(loosest_key, named)), table.categories[feature]
        assert known is not None
        if others := [text for text in known if loosest_key(text) in keys and text not in named]:
            similar[feature] = others
    return similar


def _counts(rules: list[Rule], examples: Examples) -> FloatArray:
    """The weight that each rule, and then the default, decides of each class."""
    table, y, weight, n_classes = examples
    cells = first_rules(rules, table) * n_classes + y
    counts = np.bincount(cells, weight, (len(rules) + 1) * n_classes)
    return counts.reshape(-1, n_classes).astype(float)


def _by_majority(rules: list[Rule], default: int, examples: Examples) -> RuleSet:
    """Give each rule the commonest class of its rows, and drop the rules that change nothing.

    The search saw only a sample, and the neuron's labels.
    """
    counts, given = _counts(rules, examples), labels(rules, default)
    is_outvoted = counts.max(axis=1) > counts[np.arange(len(counts)), given]
    *majorities, default = np.where(is_outvoted, counts.argmax(axis=1), given).tolist()
    rules = [
        Rule(label, rule.conditions)
        for rule, label, row in zip(rules, majorities, counts, strict=False)
        if row.any()
    ]
    while rules and rules[-1].label == default:
        rules.pop()
    return rules, default


def _shortened(rules: list[Rule], table: Table, leeway: float) -> list[Rule]:
    """Short thresholds, each moved by at most the share ``leeway`` of its column's range."""

    def shortest(feature: int, threshold: float) -> float:
        # All thresholds between two neighbouring training values act alike.
        column = table.values[~np.isnan(table.values[:, feature]), feature]
        low = float(column.max(where=column < threshold, initial=column.min()))
        high = float(column.min(where=column >= threshold, initial=column.max()))
        max_move = leeway * (float(column.max()) - float(column.min()))
        low, high = max(low, threshold - max_move), min(high, threshold + max_move)
        time = round_time(low, high, table.temporal[feature]) if feature in table.temporal else None
        return _shortest(low, high) if time is None else time

    return move_thresholds(rules, shortest)


def _shortest(low: float, high: float) -> float:
    """The number with the fewest digits in the middle 80% of an interval."""
    middle, slack = low / 2 + high / 2, 0.8 * abs(high / 2 - low / 2)
    roundings = (0.0, *(float(f"{middle:.{digits}e}") for digits in range(17)))
    return next(number for number in roundings if abs(number - middle) <= slack)


def _plain(feature: int, operator: str, threshold: Any) -> list[Any]:
    return [feature, operator, list(threshold) if isinstance(threshold, tuple) else threshold]
