"""Whether two shortcuts pay. Each is switched off by passing something that the search cannot read.

python -m benchmarks.search.shortcuts rounds      # needs an idle core
python -m benchmarks.search.shortcuts formulas
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from sklearn.base import clone
from sklearn.metrics import get_scorer
from threadpoolctl import threadpool_limits

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.search import _small_tasks, _tasks
from skmeta import MetaSearchCV

CACHE = Cache("search_shortcuts")
SECONDS, N_CANDIDATES = 2, 16
BOOSTERS = [name for name in _tasks.TASKS if "boost" in name.lower() or "GBM" in name]
ENSEMBLES = ["svc", "tree", "regression tree", "selected logistic", "kernel ridge"]


def mean_and_error(values):
    return f"{np.mean(values):+.2f} ± {np.std(values, ddof=1) / len(values) ** 0.5:.2f}"


def timed_search(name, seed, is_on):
    """A subclass gets its base's starting points, but is never cut to fewer rounds."""
    task = _tasks.make_task(name, seed)
    estimator, model = clone(task.estimator), task.estimator["model"]
    if not is_on:
        subclass = type("Subclass", (type(model),), {})
        estimator["model"].__class__ = subclass
    options = {"cv": task.folds, "scoring": task.scoring, "random_state": seed}
    search = MetaSearchCV(estimator, task.space, n_iter=None, max_time=SECONDS, **options)
    search.fit(task.X, task.y)
    return -search.best_score_, task.held_out_loss(search), len(search.cv_results_["params"])


def rounds(n_seeds):
    def both(name, seed):
        run = partial(CACHE.run, "rounds")
        return [
            run((name, seed, is_on), timed_search, name, seed, is_on) for is_on in (True, False)
        ]

    def row(label, runs):
        on, off = runs.reshape(-1, 2, 3).transpose(1, 2, 0)
        changes = (mean_and_error(100 * np.log(off[i] / on[i])) for i in (0, 1))
        return label, *changes, f"{on[2].mean():.0f}, {off[2].mean():.0f}"

    runs = np.array([[both(name, seed) for name in BOOSTERS] for seed in range(n_seeds)])
    header = ["Without it", "Cross-validated loss, %", "Test loss, %", "Candidates with, without"]
    rows = [row(name, runs[:, i]) for i, name in enumerate(BOOSTERS)]
    print_table(header, [*rows, row("All", runs)])


def selection_seconds(family, seed, is_on):
    """A scorer that is passed as an object has no name by which to find its formula."""
    task = _small_tasks.make_task(*next(row for row in _small_tasks.TASKS if row[0] == family))
    scoring = task.scoring if is_on else get_scorer(task.scoring)
    options = {"cv": task.folds, "scoring": scoring, "refit": False, "random_state": seed}
    times = []
    search = MetaSearchCV(task.estimator, task.space, n_iter=N_CANDIDATES, ensemble=True, **options)
    started = time.process_time()
    search.set_params(callback=lambda _: times.append(time.process_time())).fit(task.X, task.y)
    return times[-1] - started, time.process_time() - times[-1], task.held_out_loss(search)


def formulas(n_seeds):
    def row(family):
        on, off = (
            np.array(
                [
                    CACHE.run("formulas", (family, s, is_on), selection_seconds, family, s, is_on)
                    for s in range(n_seeds)
                ]
            ).T
            for is_on in (True, False)
        )
        n_equal = np.isclose(on[2], off[2]).sum()
        return family, on[0].mean(), on[1].mean(), off[1].mean(), f"{n_equal} of {n_seeds}"

    header = ["Task", "Search, s", "Selection, s", "Without formulas, s", "Equal test scores"]
    print_table(header, map(row, ENSEMBLES), digits=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["rounds", "formulas"])
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        {"rounds": rounds, "formulas": formulas}[arguments.what](arguments.seeds)
