"""The default optimizer's own time: python -m benchmarks.solve.overhead.

Processor time in ask and tell, in microseconds per evaluation, on every fifth function of CEC2014.
"""

from time import process_time

import numpy as np

from benchmarks._table import print_table
from benchmarks.solve._runs import load, suite
from skmeta.optimizers import get_optimizer

OPTIMIZERS = ["auto", "cmaes"]


def own_time(optimizer, problem, budget):
    run, seconds = get_optimizer(optimizer).start(problem.bounds, budget, random_state=0), 0.0
    start = process_time()
    while not run.done:
        points = run.ask()
        seconds += process_time() - start
        values = problem(points)
        start = process_time()
        run.tell(values)
    return 1e6 * seconds / budget


def rows():
    for dim in (10, 30):
        problems = [load(name, dim) for name in suite("cec2014")[::5]]
        for per_dim in (200, 10_000):
            times = [[own_time(each, p, per_dim * dim) for each in OPTIMIZERS] for p in problems]
            yield [dim, per_dim, *np.mean(times, axis=0)]


if __name__ == "__main__":
    for optimizer in OPTIMIZERS:  # Loads the kernels before the clock starts.
        own_time(optimizer, load("cec2014/1", 10), 50_000)
    print_table(["D", "Evaluations per variable", *OPTIMIZERS], rows(), digits=2)
