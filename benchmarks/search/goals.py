"""A limit on a second metric, and the trade-off between two, beside Optuna's samplers.

    python -m benchmarks.search.goals [METHOD ...] [--seeds N]

No method's proposals depend on its budget, so the figure for 30 is read from half of a run.
"""

import argparse
import time
import warnings
from dataclasses import replace
from functools import cache, partial

import numpy as np
import optuna
import pandas as pd
import sklearn
from sklearn.model_selection import FixedThresholdClassifier, cross_validate

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.search._peers import suggest_params
from benchmarks.search._small_tasks import make_task
from benchmarks.search._tasks import step
from skmeta import MetaSearchCV
from skmeta.search import Real

BUDGETS, GOALS, N_FOLDS = (30, 60), ("limit", "trade-off"), 3
CACHE = Cache("search_goals")


def leaves(model, X, y):
    return -np.log2(model.get_n_leaves())


def support_vectors(model, X, y):
    return -len(model.support_) / model.shape_fit_[0]


def components(model, X, y):
    return -model[0].n_components


# A family and a table of _small_tasks.py, two metrics to maximise, and a floor for the second.
TASKS = {
    "tree, recall": ("tree", "phoneme", "recall", "precision", 0.65),
    "logistic, precision": ("selected logistic", "australian", "precision", "recall", 0.93),
    "tree, leaves": ("regression tree", "Computers", "r2", leaves, -3),
    "svr, support": ("svr", "diabetes", "r2", support_vectors, -0.25),
    "svc, support": ("svc kernels", "ionosphere", "roc_auc", support_vectors, -0.25),
    "neighbours, components": ("pca neighbours", "digits", "accuracy", components, -6),
}


@cache
def load_task(name):
    family, table, first, second, _ = TASKS[name]
    task = make_task(family, table, first)
    task = replace(task, scoring={"first": first, "second": second}, folds=task.folds[:N_FOLDS])
    if "recall" not in (first, second):
        return task
    space = step("estimator", task.space) | {"threshold": Real(0.02, 0.98)}
    return replace(task, estimator=FixedThresholdClassifier(task.estimator), space=space)


def ours(task, floor, seed):
    goal = {"steer_by": ["first", "second"]}
    if floor is not None:
        goal = {"steer_by": "first", "limits": {"second": (floor, None)}}
    options = {"cv": task.folds, "scoring": task.scoring, "refit": False, "random_state": seed}
    search = MetaSearchCV(task.estimator, task.space, n_iter=BUDGETS[-1], **options, **goal)
    results = search.fit(task.X, task.y).cv_results_
    return np.column_stack([results["mean_test_first"], results["mean_test_second"]])


def peer(sampler, task, floor, seed):
    def objective(trial):
        model = task.configured(suggest_params(trial, task.space))
        found = cross_validate(model, task.X, task.y, cv=task.folds, scoring=task.scoring)
        scores.append([found["test_first"].mean(), found["test_second"].mean()])
        if floor is None:
            return scores[-1]
        trial.set_constraint("second", floor - scores[-1][1])
        return scores[-1][0]

    scores, directions = [], ["maximize"] * (2 if floor is None else 1)
    study = optuna.create_study(directions=directions, sampler=sampler(seed=seed))
    study.optimize(objective, n_trials=BUDGETS[-1])
    return scores


METHODS = {
    "MetaSearchCV": ours,
    "GP": partial(peer, optuna.samplers.GPSampler),
    "TPE": partial(peer, optuna.samplers.TPESampler),
    # Its default population of 50 would leave it a random search.
    "NSGA-II": partial(peer, partial(optuna.samplers.NSGAIISampler, population_size=10)),
    "random": partial(peer, optuna.samplers.RandomSampler),
}


def run(method, goal, name, seed):
    task, started = load_task(name), time.process_time()
    scores = METHODS[method](task, TASKS[name][-1] if goal == "limit" else None, seed)
    return {"scores": scores, "seconds": time.process_time() - started}


def pareto_front(scores):
    """In falling order of the first metric."""
    scores = scores[~np.isnan(scores).any(axis=1)]
    scores = scores[np.lexsort(-scores.T[::-1])]
    best_before = np.maximum.accumulate(np.append(-np.inf, scores[:-1, 1]))
    return scores[scores[:, 1] > best_before]


def hypervolume(scores, reference):
    front = np.maximum(pareto_front(scores) - reference, 0)
    return front[:, 0] @ np.diff(front[:, 1], prepend=0)


def regrets(goal, name, n_seeds):
    """A row for each run. 0 is the best that all the task's runs found together."""
    runs = {
        (method, case): result
        for method in METHODS
        for case, result in CACHE.results(method).items()
        if case[1] == name and case[2] < n_seeds
    }
    every = np.vstack([result["scores"] for result in runs.values()])
    drawn = np.vstack([r["scores"] for (method, _), r in runs.items() if method == "random"])
    if goal == "limit":  # 1 is the median random candidate within the limit, or worse.
        floor = TASKS[name][-1]
        worst = np.nanmedian(drawn[drawn[:, 1] >= floor, 0])

        def gain(scores):
            return np.nanmax(scores[scores[:, 1] >= floor, 0], initial=worst) - worst
    else:  # The reference is the worse of the front's ends and the median random candidate.
        reference = np.minimum(pareto_front(every).min(axis=0), np.nanmedian(drawn, axis=0))
        gain = partial(hypervolume, reference=reference)
    for (method, case), result in runs.items():
        if case[0] == goal:
            found = {n: 1 - gain(np.array(result["scores"])[:n]) / gain(every) for n in BUDGETS}
            yield {"method": method, "task": name, "seconds": result["seconds"], **found}


def report(goal, n_seeds):
    runs = pd.DataFrame(row for name in TASKS for row in regrets(goal, name, n_seeds))

    def summary(method, rows):
        # The tasks are given, so only the seeds contribute to a standard error.
        by_task = rows.groupby("task")[list(BUDGETS)]
        means, errors = by_task.mean().mean(), (by_task.sem() ** 2).mean() ** 0.5
        cells = [f"{means[n]:.3f} ± {errors[n] / by_task.ngroups**0.5:.3f}" for n in BUDGETS]
        return method, *cells, rows["seconds"].mean(), len(rows)

    header = [goal, *(f"Regret at {n}" for n in BUDGETS), "CPU seconds", "Runs"]
    print_table(header, (summary(*each) for each in runs.groupby("method", sort=False)), digits=2)
    by_task = runs.pivot_table(BUDGETS[-1], "task", "method", sort=False)
    print_table([f"At {BUDGETS[-1]}", *by_task], by_task.map("{:.3f}".format).itertuples())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        for seed in range(options.seeds):
            for case in ((goal, name, seed) for name in TASKS for goal in GOALS):
                for method in options.methods:
                    CACHE.run(method, case, run, method, *case)
    if not CACHE.results("random"):
        raise SystemExit("Regret is scaled by random search, so run the method 'random' too.")
    for goal in GOALS:
        report(goal, options.seeds)


if __name__ == "__main__":
    main()
