"""What a circuit is made of. Its text, JSON and Verilog are functions of this."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skmeta._typing import FloatArray
from skmeta.estimators.circuit._rules import as_rules


class CircuitData:
    """The attributes of `Circuit`, which describes them."""

    # The circuits of earlier releases lack some of these, in pickles too.
    training_names: list[str] | None = None
    features_with_gaps: list[int] | None = None
    counts: FloatArray | None = None
    class_weight: FloatArray | None = None
    temporal_features: Mapping[int, str] = MappingProxyType({})
    similar_categories: dict[int, list[str]] | None = None

    def __init__(
        self,
        *,
        rules: Sequence[Any],
        default: int,
        classes: ArrayLike,
        n_features: int,
        feature_names: Sequence[str] | None,
        train_accuracy: float,
        train_agreement: float,
        training_names: Sequence[str] | None = None,
        features_with_gaps: Sequence[int] | None = None,
        counts: ArrayLike | None = None,
        class_weight: ArrayLike | None = None,
        temporal_features: Mapping[int, str] | None = None,
        similar_categories: Mapping[int, list[str]] | None = None,
    ) -> None:
        self.rules = as_rules(rules)
        self.default = default
        self.classes = np.array(classes)
        self.n_features = n_features
        self.feature_names = None if feature_names is None else list(feature_names)
        self.train_accuracy = train_accuracy
        self.train_agreement = train_agreement
        self.training_names = None if training_names is None else list(training_names)
        self.features_with_gaps = None if features_with_gaps is None else list(features_with_gaps)
        self.counts = None if counts is None else np.array(counts, dtype=float)
        self.class_weight = None if class_weight is None else np.array(class_weight, dtype=float)
        self.temporal_features = dict(temporal_features or {})
        self.similar_categories = None if similar_categories is None else dict(similar_categories)


def feature_name(circuit: CircuitData, feature: int) -> str:
    """What a column is called."""
    return circuit.feature_names[feature] if circuit.feature_names else f"x{feature}"


def features_with_missing(circuit: CircuitData) -> set[int]:
    """The columns that had missing values in training, or that a rule tests for one."""
    tests = (test.comparator for rule in circuit.rules for test in rule.conditions)
    tested = {test.feature for test in tests if test.operator == "is missing"}
    return tested.union(circuit.features_with_gaps or ())
