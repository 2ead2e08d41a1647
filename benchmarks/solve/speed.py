"""Time and memory of whole runs on Rastrigin's function written in NumPy, on one core.

    python -m benchmarks.solve.speed {peers,optimizers,scaling} [--only NAME ...]

The tables are those of docs/benchmarks/optimizer-speed.md.
"""

import argparse
import tracemalloc
from functools import partial
from itertools import chain
from time import process_time

import minionpy
import numpy as np
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits

from benchmarks._table import print_table
from skmeta import minimize
from skmeta.optimizers import list_optimizers

DIM, BUDGET = 30, 100_000
# Large enough for every default population to have its full size.
MEMORY_BUDGETS = 200_000, 400_000
BOUND = 5.12
# These fit a model of the function, and are meant for budgets where that pays.
MODEL_BASED = {"auto", "cmaes", "surrogate"}


class Rastrigin:
    """Counts its points and its own time."""

    def __init__(self):
        self.nfev, self.seconds = 0, 0.0

    def __call__(self, X):
        start = process_time()
        values = (X**2 - 10 * np.cos(2 * np.pi * X) + 10).sum(axis=1)
        self.nfev += len(X)
        self.seconds += process_time() - start
        return values


def skmeta_run(name, fun, seed, dim=DIM, budget=BUDGET):
    bounds = [(-BOUND, BOUND)] * dim
    return minimize(
        fun, bounds, optimizer=name, max_evals=budget, vectorized=True, random_state=seed
    ).fun


def flattened(rows):
    """The fastest way that we found from minionpy's lists to an array."""
    return np.fromiter(chain.from_iterable(rows), float, len(rows) * DIM).reshape(-1, DIM)


def minionpy_run(fun, seed, to_array=flattened):
    """The same population as `lshade`, and no early stop."""

    def on_lists(rows):
        return fun(to_array(rows)).tolist()

    options = {"population_size": 18 * DIM, "x_tol": 0.0}
    bounds = [(-BOUND, BOUND)] * DIM
    solver = minionpy.LSHADE(on_lists, bounds, maxevals=BUDGET, seed=seed, options=options)
    return solver.optimize().fun


def scipy_run(fun, seed):
    """rand/1/bin with 100 individuals, F = 0.5 and CR = 0.9, like `de`."""
    rng = np.random.default_rng(seed)
    return differential_evolution(
        lambda columns: fun(columns.T),
        [(-BOUND, BOUND)] * DIM,
        strategy="rand1bin",
        init=rng.uniform(-BOUND, BOUND, (100, DIM)),
        maxiter=BUDGET // 100 - 1,
        mutation=0.5,
        recombination=0.9,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    ).fun


def race(runs, repeats):
    """For each run, microseconds an evaluation (in all, and outside the function) and mean result.

    The runs take turns, and the fastest of each counts.
    """
    rows = {label: [] for label in runs}
    for seed in range(repeats):
        for label, run in runs.items():
            fun, start = Rastrigin(), process_time()
            best = run(fun, seed)
            seconds = process_time() - start
            rows[label].append(
                (1e6 * seconds / fun.nfev, 1e6 * (seconds - fun.seconds) / fun.nfev, best)
            )
    return {
        label: (*np.min(row, axis=0)[:2], np.mean(row, axis=0)[2]) for label, row in rows.items()
    }


def peak_megabytes(name, budget):
    tracemalloc.start()
    skmeta_run(name, Rastrigin(), 0, budget=budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def peers(names, repeats):
    runs = {
        "`lshade`": partial(skmeta_run, "lshade"),
        "minionpy L-SHADE": minionpy_run,
        "minionpy L-SHADE, lists through `np.array`": partial(minionpy_run, to_array=np.array),
        "`de`": partial(skmeta_run, "de"),
        "SciPy, vectorised": scipy_run,
    }
    rows = ([label, *figures] for label, figures in race(runs, repeats).items())
    print_table(["Optimizer", "Whole run, µs", "Outside the function, µs", "Mean best value"], rows)


def optimizers(names, repeats):
    times = race({name: partial(skmeta_run, name) for name in names}, repeats)
    rows = ([f"`{name}`", whole, own] for name, (whole, own, _) in times.items())
    print_table(["Optimizer", "Whole run, µs", "Outside the function, µs"], rows, digits=2)


def scaling(names, repeats):
    """How time outside the function grows with budget and dimension, and memory with budget."""
    budgets, dims = (BUDGET, 10 * BUDGET), (100, 1000)

    def row(name):
        run = partial(skmeta_run, name)
        by_budget = race({budget: partial(run, budget=budget) for budget in budgets}, repeats)
        by_dim = race({dim: partial(run, dim=dim, budget=20_000) for dim in dims}, repeats)
        return [
            f"`{name}`",
            by_budget[budgets[1]][1] / by_budget[budgets[0]][1],
            by_dim[dims[1]][1] / dims[1] / (by_dim[dims[0]][1] / dims[0]),
            peak_megabytes(name, MEMORY_BUDGETS[1]) / peak_megabytes(name, MEMORY_BUDGETS[0]),
        ]

    header = [
        "Optimizer",
        "Time per evaluation, budget {1:,} against {0:,}".format(*budgets),
        "Time per coordinate, D = {1:,} against {0:,}".format(*dims),
        "Memory, budget {1:,} against {0:,}".format(*MEMORY_BUDGETS),
    ]
    print_table(header, map(row, names), digits=2)


def main():
    tables = {table.__name__: table for table in (peers, optimizers, scaling)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="optimizers to measure")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    names = arguments.only or [name for name in list_optimizers() if name not in MODEL_BASED]
    with threadpool_limits(1):
        for name in ["de", "lshade", *names]:  # Load the kernels before the clock starts.
            skmeta_run(name, Rastrigin(), 0, budget=10_000)
        tables[arguments.table](names, arguments.repeats)


if __name__ == "__main__":
    main()
