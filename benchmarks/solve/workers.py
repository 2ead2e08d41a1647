"""What two workers cost, beside SciPy's and those of an earlier version of skmeta.

    git worktree add ../skmeta-0.2 d438c3a
    python -m benchmarks.solve.workers --earlier ../skmeta-0.2

Each run is 20 generations of 20 points, with a function that keeps a core busy. Each contender has
a process of its own, and they take turns. The times are wall times, so they need two idle cores.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

# Seconds per call, and megabytes in ``args``.
CASES = {"1 ms": (0.001, 0), "20 ms": (0.02, 0), "1 ms, 80 MB in `args`": (0.001, 80)}
BOX = [(-5, 5)] * 4


def sphere(x, seconds, data):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return x @ x + data[0]


def run_skmeta(args):
    from skmeta import minimize
    from skmeta.optimizers import DE

    minimize(sphere, BOX, args=args, optimizer=DE(pop_size=20), max_evals=400, n_jobs=2)


def run_scipy(args):
    from scipy.optimize import differential_evolution

    settings = {"popsize": 5, "maxiter": 19, "tol": 0, "polish": False, "updating": "deferred"}
    differential_evolution(sphere, BOX, args=args, workers=2, **settings)


def serve(library):
    """Time each case that is named on standard input."""
    from skmeta import minimize

    minimize(sum, BOX, optimizer="de", max_evals=400)  # Loads the kernels.
    for line in sys.stdin:
        seconds, megabytes = CASES[line.strip()]
        args, start = (seconds, np.ones(1 + megabytes * 125_000)), time.perf_counter()
        (run_skmeta if library == "skmeta" else run_scipy)(args)
        print(time.perf_counter() - start, flush=True)


class Contender:
    def __init__(self, library, tree):
        command = [sys.executable, "-P", __file__, "--serve", library]
        pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
        environment = os.environ | {"PYTHONPATH": str(Path(tree).resolve())}
        self.process = subprocess.Popen(command, env=environment, text=True, **pipes)

    def seconds(self, case):
        print(case, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def main(earlier, n_runs, with_scipy):
    from benchmarks._table import print_table

    here = Path(__file__).parents[2]
    setups = {"skmeta": ("skmeta", here)} | ({"Earlier": ("skmeta", earlier)} if earlier else {})
    first_case, rows = next(iter(CASES)), {}
    start = f"{first_case}, with the workers' start"
    for _ in range(n_runs):
        for name, setup in setups.items():
            contender = Contender(*setup)
            rows.setdefault(start, {}).setdefault(name, []).append(contender.seconds(first_case))
            for case in CASES:
                time.sleep(0.2)  # The workers finish cleaning up.
                rows.setdefault(case, {}).setdefault(name, []).append(contender.seconds(case))
            contender.process.communicate()
    if with_scipy:  # It starts its workers in every run.
        contender = Contender("scipy", here)
        for case in CASES:
            rows[case]["SciPy"] = [contender.seconds(case) for _ in range(n_runs)]
        contender.process.communicate()

    def cell(times):
        return times and f"{np.mean(times):.3f} ± {np.std(times, ddof=1) / len(times) ** 0.5:.3f}"

    names = list(rows[first_case])
    print_table(
        ["Seconds per run (mean ± standard error)", *names],
        [[case, *(cell(row.get(name)) for name in names)] for case, row in rows.items()],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--earlier", help="a checkout of another version of skmeta")
    parser.add_argument("--runs", type=int, default=5, help="for each cell (default: 5)")
    parser.add_argument("--no-scipy", action="store_true", help="with 80 MB it takes minutes")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve(arguments.serve)
    else:
        main(arguments.earlier, arguments.runs, not arguments.no_scipy)
