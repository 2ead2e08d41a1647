"""Minimise one problem by independent runs."""

import argparse
import json
import math
import warnings
from contextlib import nullcontext
from typing import Any

import numpy as np

from skmeta.cli._names import (
    OPTIMIZER_HELP,
    bounds_from,
    has_constrained_form,
    load,
    optimizer_from,
    whole_number,
)
from skmeta.cli._output import emit, others_to_stderr


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", help="a name from 'skmeta list', or a function or Problem at module:name"
    )
    parser.add_argument(
        "--bounds",
        nargs="+",
        metavar="LOW:HIGH",
        help="a function's bounds: a pair for each variable, or one with --dim",
    )
    parser.add_argument(
        "--vectorized", action="store_true", help="the function takes rows of points"
    )
    parser.add_argument(
        "--constrained",
        action="store_true",
        help="give a CEC2011 problem constraints in place of penalties",
    )
    parser.add_argument("--optimizer", default="auto", help=OPTIMIZER_HELP)
    parser.add_argument(
        "--dim", type=whole_number, help="number of variables, if the problem supports several"
    )
    parser.add_argument(
        "--runs", type=whole_number, default=1, help="independent runs (default: 1)"
    )
    parser.add_argument(
        "--max-evals", type=whole_number, help="budget of a run (default: the problem's)"
    )
    parser.add_argument(
        "--patience",
        type=whole_number,
        help="end a run after this many evaluations without an improvement above --tol",
    )
    parser.add_argument("--tol", type=float, default=0.0, help="see --patience (default: 0)")
    parser.add_argument(
        "--on-error",
        choices=["raise", "skip"],
        default="raise",
        help="skip: a call that raises, crashes or times out counts as NaN (default: raise)",
    )
    parser.add_argument(
        "--eval-timeout", type=float, metavar="SECONDS", help="time limit for one call"
    )
    parser.add_argument(
        "--noisy",
        action="store_true",
        help="evaluate the best points again, and report an unbiased mean",
    )
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="store each evaluation; the same command resumes, and a larger --max-evals extends",
    )
    parser.add_argument(
        "--resume",
        choices=["check", "trust"],
        default="check",
        help="trust: keep the checkpoint's values although your code has changed (default: check)",
    )
    parser.add_argument(
        "--batch-size",
        type=whole_number,
        help="points that can be evaluated at once; one run evaluates them on --jobs workers",
    )
    parser.add_argument("--jobs", type=whole_number, help="runs in parallel; -1 means all cores")
    parser.add_argument(
        "--seed", type=whole_number, help="random seed (default: the checkpoint's, or a new one)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> None:
    from sklearn.exceptions import ConvergenceWarning

    from skmeta import MetaSolver

    solver = MetaSolver(
        n_runs=arguments.runs,
        max_evals=arguments.max_evals,
        noisy=arguments.noisy,
        patience=arguments.patience,
        tol=arguments.tol,
        on_error=arguments.on_error,
        eval_timeout=arguments.eval_timeout,
        checkpoint=arguments.checkpoint,
        resume=arguments.resume,
        batch_size=arguments.batch_size,
        n_jobs=arguments.jobs,
        random_state=_seed(arguments),
        verbose=not arguments.quiet,
    )
    diverted = others_to_stderr(also_at_exit=arguments.is_whole_process)
    with diverted if arguments.json else nullcontext():
        problem = _problem(arguments)
        solver.set_params(optimizer=optimizer_from(arguments.optimizer))
        stopped_by = None
        try:
            # That no run is feasible becomes the exit status, after the results.
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                solver.fit(problem)
        except (Exception, KeyboardInterrupt) as error:
            if not hasattr(solver, "runs_"):
                raise
            stopped_by = error  # What was found is reported first.

    summary = _summarise(problem, arguments.optimizer, solver, is_complete=stopped_by is None)
    emit(json.dumps(_without_infinities(summary)) if arguments.json else _as_text(summary))
    if stopped_by is not None:
        raise stopped_by
    if not summary["feasible_runs"]:
        advice = _advice(problem, summary["first_error"])
        raise ValueError(f"No run found a feasible point with a finite value.{advice}")


def _advice(problem: Any, first_error: str | None) -> str:
    if first_error:
        return f" The first call that failed: {first_error}"
    if has_constrained_form(problem.name):
        return " Its constraints are only penalised; --constrained enforces them."
    return ""


def _problem(arguments: argparse.Namespace) -> Any:
    from skmeta.problems import Problem, get_problem

    name, dim = arguments.problem, arguments.dim
    if ":" not in name:
        found = get_problem(name, dim=dim, constrained=arguments.constrained)
    elif arguments.constrained:
        raise ValueError(f"--constrained is for a built-in problem; got {name}.")
    else:
        found = load(name)
    if not isinstance(found, Problem):
        if not arguments.bounds:
            raise ValueError(f"--bounds must be given for {name}, such as --bounds -5:5 0:1.")
        bounds = bounds_from(arguments.bounds, dim)
        return Problem(found, bounds, name=name, vectorized=arguments.vectorized)
    if arguments.bounds or arguments.vectorized:
        raise ValueError(f"--bounds and --vectorized are for a function; {name} has its own.")
    if dim not in (None, found.dim):
        raise ValueError(f"--dim must be {found.dim} for {name}; got {dim}.")
    return found


def _seed(arguments: argparse.Namespace) -> int:
    from skmeta.solve import stored_random_state

    seed = arguments.seed
    if seed is None and arguments.checkpoint:
        seed = stored_random_state(arguments.checkpoint)
    return int(np.random.default_rng().integers(2**31)) if seed is None else seed


def _summarise(problem: Any, optimizer: str, solver: Any, is_complete: bool) -> dict[str, Any]:
    from skmeta.experiments import describe
    from skmeta.solve import Objective

    runs = solver.runs_
    # A point that violates a constraint has no value. A penalised value counts, feasible or not.
    values = np.array([np.inf if run.get("constr_violation") else run.fun for run in runs])
    statistics = describe(values)._asdict()
    if len(runs) == 1:
        statistics["std"] = 0.0
    return {
        "problem": problem.name,
        "dim": problem.dim,
        "optimizer": optimizer,
        "runs": len(runs),
        "max_evals": solver.max_evals or Objective.of(problem).max_evals,
        "seed": solver.random_state,
        "feasible_runs": sum(run.feasible for run in runs),
        **{name: float(number) for name, number in statistics.items()},
        "best_known": problem.best_known,
        "x": solver.x_.tolist(),
        "feasible": solver.feasible_,
        "fun": solver.fun_,
        "fun_sem": getattr(solver, "fun_sem_", None),
        "values": values.tolist(),
        "nfev": [run.nfev for run in runs],
        "n_failed": sum(run.n_failed for run in runs),
        "first_error": next((run.first_error for run in runs if run.n_failed), None),
        "complete": is_complete,
    }


def _as_text(summary: dict[str, Any]) -> str:
    heading = "{problem}, D = {dim}: {optimizer}, {runs} x {max_evals:,} evaluations, seed {seed}"
    labels = {"std": "deviation", "best_known": "best known"}
    facts = {
        labels.get(key, key): f"{summary[key]:.10g}"
        for key in ("best", "median", "mean", "std", "worst", "best_known")
        if summary[key] is not None
    }
    if (spent := sum(summary["nfev"])) < summary["runs"] * summary["max_evals"]:
        facts["spent"] = f"{spent:,} evaluations"
    if summary["n_failed"]:
        error = " ".join(summary["first_error"].split())
        facts["failed"] = f"{summary['n_failed']:,} evaluations, the first with: {error}"
    if summary["feasible_runs"] < summary["runs"]:
        facts["feasible"] = "{feasible_runs} of {runs} runs".format_map(summary)
        if summary["feasible"] and summary["fun"] != summary["best"]:
            facts["value at x"] = f"{summary['fun']:.10g}, the best of the feasible runs"
    if summary["fun_sem"] is not None:
        facts["value at x"] = "{fun:.10g}, with a standard error of {fun_sem:.2g}".format_map(
            summary
        )
    facts["best x"] = str(summary["x"]) if summary["feasible"] else f"{summary['x']} (infeasible)"
    lines = [f"{label:<11}{text}" for label, text in facts.items()]
    return "\n".join([heading.format_map(summary), *lines])


def _without_infinities(value: Any) -> Any:
    """JSON has no spelling for them, so they become null."""
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
