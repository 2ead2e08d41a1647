"""The estimators beside histogram boosting, CatBoost, an EBM and an MLP.

python -m benchmarks.estimators.tables real unseen --models DNM ELM CatBoost EBM
python -m benchmarks.estimators.tables wide large classes
python -m benchmarks.estimators.tables grouped longitudinal --models DNM "DNM, groups"

Results of skmeta are stored under its version, so `--stored "DNM 0.2.0"` shows an earlier one's.
"""

import argparse

import numpy as np
from sklearn.metrics import log_loss, root_mean_squared_error

import skmeta
from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.estimators import _peers
from benchmarks.estimators._common import timed_fit, warm_up
from benchmarks.estimators._suites import SUITES, TABLES, UNTUNED, split
from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor


def ours(classifier, regressor, **settings):
    return lambda X, is_classification: (classifier if is_classification else regressor)(**settings)


PEERS = {
    "boosting": _peers.boosting,
    "CatBoost": _peers.catboost,
    "EBM": _peers.ebm,
    "MLP": _peers.mlp,
}
MODELS = PEERS | {
    "DNM": ours(DNMClassifier, DNMRegressor),
    "ELM": ours(ELMClassifier, ELMRegressor),
    "DNM, groups": ours(DNMClassifier, DNMRegressor),
    "ELM, groups": ours(ELMClassifier, ELMRegressor),
    "DNM, no search": ours(DNMClassifier, DNMRegressor, optimizer=None),
}


def run(label, name, seed):
    X, y, groups, X_test, y_test = split(name, seed)
    is_classification = TABLES[name].is_classification
    options = {"groups": groups} if label.endswith("groups") else {}
    model, seconds = timed_fit(MODELS[label](X, is_classification), seed, X, y, **options)
    if is_classification:
        loss = log_loss(y_test, model.predict_proba(X_test), labels=model.classes_)
    else:
        loss = root_mean_squared_error(y_test, model.predict(X_test))
    return {"seconds": seconds, "loss": loss}


def print_ratios(results, names, n_seeds):
    """Geometric means of the ratio to boosting on the same split, with standard errors."""
    boosting = results.pop("boosting")

    def log_ratios(runs, tables, key):
        """By seed, for the seeds that have been run on all of these tables."""
        seeds = [s for s in range(n_seeds) if all((name, s) in runs for name in tables)]
        ratios = [[runs[n, s][key] / boosting[n, s][key] for n in tables] for s in seeds]
        return np.log(ratios).reshape(len(seeds), len(tables)).mean(axis=1)

    def row(title, tables):
        cells = [title]
        for key, digits in [("loss", 3), ("seconds", 1)]:
            for runs in results.values():
                logs = log_ratios(runs, tables, key)
                cell = f"{np.exp(logs.mean()):.{digits}f}" if len(logs) else ""
                if key == "loss" and len(tables) > 1 and len(logs) > 1:
                    cell += f" ± {np.exp(logs.mean()) * logs.std(ddof=1) / len(logs) ** 0.5:.3f}"
                cells.append(
                    cell + f" ({len(logs)} of {n_seeds} seeds)" * (0 < len(logs) < n_seeds)
                )
        return cells

    def title(name):
        return f"{name} ({TABLES[name].source.removeprefix('R package ')})" + " †" * (
            name in UNTUNED
        )

    rows = [*(row(title(name), [name]) for name in names), row("**Geometric mean**", names)]
    if "nycflights" in names:
        rows.append(row("**Without nycflights**", [n for n in names if n != "nycflights"]))
    header = [f"{kind}, {label}" for kind in ("Loss", "Time") for label in results]
    print_table(["Table", *header], rows)
    seconds = np.log([boosting[name, s]["seconds"] for name in names for s in range(n_seeds)])
    print(f"Boosting takes {np.exp(seconds.mean()):.2f} s per fit.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--models", nargs="*", choices=MODELS, default=["DNM", "ELM"])
    parser.add_argument("--stored", nargs="*", default=[], help="shown without being run")
    options = parser.parse_args()
    cache = Cache("estimators-suites")
    keys = {
        label: label if label in PEERS else f"{label} {skmeta.__version__}"
        for label in ["boosting", *options.models]
    }
    warm_up()
    for suite in options.suites:
        # The models take turns on each split, so that all meet the same load.
        for seed in range(options.seeds):
            for name in SUITES[suite]:
                for label, key in keys.items():
                    cache.run(key, (name, seed), run, label, name, seed)
        shown = keys | {key: key for key in options.stored}
        results = {label: cache.results(key) for label, key in shown.items()}
        print_ratios(results, list(SUITES[suite]), options.seeds)
