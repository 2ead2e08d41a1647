"""The share of BBOB's targets met in so many rounds of 16 simultaneous evaluations.

    python -m benchmarks.solve.batches

A generation of n points takes n / 16 rounds, rounded up. "One by one" is given the same number of
evaluations with no limit on the rounds, which is the most that batches could hope for.
"""

import math

import numpy as np

from benchmarks._table import print_table
from benchmarks.solve._runs import (
    AUTO,
    PREVIOUS,
    TARGETS,
    cached,
    cell,
    load,
    parse,
    share_of_targets,
    suite,
)
from skmeta.optimizers import CMAES, Auto

BATCH_SIZE = 16
# An optimizer, its options, and how many points a round takes.
CONTESTANTS = {
    f"{AUTO}, batch_size=16": (Auto(), {"batch_size": BATCH_SIZE}, BATCH_SIZE),
    PREVIOUS: (Auto(), {}, BATCH_SIZE),
    "cmaes, pop_size=16": (CMAES(pop_size=BATCH_SIZE), {}, BATCH_SIZE),
    f"{PREVIOUS}, one by one": (Auto(), {}, 1),
}


def best_value(optimizer, options, width, problem, n_rounds, seed):
    budget = BATCH_SIZE * n_rounds
    run, slots = optimizer.start(problem.bounds, budget, random_state=seed, **options), budget
    while slots and run.best_f > problem.best_known + TARGETS[-1]:
        points = run.ask(slots)
        run.tell(problem(points))
        slots -= width * math.ceil(len(points) / width)
    return run.best_f


def share(contestant, name, dim, n_rounds, seed):
    def measure():
        return best_value(*CONTESTANTS[contestant], load(name, dim, seed), n_rounds, seed)

    value = cached("batches", contestant, (name, dim, n_rounds, seed), measure)
    return share_of_targets(np.nan if value is None else value, name, dim, seed)


def rows(n_runs):
    for dim in (5, 10):
        for n_rounds in (50, 200):
            shares = [
                [[share(each, n, dim, n_rounds, s) for n in suite("bbob")] for s in range(n_runs)]
                for each in CONTESTANTS
            ]
            ours, previous, _, one_by_one = np.mean(shares, axis=(1, 2))
            closed = (ours - previous) / (one_by_one - previous)
            yield [dim, n_rounds, *map(cell, shares), f"{closed:.0%}"]


if __name__ == "__main__":
    print_table(
        ["D", "Rounds", *CONTESTANTS, "Distance closed"], rows(parse(__doc__, runs=10).runs)
    )
