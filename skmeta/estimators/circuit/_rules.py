"""A circuit as rules. The first rule whose conditions all hold gives the class."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skmeta._typing import BoolArray, IntArray
from skmeta.estimators.inputs import Table

# Each operator that is a comparator and a NOT, and the operator of that comparator.
NEGATIONS = {"<": ">=", "not in": "in", "is not missing": "is missing"}
OPERATORS = (*NEGATIONS.values(), *NEGATIONS)


class Condition(NamedTuple):
    """A test of one column. A missing value passes "is missing", and no other."""

    feature: int
    operator: str
    # A number for ">=" and "<", a tuple of categories for "in" and "not in", and else None.
    threshold: Any

    @property
    def is_negated(self) -> bool:
        """Whether a NOT follows its comparator."""
        return self.operator in NEGATIONS

    @property
    def comparator(self) -> "Condition":
        """The condition without its NOT."""
        return self._replace(operator=NEGATIONS.get(self.operator, self.operator))

    def holds(self, table: Table) -> BoolArray:
        """Whether it is true of each row."""
        column = table.values[:, self.feature]
        if self.operator == ">=":
            return column >= self.threshold
        if self.operator == "<":
            return column < self.threshold
        if self.operator == "is missing":
            return np.isnan(column)
        if self.operator == "is not missing":
            return ~np.isnan(column)
        categories: Any = table.categories[self.feature]
        is_listed = np.isin(column, categories.searchsorted(np.array(self.threshold, dtype=object)))
        return is_listed if self.operator == "in" else ~is_listed & ~np.isnan(column)


class Rule(NamedTuple):
    """An AND gate, and the index of the class that it stands for."""

    label: int
    conditions: tuple[Condition, ...]


# Rules, and the index of the class for when none holds.
RuleSet = tuple[list[Rule], int]


def category_condition(
    column: int, categories: NDArray[np.object_], passes: BoolArray
) -> Condition:
    """The shorter way to say that a value is one of the categories that pass."""
    if passes.all():
        return Condition(column, "is not missing", None)
    if 2 * passes.sum() <= len(categories):
        return Condition(column, "in", tuple(categories[passes]))
    return Condition(column, "not in", tuple(categories[~passes]))


def as_rules(rules: Sequence[Any]) -> list[Rule]:
    """Rules from nested lists or tuples."""

    def condition(feature: int, operator: str, threshold: Any = None) -> Condition:
        is_set = operator in ("in", "not in")
        return Condition(feature, operator, tuple(threshold) if is_set else threshold)

    return [Rule(label, tuple(condition(*test) for test in tests)) for label, tests in rules]


def first_rules(rules: Sequence[Rule], table: Table) -> IntArray:
    """The index of the first rule that holds for each row, or ``len(rules)`` if none does."""
    first = np.full(len(table.values), len(rules))
    for index in reversed(range(len(rules))):
        first[np.all([test.holds(table) for test in rules[index].conditions], axis=0)] = index
    return first


def labels(rules: Sequence[Rule], default: int) -> IntArray:
    """The class index of each rule, and then the default."""
    return np.array([*(rule.label for rule in rules), default])


def apply_rules(rules: Sequence[Rule], default: int, table: Table) -> IntArray:
    """The class index of each row."""
    return labels(rules, default)[first_rules(rules, table)]


def move_thresholds(rules: Sequence[Rule], move: Callable[[int, float], float]) -> list[Rule]:
    """The same rules, with each number at ``move(feature, threshold)``."""

    def moved(test: Condition) -> Condition:
        if test.operator not in (">=", "<"):
            return test
        return test._replace(threshold=move(test.feature, test.threshold))

    return [Rule(label, tuple(map(moved, conditions))) for label, conditions in rules]


def comparators(rules: Sequence[Rule]) -> list[Condition]:
    """The distinct conditions, without their NOTs."""
    return sorted({test.comparator for rule in rules for test in rule.conditions})


def named_categories(rules: Sequence[Rule]) -> dict[int, list[str]]:
    """For each column that is tested for categories, those that the rules name, sorted."""
    categories: dict[int, set[str]] = {}
    for feature, operator, members in comparators(rules):
        if operator == "in":
            categories.setdefault(feature, set()).update(members)
    return {feature: sorted(members) for feature, members in categories.items()}


def or_gates(rules: Sequence[Rule]) -> list[tuple[int, list[tuple[Condition, ...]]]]:
    """Each stretch of rules for one class, as that class and the rules' conditions."""
    stretches = groupby(rules, key=lambda rule: rule.label)
    return [(label, [rule.conditions for rule in stretch]) for label, stretch in stretches]


def n_conditions(rules: Sequence[Rule]) -> int:
    """How many conditions the rules have in all."""
    return sum(len(rule.conditions) for rule in rules)
