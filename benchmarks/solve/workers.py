"""What two workers cost, beside SciPy's and those of an earlier version of skmeta.

    git worktree add ../skmeta-0.2 d438c3a
    python -m benchmarks.solve.workers --earlier ../skmeta-0.2

A generation has 20 points, and the function keeps a core busy. Each contender has a process of its
own, and they take turns. The times are wall times, so they need two idle cores.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

# Seconds per call, generations, megabytes in ``args``, and whether the function reads the table.
CASES = {
    "1 ms, first run": (0.001, 20, 0, False),
    "1 ms": (0.001, 20, 0, False),
    "20 ms": (0.02, 10, 0, False),
    "1 ms, 80 MB in `args`": (0.001, 3, 80, False),
    "1 ms, module-level table, first run": (0.001, 20, 0, True),
    "1 ms, module-level table": (0.001, 20, 0, True),
}
BOX = [(-5, 5)] * 4
MODULE = """
TABLE = {i: (i, "a") for i in range(100_000)}

def with_table(function, x, *args):
    return function(x, *args) + TABLE[0][0]
"""


def sphere(x, seconds, data):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return x @ x + data[0]


def run_skmeta(function, args, n_generations):
    from skmeta import minimize
    from skmeta.optimizers import DE

    settings = {"optimizer": DE(pop_size=20), "max_evals": 20 * n_generations}
    minimize(function, BOX, args=args, n_jobs=2, **settings)


def run_scipy(function, args, n_generations):
    from scipy.optimize import differential_evolution

    settings = {"popsize": 5, "tol": 0, "polish": False, "updating": "deferred"}
    differential_evolution(
        function, BOX, args=args, maxiter=n_generations - 1, workers=2, **settings
    )


def measure(library, folder):
    """Seconds for each case. skmeta's first run starts its workers; each of SciPy's does."""
    from skmeta import minimize

    Path(folder, "tabled.py").write_text(MODULE)
    sys.path.append(folder)
    with_table = partial(import_module("tabled").with_table, sphere)
    minimize(sum, BOX, optimizer="de", max_evals=400)  # Loads the kernels.
    seconds = {}
    for case, (duration, n_generations, megabytes, has_table) in CASES.items():
        time.sleep(0.2)  # The workers finish cleaning up.
        function = with_table if has_table else sphere
        args, start = (duration, np.ones(1 + megabytes * 125_000)), time.perf_counter()
        (run_skmeta if library == "skmeta" else run_scipy)(function, args, n_generations)
        seconds[case] = time.perf_counter() - start
    return seconds


def in_new_process(library, tree):
    command = [sys.executable, "-P", __file__, "--measure", library]
    environment = os.environ | {"PYTHONPATH": str(Path(tree).resolve())}
    return json.loads(subprocess.check_output(command, env=environment))


def main(earlier, n_runs):
    from scipy import stats

    from benchmarks._cache import Cache
    from benchmarks._table import print_table

    cache, here = Cache("workers"), Path(__file__).parents[2]
    contenders = {
        "skmeta": ("skmeta", here),
        "earlier": ("skmeta", earlier),
        "SciPy": ("scipy", here),
    }
    runs = {name: [] for name, (_, tree) in contenders.items() if tree}
    for run in range(n_runs):
        for name, found in runs.items():
            found.append(cache.run(name, (run,), in_new_process, *contenders[name]))

    def cell(found, case):
        times = [each[case] for each in found]
        return f"{np.mean(times):.2f} ± {stats.sem(times):.2f}" if n_runs > 1 else times[0]

    rows = [[case, *(cell(found, case) for found in runs.values())] for case in CASES]
    print_table(["Seconds (mean ± standard error)", *runs], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--earlier", help="a checkout of another version of skmeta")
    parser.add_argument("--runs", type=int, default=5, help="for each cell (default: 5)")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        with tempfile.TemporaryDirectory() as folder:
            print(json.dumps(measure(arguments.measure, folder)))
    else:
        main(arguments.earlier, arguments.runs)
