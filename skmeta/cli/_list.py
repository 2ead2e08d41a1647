"""List the optimizers and problems."""

import argparse
import json
import textwrap
from itertools import groupby

from skmeta.cli._output import emit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what", nargs="?", help="optimizers, problems, or a suite such as cec2011 (default: all)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> None:
    from skmeta.optimizers import list_optimizers
    from skmeta.problems import list_problems

    names = {"optimizers": list_optimizers(), "problems": list_problems()}
    if what := arguments.what:
        chosen = names.get(what) or list_problems(what)
        emit(json.dumps(chosen) if arguments.json else "\n".join(chosen))
    elif arguments.json:
        emit(json.dumps(names))
    else:
        _print_group("Optimizers", names["optimizers"])
        for suite, problems in groupby(names["problems"], lambda name: name.partition("/")[0]):
            _print_group(f"Problems of {suite}", list(problems))


def _print_group(title: str, names: list[str]) -> None:
    emit(f"{title}\n{textwrap.indent(textwrap.fill('  '.join(names), 96), '  ')}")
