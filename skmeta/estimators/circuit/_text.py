"""A circuit in words: its printed rules, and the labels of its diagram."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from skmeta.estimators.circuit._data import CircuitData, feature_name, features_with_missing
from skmeta.estimators.circuit._rules import Condition, or_gates
from skmeta.estimators.circuit._times import time_text

# A diagram lists this many categories of a set, and counts the others.
_CATEGORIES_DRAWN = 6


class Comparator(NamedTuple):
    """One line of a diagram."""

    feature: str
    test: str
    is_inverted: bool


def to_text(circuit: CircuitData) -> str:
    """The rules, one per line."""
    lines: list[tuple[str, str]] = []
    for k, (label, dendrites) in enumerate(or_gates(circuit.rules)):
        keywords = ["else if" if k else "if"] + ["or"] * (len(dendrites) - 1)
        lines += zip(keywords, (rule_text(circuit, tests) for tests in dendrites), strict=True)
        lines.append(("then", readable(circuit.classes[label])))
    lines.append(("else" if lines else "always", readable(circuit.classes[circuit.default])))
    return "\n".join(f"{keyword:8}{text}" for keyword, text in lines)


def rule_text(circuit: CircuitData, conditions: Sequence[Condition]) -> str:
    """Such as ``age >= 40 and plan in {b, g}``."""
    return " and ".join(
        f"{readable(feature_name(circuit, test.feature))} {_test_text(circuit, test)}"
        for test in conditions
    )


def schematic(circuit: CircuitData) -> tuple[list[tuple[str, list[list[Comparator]]]], str]:
    """Each OR gate as its class and the comparators of its AND gates, and then the default."""
    with_missing = features_with_missing(circuit)

    def drawn(test: Condition) -> Comparator:
        # Where values can be missing, "<" is not the inverse of ">=": they fail both.
        is_inverse = test.feature not in with_missing or test.operator == "is not missing"
        is_inverted = test.is_negated and is_inverse
        text = _test_text(circuit, test.comparator if is_inverted else test, _CATEGORIES_DRAWN)
        name = readable(feature_name(circuit, test.feature))
        return Comparator(name, re.sub("^>=", "≥", text), is_inverted)

    gates = [
        (readable(circuit.classes[label]), [list(map(drawn, tests)) for tests in dendrites])
        for label, dendrites in or_gates(circuit.rules)
    ]
    return gates, readable(circuit.classes[circuit.default])


def readable(name: object) -> str:
    """A name on one line, with control characters escaped."""
    return str(name) if str(name).isprintable() else repr(str(name))


def decimal(threshold: float) -> str:
    """A threshold in full, so that what is shown is what is compared."""
    return repr(threshold).removesuffix(".0")


def threshold_text(circuit: CircuitData, test: Condition) -> str:
    """A number, a date or a duration."""
    kind = circuit.temporal_features.get(test.feature)
    return time_text(test.threshold, kind) if kind else decimal(test.threshold)


def _test_text(circuit: CircuitData, test: Condition, max_categories: int | None = None) -> str:
    if test.threshold is None:
        return test.operator
    if not isinstance(test.threshold, tuple):
        return f"{test.operator} {threshold_text(circuit, test)}"
    shown = [_category_text(category) for category in test.threshold[:max_categories]]
    if n_left := len(test.threshold) - len(shown):
        shown.append(f"and {n_left} more")
    return f"{test.operator} {{{', '.join(shown)}}}"


def _category_text(category: str) -> str:
    """Quoted if it could be taken for several categories, or for none."""
    is_ambiguous = re.search(r"""[,{}]|^['"\s]|\s$|^$""", category)
    return repr(category) if is_ambiguous else readable(category)
