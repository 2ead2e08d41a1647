"""What the ensemble's selection saves by computing common metrics directly.

python -m benchmarks.search.formulas [--seeds N]
"""

import argparse
import time
import warnings

import numpy as np
from sklearn.metrics import get_scorer
from threadpoolctl import threadpool_limits

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.search._small_tasks import TASKS, make_task
from skmeta import MetaSearchCV

CACHE = Cache("search_formulas")
N_CANDIDATES = 16
FAMILIES = ["svc", "tree", "regression tree", "selected logistic", "kernel ridge"]


def run(family, seed, by_name):
    """A scorer that is passed as an object has no name by which to find its formula."""
    task = make_task(*next(row for row in TASKS if row[0] == family))
    scoring = task.scoring if by_name else get_scorer(task.scoring)
    options = {"cv": task.folds, "scoring": scoring, "refit": False, "random_state": seed}
    times = []
    search = MetaSearchCV(task.estimator, task.space, n_iter=N_CANDIDATES, ensemble=True, **options)
    started = time.process_time()
    search.set_params(callback=lambda _: times.append(time.process_time())).fit(task.X, task.y)
    return times[-1] - started, time.process_time() - times[-1], task.held_out_loss(search)


def row(family, n_seeds):
    def runs(name, by_name):
        cases = [(family, seed) for seed in range(n_seeds)]
        return np.transpose([CACHE.run(name, case, run, *case, by_name) for case in cases])

    direct, plain = runs("formulas", True), runs("scorer", False)
    n_equal = np.isclose(direct[2], plain[2]).sum()
    return family, direct[0].mean(), direct[1].mean(), plain[1].mean(), f"{n_equal} of {n_seeds}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    n_seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore")
    header = ["Task", "Search, s", "Selection, s", "Without formulas, s", "Equal test scores"]
    with threadpool_limits(1):
        print_table(header, (row(family, n_seeds) for family in FAMILIES), digits=2)
