"""Accuracy with default settings on small sets of numbers, and what the search adds there.

python -m benchmarks.estimators.small_sets six curved more regression stages parity optimizers
"""

import argparse

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import load_diabetes, make_friedman1
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.estimators._common import SIX, classification, mackey_glass, timed_fit, warm_up
from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor, __version__

CURVED = ["phoneme", "magic", "digits", "generated"]
MORE = [
    *("banana", "bands", "chess", "hayes-roth", "housevotes", "led7digit"),
    *("monk-2", "movement_libras", "ring", "segment", "spambase", "titanic"),
]
N_FOLDS = 5


def scaled(model):
    return make_pipeline(StandardScaler(), model)


def scaled_both(model):
    return TransformedTargetRegressor(scaled(model), transformer=StandardScaler())


CLASSIFIERS = {
    "DNM": DNMClassifier(),
    "ELM": ELMClassifier(),
    "MLP": scaled(MLPClassifier()),
    "SVC": scaled(SVC()),
    "logistic regression": scaled(LogisticRegression(max_iter=1000)),
    "depth-4 tree": DecisionTreeClassifier(max_depth=4),
}
STAGES = {
    "DNM": DNMClassifier(),
    "DNM, polish alone": DNMClassifier(optimizer=None, max_comparators=None),
    "DNM, search alone": DNMClassifier(polish=False, max_comparators=None),
    "DNM, published": DNMClassifier(
        10,
        soma="fixed",
        synapse_slope=5,
        soma_slope=5,
        weight_range=5,
        loss="squared_error",
        alpha=0,
        scaling="minmax",
        polish=False,
        max_comparators=None,
    ),
    "ELM": ELMClassifier(),
    "ELM, weights": ELMClassifier(tune="weights"),
    "ELM, random": ELMClassifier(optimizer=None),
}
REGRESSORS = {
    "DNM": DNMRegressor(),
    "ELM": ELMRegressor(),
    "MLP, L-BFGS": scaled_both(MLPRegressor(solver="lbfgs", max_iter=500)),
    "SVR": scaled_both(SVR()),
    "linear": LinearRegression(),
}


def accuracies(template, name, seed):
    """The model's mean accuracy over the folds, and its circuit's if it has one."""
    X, y = classification(name)
    scores = []
    for train, test in StratifiedKFold(N_FOLDS, shuffle=True, random_state=0).split(X, y):
        model, _ = timed_fit(template, seed, X[train], y[train])
        models = [model, model.to_circuit()] if getattr(model, "circuit_", None) else [model]
        scores.append([each.score(X[test], y[test]) for each in models])
    return np.mean(scores, axis=0)


def classify(models, names, n_seeds=1):
    cache = Cache("estimators-small-sets")

    def rows():
        for label, template in models.items():
            key = f"{label} {__version__}" if label.startswith(("DNM", "ELM")) else label
            runs = [
                [cache.run(key, (name, seed), accuracies, template, name, seed) for name in names]
                for seed in range(n_seeds)
            ]
            titles = label, f"{label}: circuit"
            for title, means in zip(titles, np.mean(runs, axis=0).T, strict=False):
                yield [title, *(f"{mean:.3f}" for mean in means), f"{means.mean():.4f}"]

    print_table(["", *names, "mean"], rows())


def regression():
    """Root mean squared error: five folds or, for the series, its later part with five seeds."""
    sets = {
        "diabetes": load_diabetes(return_X_y=True),
        "Mackey-Glass": mackey_glass(),
        "Friedman 1": make_friedman1(1000, noise=1, random_state=0),
    }

    def error(template, name):
        X, y = sets[name]
        folds = KFold(N_FOLDS, shuffle=True, random_state=0).split(X)
        if name == "Mackey-Glass":
            folds = [np.split(np.arange(len(X)), [450])] * N_FOLDS
        errors = []
        for seed, (train, test) in enumerate(folds):
            model, _ = timed_fit(template, seed, X[train], y[train])
            errors.append(root_mean_squared_error(y[test], model.predict(X[test])))
        return np.mean(errors)

    rows = ([label, *(error(model, name) for name in sets)] for label, model in REGRESSORS.items())
    print_table(["", *sets], rows)


def parity():
    """A grown neuron with and without its search, where features matter only together."""
    cases = {
        "Parity of 3 features among 12": (12, lambda X, noise: X[:, 1] * X[:, 5] * X[:, 7] > 0),
        "Exclusive or and a trend, among 30": (
            30,
            lambda X, noise: X[:, 0] + X[:, 1] + np.sign(X[:, 3] * X[:, 17]) + noise > 0,
        ),
    }

    def accuracy(n_features, rule, optimizer, seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(2000, n_features))
        y = rule(X, rng.normal(size=2000))
        neuron = DNMClassifier(optimizer=optimizer, max_comparators=None, random_state=seed)
        return neuron.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:])

    rows = (
        [
            title,
            *(np.mean([accuracy(*case, o, seed) for seed in range(10)]) for o in ("lshade", None)),
        ]
        for title, case in cases.items()
    )
    print_table(["", "With the search", "Without"], rows)


def optimizers():
    """How far each optimizer's search ends above the best one's loss, averaged over the sets."""
    models = {
        "DNM, 1,000 evaluations": DNMClassifier(polish=False, max_evals=1000, max_comparators=None),
        "ELM, 100": ELMClassifier(100),
    }
    names = ["de", "jade", "shade", "lshade", "jso", "dade", "mdbso"]
    sets = [classification(name) for name in SIX]

    def row(label, model):
        losses = np.array(
            [
                [
                    timed_fit(model.set_params(optimizer=name), 0, *data)[0].loss_curve_[-1]
                    for name in names
                ]
                for data in sets
            ]
        )
        excess = (losses / losses.min(axis=1, keepdims=True) - 1).mean(axis=0)
        return [label, *(f"{share:.1%}" for share in excess)]

    print_table(["", *names], (row(*item) for item in models.items()))


if __name__ == "__main__":
    tables = {
        "six": lambda: classify(chosen, SIX, n_seeds=5),
        "curved": lambda: classify(chosen, CURVED),
        "more": lambda: classify(chosen, MORE),
        "regression": regression,
        "stages": lambda: classify(STAGES, SIX),
        "parity": parity,
        "optimizers": optimizers,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--models", nargs="+", choices=CLASSIFIERS, default=list(CLASSIFIERS))
    options = parser.parse_args()
    chosen = {label: CLASSIFIERS[label] for label in options.models}
    warm_up()
    for table in options.tables:
        tables[table]()
