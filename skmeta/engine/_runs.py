"""Independent runs, each with a seed of its own."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import TypeVar

import numpy as np

from skmeta._progress import progress_bar
from skmeta._typing import Seed
from skmeta._validation import check_int, check_n_jobs, check_verbose, child_seed, seed_sequence
from skmeta.engine.workers import Lost, Workers

Result = TypeVar("Result")


def independent_runs(
    run_once: Callable[[np.random.SeedSequence], Result],
    n_runs: int,
    *,
    n_jobs: int | None,
    random_state: Seed,
    verbose: int = 0,
    rerun: Callable[[np.random.SeedSequence], Result] | None = None,
) -> Generator[Result, None, None]:
    """Yield ``run_once(seed)`` in order. A run's seed depends only on its number.

    A run that kills its worker is an error, unless ``rerun`` is there to do it more carefully.
    """
    n_runs = check_int("n_runs", n_runs)
    check_n_jobs(n_jobs)
    root = seed_sequence(random_state)
    seeds = [child_seed(root, run) for run in range(n_runs)]
    early: dict[int, Result] = {}
    n_yielded = 0
    with (
        progress_bar(n_runs, "run", check_verbose(verbose)) as bar,
        Workers(run_once, n_jobs=n_jobs if n_runs > 1 else 1) as workers,
        closing(workers.map(seeds)) as outcomes,
    ):
        for run, outcome in outcomes:
            if isinstance(outcome, Lost):
                if rerun is None:
                    raise outcome.error(f"Run {run}")
                outcome = rerun(seeds[run])
            bar.update()
            early[run] = outcome
            while n_yielded in early:
                yield early.pop(n_yielded)
                n_yielded += 1
