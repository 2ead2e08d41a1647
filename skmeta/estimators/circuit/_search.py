"""Rules trained as rules, with the neuron as their teacher."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.estimators.circuit._anneal import EMPTY, N_DRAWS, anneal, pack
from skmeta.estimators.circuit._literals import literals
from skmeta.estimators.circuit._rules import (
    Condition,
    Rule,
    RuleSet,
    apply_rules,
    comparators,
    move_thresholds,
    n_conditions,
)
from skmeta.estimators.inputs import Table

# These two bound the search's time and memory, whatever the size of the data.
_N_ROWS, _MAX_FEATURES = 4096, 40
# The settings below were chosen on the sets "six" and "curved" of benchmarks/estimators/.
_STEPS_PER_SLOT = 1500
_TAUGHT_RESTARTS, _UNTAUGHT_RESTARTS = 4, 2
# A condition's price, as a share of a constant classifier's error; temperatures are in prices.
_PRICE, _HOT, _COLD = 0.003, 2.7, 0.23
# Without the teacher, a condition must also set two rows right, or 1% of them if that is less.
_MIN_ROWS, _MIN_SHARE = 2, 0.01
# Taught rules were not fitted to the rows' noise, so only this share of their errors counts.
_TAUGHT_DISCOUNT = 0.7
# The share of a blend's columns that come from another row.
_BLENDED_SHARE = 0.3


class Examples(NamedTuple):
    """The training rows, with class indices and weights that sum to 1."""

    table: Table
    y: IntArray
    weight: FloatArray
    n_classes: int


class Teacher(NamedTuple):
    """What the search takes from the neuron."""

    predict: Callable[[FloatArray], IntArray]  # class indices, from a table's values
    influence: FloatArray  # of each column
    nameable: dict[int, BoolArray]  # by categorical column: which categories a rule may name


def train_rules(
    examples: Examples,
    teacher: Teacher,
    max_conditions: int,
    rivals: list[RuleSet],
    rng: np.random.Generator,
) -> RuleSet:
    """The best of the rules that the neuron teaches, those of the rows alone, and ``rivals``."""
    features = np.argsort(-teacher.influence, kind="stable")[:_MAX_FEATURES]
    search = _Search(features, teacher.nameable, examples.n_classes, max_conditions, rng)
    drawn = _draw(examples.weight, _N_ROWS, rng)
    table, y = examples.table.take(drawn), examples.y[drawn]
    price = min(_MIN_ROWS / len(examples.y), _MIN_SHARE)
    candidates = [
        search.run(*_lessons(examples, teacher, rng), _TAUGHT_RESTARTS),
        search.run(table, y, _UNTAUGHT_RESTARTS, min_price=price),
        *(rival for rival in rivals if n_conditions(rival[0]) <= max_conditions),
    ]
    errors = [_error(rules, default, table, y) for rules, default in candidates]
    sizes = [n_conditions(rules) for rules, _ in candidates]
    # Rules that are both shorter and as accurate cannot owe their accuracy to fitting noise.
    if not any(e <= errors[0] and n < sizes[0] for e, n in zip(errors, sizes, strict=True)):
        errors[0] *= _TAUGHT_DISCOUNT
    return candidates[np.lexsort(np.array([sizes, errors]))[0]]


def _lessons(
    examples: Examples, teacher: Teacher, rng: np.random.Generator
) -> tuple[Table, IntArray]:
    """Training rows drawn by weight and, if they are few, blends of them that the neuron labels.

    A blend takes some columns from another row of the same class. Rules that must also follow
    the smooth neuron between the rows cannot chase the noise in them.
    """
    table, y, weight, _ = examples
    real = _draw(weight, int(np.clip(len(y), _N_ROWS // 4, _N_ROWS)), rng)
    if len(real) == _N_ROWS:
        return table.take(real), y[real]
    base = _draw(weight, _N_ROWS - len(real), rng)
    donor = base.copy()
    for label in np.unique(y):
        donor[y[base] == label] = rng.permutation(base[y[base] == label])
    is_donated = rng.random((len(base), table.values.shape[1])) < _BLENDED_SHARE
    blends = np.where(is_donated, table.values[donor], table.values[base])
    taught = teacher.predict(blends)
    return table._replace(values=np.vstack([table.values[real], blends])), np.append(
        y[real], taught
    )


class _Search(NamedTuple):
    """Finds rules on these features, of at most ``n_slots`` conditions in all."""

    features: IntArray
    nameable: dict[int, BoolArray]
    n_classes: int
    n_slots: int
    rng: np.random.Generator

    def run(self, table: Table, y: IntArray, n_restarts: int, min_price: float = 0) -> RuleSet:
        table = table._replace(values=np.asfortranarray(table.values))
        tests, counts = literals(table, y, self.features, self.nameable), np.bincount(y)
        constant_error = 1 - counts.max() / len(y)
        if not tests or not constant_error:
            return [], int(counts.argmax())
        price = max(_PRICE * constant_error, min_price)
        truth = pack(np.array([test.holds(table) for test in tests]))
        classes = pack(y == np.arange(self.n_classes)[:, None])
        temperatures = price * np.geomspace(_HOT, _COLD, _STEPS_PER_SLOT * self.n_slots)

        states, costs = [self._empty_state(restart) for restart in range(n_restarts)], []
        for state in states:
            draws = self.rng.random((len(temperatures), N_DRAWS))
            allowances = temperatures * self.rng.standard_exponential(len(draws))  # Metropolis
            costs.append(anneal(state, truth, classes, price, draws, allowances))
        rules, default = self._rules(states[np.argmin(costs)], tests)
        for _ in range(2):
            rules = _simplify(_sharpen(rules, default, table, y), default, table, y, price)
        return rules, default

    def _empty_state(self, restart: int) -> IntArray:
        """No conditions yet, and another default class at each restart."""
        rule_of = self.rng.integers(self.n_slots, size=self.n_slots)
        label_of = self.rng.integers(self.n_classes, size=self.n_slots)
        priorities = np.roll(np.arange(self.n_classes), restart)
        return np.concatenate([np.full(self.n_slots, EMPTY), rule_of, label_of, priorities])

    def _rules(self, state: IntArray, tests: list[Condition]) -> RuleSet:
        literal_of, rule_of, label_of, priorities = np.split(state, self.n_slots * np.arange(1, 4))
        rules = [
            Rule(int(label), tuple(sorted(tests[i] for i in members)))
            for label in priorities[:-1]
            for rule in np.flatnonzero(label_of == label)
            if len(members := literal_of[(rule_of == rule) & (literal_of != EMPTY)])
        ]
        return rules, int(priorities[-1])


def _draw(weight: FloatArray, size: int, rng: np.random.Generator) -> IntArray:
    """Indices in proportion to ``weight``, at even steps: less noisy than independent draws."""
    total = weight.cumsum()
    return total.searchsorted((np.arange(size) + rng.random()) / size * total[-1])


def _sharpen(rules: list[Rule], default: int, table: Table, y: IntArray) -> list[Rule]:
    """Free each threshold in turn from the quantiles, and move it to its best place."""

    def moved(test: Condition, new: float) -> list[Rule]:
        old = test.feature, test.threshold
        return move_thresholds(rules, lambda *number: new if number == old else number[1])

    for test in comparators(rules):
        if test.operator != ">=":
            continue
        column = table.values[:, test.feature]
        known = ~np.isnan(column)
        right_if_on = apply_rules(moved(test, -np.inf), default, table) == y
        right_if_off = apply_rules(moved(test, np.inf), default, table) == y
        values, index = np.unique(column[known], return_inverse=True)
        # What a threshold just above each value gains by switching off the rows up to it.
        gains = np.bincount(index, (right_if_off.astype(int) - right_if_on)[known]).cumsum()[:-1]
        ties = np.flatnonzero(gains == gains.max())
        rules = moved(test, float(values[ties[len(ties) // 2] + 1]))
    return rules


def _simplify(
    rules: list[Rule], default: int, table: Table, y: IntArray, price: float
) -> list[Rule]:
    """Drop the conditions that are not worth their price, now that the thresholds are exact.

    One that does little more than exclude missing values becomes "is not missing", which holds
    beyond the range of the training data too.
    """
    error = _error(rules, default, table, y)
    for r, (label, conditions) in enumerate(rules):
        for dropped in conditions:
            kept = tuple(condition for condition in conditions if condition != dropped)
            simpler = [kept]
            if dropped.threshold is not None and np.isnan(table.values[:, dropped.feature]).any():
                is_present = Condition(dropped.feature, "is not missing", None)
                simpler.append(tuple(sorted({*kept, is_present})))
            for tests in simpler:
                trial = rules[:r] + ([Rule(label, tests)] if tests else []) + rules[r + 1 :]
                if _error(trial, default, table, y) < error + price:
                    return _simplify(trial, default, table, y, price)
    return rules


def _error(rules: list[Rule], default: int, table: Table, y: IntArray) -> float:
    return float(np.mean(apply_rules(rules, default, table) != y))
