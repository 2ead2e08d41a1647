"""Doing the runs that are missing, in workers that touch no file."""

import hashlib
import traceback
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from skmeta._progress import progress_bar
from skmeta._version import __version__
from skmeta.engine import Lost, Workers, is_installed
from skmeta.experiments._results import Case, Outcome, Results, RunKey
from skmeta.experiments._store import Store
from skmeta.optimizers import Optimizer
from skmeta.problems import Problem, get_problem
from skmeta.solve import Objective, solve_once

_WARM_UP_EVALS = 250  # A few generations.


class Task(NamedTuple):
    """All that one run needs."""

    key: RunKey
    optimizer: Optimizer
    objective: Objective
    counts: list[int]
    seed: int


def run_seed(root: int, problem: tuple[str, int], run: int) -> int:
    """A run's seed. It has 48 bits, so that it survives a float and a spreadsheet."""
    name, dim = problem
    return int.from_bytes(hashlib.sha256(f"{root} {run} {dim} {name}".encode()).digest()[:6])


def perform(task: Task) -> Outcome:
    """Do one run. An error in it is an outcome like any other."""
    start = perf_counter()
    try:
        result = solve_once(
            task.objective,
            task.seed,
            optimizer=task.optimizer,
            max_evals=None,
            record_diversity=True,
        )
    except (Exception, SystemExit):
        failure = traceback.format_exc().encode(errors="backslashreplace").decode()
        return Outcome(task.seed, __version__, perf_counter() - start, failure)
    # A run that has tried every point ends early, and stays at its last value.
    rows = np.searchsorted(result.history["nfev"], task.counts).clip(max=len(result.history) - 1)
    kept = result.history[rows]
    return Outcome(
        task.seed,
        __version__,
        perf_counter() - start,
        fun=result.fun,
        violation=float(result.get("constr_violation", 0)),
        nfev=result.nfev,
        x=result.x.astype("<f8").tobytes(),
        curve=kept["fun"].astype("<f8").tobytes(),
        diversity=kept["diversity"].clip(max=np.finfo(np.float32).max).astype("<f4").tobytes(),
    )


@dataclass
class Runner:
    """The optimizers and problems, which each worker gets once. It is then sent only keys."""

    seed: int
    optimizers: dict[str, Optimizer]
    objectives: dict[tuple[str, int], Objective]
    counts: dict[tuple[str, int], list[int]]
    timeout: float | None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Compile the kernels as a worker starts: a run that is ended would leave no cache."""
        vars(self).update(state)
        if self.timeout is None:
            return
        for objective in self.objectives.values():
            if objective.is_built_in:
                solve_once(objective, 0, optimizer="de", max_evals=1)
        sphere = Objective.of(get_problem("classic/sphere", dim=2))
        for optimizer in self.optimizers.values():
            if is_installed(type(optimizer).__module__):
                with suppress(Exception):  # Its settings may need a larger problem.
                    solve_once(sphere, 0, optimizer=optimizer, max_evals=_WARM_UP_EVALS)

    def __call__(self, key: RunKey) -> Outcome:
        optimizer, objective = self.optimizers[key.optimizer], self.objectives[key.problem]
        return perform(Task(key, optimizer, objective, self.counts[key.problem], self.seed_of(key)))

    def seed_of(self, key: RunKey) -> int:
        return run_seed(self.seed, key.problem, key.run)

    def failure(self, key: RunKey, lost: Lost) -> Outcome:
        """The outcome of a run that left no traceback of its own."""
        error = lost.error("The run")
        advice = " Pass n_jobs=2 or run_timeout to try it in a worker process."
        advice *= lost.cause == "skipped"
        seconds = self.timeout if lost.cause == "timeout" else None
        text = f'Traceback:\n  File "<no frames>"\n{type(error).__name__}: {error}{advice}\n'
        return Outcome(self.seed_of(key), __version__, seconds or 0.0, text)


def complete(
    results: Results,
    optimizers: dict[str, Optimizer],
    problems: list[Problem],
    n_runs: int,
    store: Store | None,
    *,
    n_jobs: int | None,
    run_timeout: float | None,
    verbose: int,
) -> None:
    """Add to ``results``, and to the store, each run that has not finished yet."""
    finished = {key for key, outcome in results.outcomes.items() if outcome.failure is None}
    # Run 0 of every pair comes first, so an interrupted experiment is balanced.
    missing = {
        key: key
        for run in range(n_runs)
        for case in results.cases
        for label in optimizers
        if (key := RunKey(label, case.key, run)) not in finished
    }
    if not missing:
        return
    runner = Runner(
        results.seed,
        optimizers,
        {c.key: _recording(problem, c) for problem, c in zip(problems, results.cases, strict=True)},
        {case.key: case.counts for case in results.cases},
        run_timeout,
    )
    total, n_failed = len(finished) + len(missing), 0
    with (
        progress_bar(total, "run", verbose, initial=len(finished)) as bar,
        Workers(runner, n_jobs=n_jobs, timeout=run_timeout) as workers,
        closing(workers.map(missing)) as outcomes,
    ):
        workers.crash_log = store
        bar.smoothing = 0  # Runs differ in length, so the time left comes from the overall pace.
        for key, outcome in outcomes:
            if isinstance(outcome, Lost):
                outcome = runner.failure(key, outcome)
            results.outcomes[key] = outcome
            if store:
                store.add(key, outcome)
            if outcome.failure:
                n_failed += 1
                bar.set_postfix_str(f"failed={n_failed}", refresh=False)
            bar.update()


def _recording(problem: Problem, case: Case) -> Objective:
    """The objective under the case's budget, with a history that holds the case's counts."""
    fractions = tuple(count / case.max_evals for count in case.counts)
    return replace(Objective.of(problem), max_evals=case.max_evals, record_at=fractions)
