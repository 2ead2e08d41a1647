"""Putting one run together from the arguments of `minimize`, and doing it."""

import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from scipy.optimize import OptimizeResult

from skmeta._typing import Seed
from skmeta._validation import check_bool, check_int, check_size, seed_sequence
from skmeta.engine import check_resume
from skmeta.optimizers import Optimizer, get_optimizer
from skmeta.solve._advice import IdleWorkers
from skmeta.solve._checkpoint import Checkpoint
from skmeta.solve._evaluator import Evaluator
from skmeta.solve._jacobian import with_safe_jac
from skmeta.solve._loop import SolveLoop
from skmeta.solve._noisy import NoisyLoop, search_budget
from skmeta.solve._objective import Objective
from skmeta.solve._scipy import adapt_callback
from skmeta.solve._table import EvaluationTable


def solve_once(
    objective: Objective,
    random_state: Seed,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: str = "check",
    root_seed: Seed = None,
    **options: Any,
) -> OptimizeResult:
    """One whole run. Ctrl-C passes through, with the result so far, or None, as ``unfinished``.

    Where ``random_state`` is spawned from the user's, that is ``root_seed``.
    """
    trust, seed, loop = check_resume(resume), seed_sequence(random_state), None
    try:
        with ExitStack() as stack:
            if checkpoint is not None:
                prepare_loop(objective, 0, **options)  # Bad arguments fail before a file is made.
                opened = Checkpoint(
                    checkpoint,
                    objective,
                    get_optimizer(options["optimizer"]),
                    objective.first_points(options.get("x0")),
                    seed,
                    random_state=random_state if root_seed is None else root_seed,
                    trust=trust,
                    noisy=options.get("noisy", False),
                    eval_timeout=options.get("eval_timeout"),
                )
                seed, options["checkpoint"] = opened.seed, stack.enter_context(closing(opened))
            loop = prepare_loop(objective, seed, **options)
            return loop.finish()
    except KeyboardInterrupt as interrupt:
        unfinished = loop.result() if loop and loop.nfev else None
        interrupt.unfinished = unfinished  # type: ignore[attr-defined]
        raise


def prepare_loop(
    objective: Objective,
    random_state: Seed,
    *,
    optimizer: str | Optimizer,
    max_evals: int | None,
    x0: Any = None,
    batch_size: int | None = None,
    noisy: bool = False,
    keep_evaluations: bool = False,
    callback: Callable[..., Any] | None = None,
    checkpoint: Checkpoint | None = None,
    n_jobs: int | None = 1,
    on_error: str = "raise",
    eval_timeout: float | None = None,
    isolate: bool = False,
    **loop_options: Any,
) -> SolveLoop:
    """Check everything and set up a run, without evaluating anything."""
    seed, optimizer = seed_sequence(random_state), get_optimizer(optimizer)
    max_evals = check_int("max_evals", objective.max_evals if max_evals is None else max_evals)
    batch_size = None if batch_size is None else check_int("batch_size", batch_size)
    noisy = check_bool("noisy", noisy)
    evaluator = Evaluator(
        objective,
        seed,
        checkpoint,
        n_jobs=n_jobs,
        batch_size=batch_size,
        on_error=on_error,
        eval_timeout=eval_timeout,
        isolate=isolate,
    )
    n_workers = evaluator.workers.n_workers
    # Otherwise the result would depend on n_jobs, as it may only under a time limit.
    is_timed = loop_options.get("max_time") is not None
    if batch_size is None and is_timed and n_workers > 1 and _takes_batch_size(optimizer):
        batch_size = n_workers

    # What is not needed is left out, for a subclass whose own `start` lacks it.
    extras: dict[str, Any] = {} if batch_size is None else {"batch_size": batch_size}
    if objective.constraints:
        extras["equality_tol"] = objective.equality_tol
        extras["constraints"] = [
            with_safe_jac(each, skip=evaluator.skip, may_hang=eval_timeout is not None)
            for each in objective.constraints
        ]
    run = optimizer.start(
        objective.bounds,
        search_budget(max_evals, evaluator.stored) if noisy else max_evals,
        x0=objective.first_points(x0),
        integrality=objective.integers,
        start_bounds=objective.start_bounds,
        random_state=seed,
        **extras,
    )

    table = None
    if check_bool("keep_evaluations", keep_evaluations):
        table = EvaluationTable(objective, evaluator.evaluation)
        may_end_early = is_timed or callback or loop_options.get("patience")
        if not may_end_early and loop_options.get("target") is None:
            size = max_evals * len(objective.bounds)
            check_size("With keep_evaluations=True, max_evals times the dimension", size)
    is_advised = batch_size is None and n_workers > 1
    return (NoisyLoop if noisy else SolveLoop)(
        run,
        objective,
        evaluator,
        table=table,
        idle_workers=IdleWorkers(n_workers, optimizer) if is_advised else None,
        max_evals=max_evals,
        callback=None if callback is None else adapt_callback(callback, max_evals),
        **loop_options,
    )


def _takes_batch_size(optimizer: Optimizer) -> bool:
    parameters = inspect.signature(optimizer.start).parameters.values()
    return any(each.name == "batch_size" or each.kind == each.VAR_KEYWORD for each in parameters)
