"""How busy a search keeps its workers.

python -m benchmarks.search.workers sleep    # 12 workers whose fits sleep; needs little CPU
python -m benchmarks.search.workers cores    # real fits; needs two idle cores
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.datasets import load_digits
from sklearn.model_selection import RandomizedSearchCV
from sklearn.svm import SVC

from benchmarks._cache import Cache
from benchmarks._table import print_table
from skmeta import MetaSearchCV
from skmeta.search import Real

CACHE = Cache("search_workers")
N_WORKERS, N_CANDIDATES, SLEEP_BUDGET, CORES_BUDGET = 12, 100, 30, 20
SPACE = {"seconds": Real(0.03, 2, log=True), "a": Real(0, 1), "b": Real(0, 1)}
SEARCHES = {
    "MetaSearchCV, by count": (MetaSearchCV, {"n_iter": N_CANDIDATES}),
    "MetaSearchCV, max_time": (MetaSearchCV, {"n_iter": None, "max_time": SLEEP_BUDGET}),
    "RandomizedSearchCV": (RandomizedSearchCV, {"n_iter": N_CANDIDATES}),
}


class Sleeper(BaseEstimator):
    """Its score does not depend on its time, so a search by count keeps trying all times."""

    def __init__(self, log=None, seconds=0.0, a=0.0, b=0.0):
        self.log, self.seconds, self.a, self.b = log, seconds, a, b

    def fit(self, X):
        time.sleep(self.seconds)
        with open(self.log, "a") as file:
            print(self.seconds, file=file)
        return self

    def score(self, X):
        return 0.01 * np.sin(999 * self.a + X[0, 0]) - (self.a - 0.3) ** 2 - (self.b - 0.7) ** 2


def busy_share(name, n_folds, seed):
    """The time in fits that ended, over the workers' time from the call of `fit` to its return."""
    kind, options = SEARCHES[name]
    X = np.arange(30.0)[:, None]
    shared = {"cv": n_folds, "n_jobs": N_WORKERS, "refit": False, "random_state": seed}
    with tempfile.TemporaryDirectory() as folder:
        # Twelve processes take long to start on few cores, so they are started beforehand.
        warming = Sleeper(Path(folder, "warming"), seconds=2)
        kind(warming, {"a": Real(0, 1)}, n_iter=N_WORKERS, **shared).fit(X)
        log, started = Path(folder, "log"), time.perf_counter()
        kind(Sleeper(log), SPACE, **shared, **options).fit(X)
        seconds = max(time.perf_counter() - started, options.get("max_time", 0))
        return np.loadtxt(log).sum() / (N_WORKERS * seconds)


def sleep(n_seeds):
    def cell(name, n_folds):
        shares = [
            CACHE.run(name, (n_folds, s), busy_share, name, n_folds, s) for s in range(n_seeds)
        ]
        return f"{np.mean(shares):.2f} ({min(shares):.2f} to {max(shares):.2f})"

    rows = ([name, cell(name, 3), cell(name, 5)] for name in SEARCHES)
    print_table(["Search", "3 folds", "5 folds"], rows)


def count_candidates(n_jobs, is_warm, seed):
    """Fits of about equal cost and no racing, so that the count shows the speed alone."""
    space = {"C": Real(1, 1e3, log=True), "gamma": Real(8e-4, 1.2e-3, log=True)}
    search = MetaSearchCV(SVC(), space, n_iter=4, n_jobs=n_jobs, racing=False, refit=False)
    X, y = load_digits(return_X_y=True)
    if is_warm:
        search.fit(X, y)
    search.set_params(n_iter=None, max_time=CORES_BUDGET, random_state=seed)
    results = search.fit(X, y).cv_results_
    seconds = search.n_splits_ * (results["mean_fit_time"] + results["mean_score_time"]).sum()
    return [len(results["params"]), float(seconds / (n_jobs * CORES_BUDGET))]


def cores(n_seeds):
    """The count also depends on how fast the cores run. The workers' busy time does not."""

    def in_new_process(*arguments):
        code = f"from {__spec__.name} import *; print(count_candidates(*{arguments}))"
        return json.loads(subprocess.check_output([sys.executable, "-c", code]))

    def row(seed):
        cases = [(1, True, seed), (2, True, seed), (2, False, seed)]
        one, *two = (CACHE.run("cores", case, in_new_process, *case) for case in cases)
        return seed, *one, *(cell for n, busy in two for cell in (n, n / one[0], busy))

    header = ["Seed", "One job", "Busy", "Two running workers", "Ratio", "Busy"]
    print_table([*header, "Two new workers", "Ratio", "Busy"], map(row, range(n_seeds)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["sleep", "cores"])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    {"sleep": sleep, "cores": cores}[arguments.what](arguments.seeds)
