"""What Experiment and its store add to a run, and what a second worker gains.

    python -m benchmarks.experiments.overhead [--speed-up]

The speed-up is in wall time, so it needs two idle cores.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

from benchmarks._table import print_table
from skmeta import minimize
from skmeta.experiments import Experiment
from skmeta.problems import get_problem

PROBLEM = get_problem("classic/rastrigin", dim=30)
MAX_EVALS = 300_000  # The usual budget of 10,000 per variable.


def fit(n_runs, n_jobs=None):
    """An experiment with a fresh store, and the processor and wall time that it took."""
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(
            "dade",
            n_runs=n_runs,
            max_evals=MAX_EVALS,
            store=Path(folder) / "runs.db",
            n_jobs=n_jobs,
            random_state=0,
        )
        cpu, wall = process_time(), perf_counter()
        experiment.fit(PROBLEM)
        return experiment, process_time() - cpu, perf_counter() - wall


def overhead(n_runs=8, repeats=5):
    milliseconds = {"minimize": [], "Experiment with a store": []}
    for _ in range(repeats):
        experiment, cpu, _ = fit(n_runs)
        milliseconds["Experiment with a store"].append(1000 * cpu / n_runs)
        start = process_time()
        for seed in experiment.results_["seed"]:
            minimize(PROBLEM, optimizer="dade", max_evals=MAX_EVALS, random_state=seed)
        milliseconds["minimize"].append(1000 * (process_time() - start) / n_runs)
    print_table(
        ["CPU time of a run, in ms", "Median", "Min", "Max"],
        [(name, median(times), min(times), max(times)) for name, times in milliseconds.items()],
    )


def speed_up(n_runs):
    seconds = {}
    for n_jobs in (1, 2):
        _, _, seconds[n_jobs] = fit(n_runs, n_jobs)
    print_table(
        ["Workers", f"Seconds for {n_runs} runs, with the workers' start", "Speed-up"],
        [(n_jobs, wall, seconds[1] / wall) for n_jobs, wall in seconds.items()],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--speed-up", action="store_true", help="time two workers against one")
    parser.add_argument("--runs", type=int, default=200, help="for the speed-up (default: 200)")
    arguments = parser.parse_args()
    fit(n_runs=1)  # Loads pandas and the kernels.
    if arguments.speed_up:
        speed_up(arguments.runs)
    else:
        overhead()
