"""How good a candidate each search finds among its first 30 and 60, on small tables.

    python -m benchmarks.search.regret [METHOD ...] [--seeds N] [--families sgd ...]

No method's proposals depend on its budget, so the figure for 30 is read from half of a run.
The method "0.2" is that release of skmeta, which must be the one that Python imports.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import optuna
import pandas as pd
import sklearn
from sklearn.model_selection import RandomizedSearchCV

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.search._peers import fold_losses, suggest_params
from benchmarks.search._small_tasks import N_FOLDS, TASKS, make_task
from skmeta import MetaSearchCV, __version__

BUDGETS = (30, 60)
CACHE = Cache("search_regret")


def search_cv(search, task, seed, **options):
    options |= {"cv": task.folds, "scoring": task.scoring, "refit": False, "random_state": seed}
    fitted = search(task.estimator, task.space, n_iter=BUDGETS[-1], **options).fit(task.X, task.y)
    results = fitted.cv_results_
    return results["params"], results["mean_test_score"], results.get("n_folds")


def tpe(task, seed):
    def objective(trial):
        tried.append(suggest_params(trial, task.space))
        try:
            return -np.mean(list(fold_losses(task, tried[-1])))
        except ValueError:  # A fit that diverges has no score, as in scikit-learn's searches.
            return np.nan

    tried = []
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=BUDGETS[-1])
    return tried, [np.nan if trial.value is None else trial.value for trial in study.trials], None


def release_0_2(task, seed):
    if not __version__.startswith("0.2"):
        raise SystemExit(f"This method needs skmeta 0.2; {__version__} is imported.")
    return search_cv(MetaSearchCV, task, seed)


METHODS = {
    "MetaSearchCV": partial(search_cv, MetaSearchCV),
    "0.2": release_0_2,
    "racing": partial(search_cv, MetaSearchCV, racing=True),
    "TPE": tpe,
    "random": partial(search_cv, RandomizedSearchCV),
}


def run(method, task, seed):
    params, scores, n_folds = METHODS[method](task, seed)
    return {
        "scores": scores,
        "held_out": [-task.refit_loss(params[np.nanargmax(scores[:n])]) for n in BUDGETS],
        "fits": N_FOLDS * len(scores) if n_folds is None else sum(n_folds),
    }


def regrets(families, n_seeds):
    """A row for each run. 0 is the task's best known score, and 1 its median random candidate's."""
    runs = pd.DataFrame(
        {"method": method, "family": family, **result}
        for method in METHODS
        for (family, seed), result in CACHE.results(method).items()
        if family in families and seed < n_seeds
    )
    scores = np.array(runs["scores"].tolist())
    for rows in runs.groupby("family").indices.values():
        best = np.nanmax(scores[rows])
        typical = np.nanmedian(scores[rows][runs.method[rows] == "random"])
        for i, n in enumerate(BUDGETS):
            found = np.nanmax(scores[rows, :n], axis=1)
            runs.loc[rows, f"regret at {n}"] = (best - found) / (best - typical)
            runs.loc[rows, f"held out at {n}"] = [pair[i] for pair in runs.held_out[rows]]
    return runs


def report(runs):
    columns = [f"{name} at {n}" for name in ("regret", "held out") for n in BUDGETS]
    by_task = runs.groupby(["method", "family"], sort=False)
    means, errors = by_task[[*columns, "fits"]].mean(), by_task[columns].sem()
    methods = list(runs.method.unique())

    def summary(method):
        # The tasks are given, so only the seeds contribute to a standard error.
        error = errors.loc[method].pow(2).mean() ** 0.5 / len(errors.loc[method]) ** 0.5
        mean, n_runs = means.loc[method].mean(), (runs.method == method).sum()
        return [
            method,
            *(f"{mean[c]:.3f} ± {error[c]:.3f}" for c in columns),
            round(mean["fits"]),
            n_runs,
        ]

    print_table(["method", *columns, "fits", "runs"], map(summary, methods))
    by_family = means[f"regret at {BUDGETS[-1]}"].unstack("method")[methods]
    print_table(["family", *methods], by_family.map("{:.3f}".format).itertuples())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=[name for name in METHODS if name != "0.2"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--families", nargs="*", default=[family for family, *_ in TASKS])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tasks = {row[0]: make_task(*row) for row in TASKS if row[0] in options.families}
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        for seed in range(options.seeds):
            for family, task in tasks.items():
                for method in options.methods:
                    CACHE.run(method, (family, seed), run, method, task, seed)
    report(regrets(options.families, options.seeds))


if __name__ == "__main__":
    main()
