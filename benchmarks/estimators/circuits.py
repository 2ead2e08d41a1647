"""The DNM's circuit beside a decision tree and FIGS of the same size, on real tables.

python -m benchmarks.estimators.circuits [--seeds 5]
"""

import argparse

import numpy as np
from sklearn.metrics import accuracy_score, balanced_accuracy_score, log_loss
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from benchmarks._cache import Cache
from benchmarks._data import CLASSIFICATION
from benchmarks._table import print_table
from benchmarks.estimators._common import timed_fit, warm_up
from benchmarks.estimators._peers import preprocessing
from benchmarks.estimators._suites import split
from skmeta import DNMClassifier, __version__

LEARNERS = ["circuit", "tree", "FIGS"]


def run(name, seed, class_weight):
    """The peers get as many splits as the circuit has conditions, and at least one."""
    from imodels import FIGSClassifier

    X, y, _, X_test, y_test = split(name, seed)
    circuit = DNMClassifier(class_weight=class_weight, random_state=seed).fit(X, y).to_circuit()
    n_conditions = sum(len(rule.conditions) for rule in circuit.rules)
    peers = [
        DecisionTreeClassifier(max_leaf_nodes=max(1, n_conditions) + 1, class_weight=class_weight),
        FIGSClassifier(max_rules=max(1, n_conditions), class_weight=class_weight),
    ]
    peers = [timed_fit(make_pipeline(preprocessing(), peer), seed, X, y)[0] for peer in peers]
    models = [circuit, *peers]
    return {
        "conditions": n_conditions,
        "accuracy": [accuracy_score(y_test, model.predict(X_test)) for model in models],
        "balanced accuracy": [balanced_accuracy_score(y_test, m.predict(X_test)) for m in models],
        "loss": [log_loss(y_test, m.predict_proba(X_test), labels=circuit.classes) for m in models],
    }


def print_scores(n_seeds, class_weight, keys):
    cache = Cache("estimators-circuits")

    def scores(*case):
        result = cache.run(__version__, case, run, *case)
        return np.hstack([result[key] for key in ["conditions", *keys]])

    rows = [
        np.mean([scores(name, seed, class_weight) for seed in range(n_seeds)], axis=0)
        for name in CLASSIFICATION
    ]
    header = [f"{key.capitalize()}, {label}" for key in keys for label in LEARNERS]
    titled = zip([*CLASSIFICATION, "**Mean**"], [*rows, np.mean(rows, axis=0)], strict=True)
    print_table(
        ["Table", "Conditions", *header],
        ([title, f"{row[0]:.1f}", *(f"{v:.3f}" for v in row[1:])] for title, row in titled),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n_seeds = parser.parse_args().seeds
    warm_up()
    print_scores(n_seeds, None, ["accuracy", "loss"])
    print_scores(n_seeds, "balanced", ["balanced accuracy"])
