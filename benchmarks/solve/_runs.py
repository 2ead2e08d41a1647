"""Cached runs of skmeta's optimizers and of the peers, and the share of targets that they meet.

Runs of `auto` are stored under the version of skmeta that made them. To fill a table's column for
0.2, copy benchmarks/ to where that version is installed, run the same command with
``--only "auto 0.2"``, and share benchmarks/results/.
"""

import argparse
from functools import cache

import numpy as np

import skmeta
from benchmarks._cache import Cache
from benchmarks.solve._peers import PEERS, Meter, run_peer
from skmeta.optimizers import get_optimizer
from skmeta.problems import Problem, get_problem, list_problems

# COCO's 51 targets for the error from the best known value. A run ends at the last.
TARGETS = np.logspace(2, -8, 51)
N_BBOB = 24
AUTO, PREVIOUS = "auto 0.3", "auto 0.2"
INSTALLED = f"auto {skmeta.__version__.rpartition('.')[0]}"

_only = []


def parse(doc, add_arguments=lambda parser: None, runs=5):
    """The command line's options, among them those that all of these benchmarks take."""
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=runs, help="for every optimizer alike")
    parser.add_argument("--only", nargs="+", default=[], help="read the others from the cache")
    add_arguments(parser)
    options = parser.parse_args()
    _only[:] = options.only
    return options


def cached(benchmark, contestant, case, measure):
    """The stored or measured result, or None if it is missing and is not to be run here."""
    name = contestant.partition(",")[0]
    is_other_version = name in (AUTO, PREVIOUS) and name != INSTALLED
    if is_other_version or (_only and name not in _only):
        return _stored(benchmark, contestant).get(repr(tuple(case)))
    return Cache(benchmark).run(contestant, case, measure)


@cache
def _stored(benchmark, contestant):
    return {repr(case): result for case, result in Cache(benchmark).results(contestant).items()}


def suite(name):
    if name == "bbob":
        return [f"bbob/{number}" for number in range(1, N_BBOB + 1)]
    return list_problems(name)


def load(name, dim, seed=0):
    """A problem. Each seed gets another instance of a BBOB function."""
    return _load(name, dim, seed if name.startswith("bbob") else 0)


def bbob_function(name, dim, seed):
    from cocoex import BareProblem

    return BareProblem("bbob", int(name.removeprefix("bbob/")), dim, seed + 1)


@cache
def _load(name, dim, seed):
    if not name.startswith("bbob"):
        return get_problem(name, dim=dim)
    function = bbob_function(name, dim, seed)
    return Problem(
        lambda X: np.array(function(np.ascontiguousarray(X)), ndmin=1),
        [(-5, 5)] * dim,
        vectorized=True,
        best_known=function.best_value(),
    )


def best_values(contestant, name, dim, budgets, seed, optimizer=None, planned=None):
    """The best value of one run after each of the budgets, or NaN if the run is missing.

    ``optimizer`` is what the contestant's name stands for, if it is no peer and not registered.
    ``planned`` is the budget that the optimizer is told, if that is more than the run gets.
    """

    def measure():
        problem = load(name, dim, seed)
        # CEC2011's best known values are no lower bounds, so its runs go on.
        goal = -np.inf if name.startswith("cec2011") else problem.best_known + TARGETS[-1]
        meter = Meter(problem, problem.bounds, budgets, goal)
        if contestant in PEERS:
            return run_peer(contestant, meter, seed)
        start = get_optimizer(optimizer or contestant.split()[0]).start
        run = start(problem.bounds, planned or budgets[-1], random_state=seed)
        while meter.left:
            run.tell(meter(run.ask()))
        return meter.best

    found = cached("solve", contestant, (name, dim, seed, *budgets), measure)
    return found or [np.nan] * len(budgets)


def share_of_targets(value, name, dim, seed):
    error = value - load(name, dim, seed).best_known
    return np.nan if np.isnan(error) else np.mean(error <= TARGETS)


def mean_and_error(scores):
    """The mean of a table of seeds by problems, and its standard error for these problems."""
    scores = np.asarray(scores, float)
    n_seeds, n_problems = scores.shape
    variance = scores.var(axis=0, ddof=1).sum() / n_seeds if n_seeds > 1 else np.inf
    return scores.mean(), np.sqrt(variance) / n_problems


def cell(scores):
    """The same as text, or None if a run is missing."""
    mean, error = mean_and_error(scores)
    return None if np.isnan(mean) else f"{mean:.3f} ± {error:.3f}"
