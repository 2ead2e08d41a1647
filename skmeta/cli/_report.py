"""Print or write the tables and figures of a store."""

import argparse
from typing import TYPE_CHECKING, Any

from skmeta.cli._output import emit

if TYPE_CHECKING:
    from skmeta.experiments import Experiment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", help="a file that 'skmeta compare' or Experiment wrote")
    add_report_arguments(parser)


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", help="a file ending in .html, .md, .tex, .csv or .txt")
    parser.add_argument("--table", help="only means, pairs, ranks, summary, records or runs")
    parser.add_argument(
        "--control", help="the optimizer to compare the others with (default: the first)"
    )
    parser.add_argument(
        "--alpha", type=float, default=0.05, help="significance level (default: 0.05)"
    )
    parser.add_argument(
        "--tolerance", type=float, default=1e-8, help="errors up to this count as 0 (default: 1e-8)"
    )


def run(arguments: argparse.Namespace) -> None:
    from skmeta.experiments import Experiment

    experiment = Experiment.load(arguments.store)
    if arguments.output:
        write(experiment, arguments)
    else:
        show(experiment, arguments)


def show(experiment: "Experiment", arguments: argparse.Namespace) -> None:
    from skmeta.experiments import Tables, results_of

    tables = Tables(results_of(experiment), arguments.control, arguments.alpha, arguments.tolerance)
    emit(tables.text(arguments.table).removesuffix("\n"))


def write(experiment: "Experiment", arguments: argparse.Namespace) -> None:
    experiment.report(arguments.output, **options(arguments))


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that are arguments of `Experiment.report`."""
    return {name: getattr(arguments, name) for name in ("table", "control", "alpha", "tolerance")}
