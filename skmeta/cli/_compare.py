"""Run optimizers on problems many times, and test the differences."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from skmeta.cli import _report
from skmeta.cli._names import (
    OPTIMIZER_HELP,
    has_constrained_form,
    load,
    optimizer_from,
    whole_number,
)
from skmeta.cli._output import emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--optimizers", required=True, nargs="+", help=f"comma-separated: {OPTIMIZER_HELP}"
    )
    parser.add_argument(
        "--problems",
        required=True,
        nargs="+",
        help="comma-separated: names, suites such as cec2011, or module:problem",
    )
    parser.add_argument(
        "--dim", type=whole_number, help="number of variables, if a problem supports several"
    )
    parser.add_argument(
        "--runs", type=whole_number, default=25, help="runs per optimizer and problem (default: 25)"
    )
    parser.add_argument(
        "--max-evals", type=whole_number, help="budget of a run (default: the problem's)"
    )
    parser.add_argument(
        "--run-timeout", type=float, metavar="SECONDS", help="time limit for one run"
    )
    parser.add_argument("--jobs", type=whole_number, help="runs in parallel; -1 means all cores")
    parser.add_argument(
        "--seed", type=whole_number, help="random seed (default: the store's, or a new one)"
    )
    parser.add_argument(
        "--store", help="a file that stores each run; the same command resumes from it"
    )
    parser.add_argument(
        "--resume",
        choices=["check", "trust"],
        default="check",
        help="trust: keep the store's runs although your code has changed (default: check)",
    )
    parser.add_argument(
        "--constrained",
        action="store_true",
        help="give CEC2011 problems constraints in place of penalties, where they have any",
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    _report.add_report_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from skmeta.experiments import Experiment, FailedRunsWarning

    labels = _split(arguments.optimizers)
    experiment = Experiment(
        [(label, optimizer_from(label)) for label in labels],
        n_runs=arguments.runs,
        max_evals=arguments.max_evals,
        run_timeout=arguments.run_timeout,
        store=arguments.store,
        resume=arguments.resume,
        n_jobs=arguments.jobs,
        random_state=arguments.seed,
        verbose=not arguments.quiet,
    )
    problems = [problem for name in _split(arguments.problems) for problem in _problems(name)]
    if arguments.constrained:
        problems = _constrained_forms(problems)
    _check_report_arguments(arguments, labels)
    try:
        # Failed runs become the exit status, after the tables.
        with warnings.catch_warnings(action="error", category=FailedRunsWarning):
            experiment.fit(problems, dim=arguments.dim)
    finally:  # After Ctrl-C too, the finished runs are reported.
        if hasattr(experiment, "results_") and experiment.results_["failure"].isna().any():
            if arguments.output:
                _report.write(experiment, arguments)
            _report.show(experiment, arguments)
            emit(f"\n{len(experiment.results_):,} runs, seed {experiment.seed_}")


def _split(words: list[str]) -> list[str]:
    return [name.strip() for word in words for name in word.split(",") if name.strip()]


def _problems(name: str) -> list[Any]:
    found = load(name) if ":" in name else name
    return list(found) if isinstance(found, list | tuple) else [found]


def _constrained_forms(problems: list[Any]) -> list[Any]:
    """The problems, with each CEC2011 name replaced by its constrained form if it has one."""
    from skmeta.problems import get_problem, list_problems

    expanded: list[Any] = []
    for problem in problems:
        is_suite = isinstance(problem, str) and problem.lower() == "cec2011"
        expanded += list_problems("cec2011") if is_suite else [problem]
    places = [
        place
        for place, problem in enumerate(expanded)
        if isinstance(problem, str) and has_constrained_form(problem)
    ]
    if not places:
        raise ValueError("--constrained needs a problem with such a form, such as cec2011/ded_1.")
    for place in places:
        expanded[place] = get_problem(expanded[place], constrained=True).name
    return expanded


def _check_report_arguments(arguments: argparse.Namespace, labels: list[str]) -> None:
    """A mistake here must not show only after hours of runs."""
    from skmeta.experiments import check_report

    if not labels:
        raise ValueError("--optimizers must name at least one optimizer.")
    check_report(labels, arguments.output or None, **_report.options(arguments))
    if arguments.output and arguments.store:
        output, store = Path(arguments.output).expanduser(), Path(arguments.store).expanduser()
        if output.resolve() == store.resolve():
            raise ValueError(f"--output and --store must differ; both are {output}.")
