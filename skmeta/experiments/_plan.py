"""From a user's arguments to labelled optimizers and to problems under their budgets."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from skmeta._typing import Seed
from skmeta._validation import ArgumentTypeError, check_int, seed_sequence
from skmeta.experiments._results import Case, Entrant, Results
from skmeta.optimizers import Optimizer, get_optimizer
from skmeta.problems import Problem, get_problem, list_problems
from skmeta.solve import Objective

# Where curves are kept: each percent of the budget, and steps of 15% while that is finer.
_FRACTIONS = np.concatenate([np.linspace(0.01, 1, 100), np.geomspace(0.001, 0.066, 31)])


def label_optimizers(optimizers: Any) -> dict[str, Optimizer]:
    """The optimizers by label, from names, instances, (label, optimizer) pairs or a mapping."""
    items: Any = optimizers.items() if isinstance(optimizers, Mapping) else _as_list(optimizers)
    labelled: dict[str, Optimizer] = {}
    for item in items:
        is_pair = isinstance(item, tuple | list) and len(item) == 2
        label, choice = item if is_pair else (item, item)
        optimizer = get_optimizer(choice)
        if isinstance(item, Optimizer):
            label = brief_settings(optimizer).removesuffix("()")
        if not (isinstance(label, str) and label):
            raise ArgumentTypeError(f"An optimizer's label must be some text; got {label!r}.")
        if label in labelled:
            raise ValueError(f"Two optimizers have the label {label!r}; give each its own.")
        labelled[label] = optimizer
    if not labelled:
        raise ValueError(f"optimizers must hold at least one optimizer; got {optimizers!r}.")
    return labelled


def gather_problems(problems: Any, dim: int | None) -> list[Problem]:
    """The distinct problems among names, suites and instances of `Problem`."""
    dim = None if dim is None else check_int("dim", dim)
    gathered: dict[tuple[str, int], Problem] = {}
    named = set()
    for item in _as_list(problems):
        for problem in _expand(item, dim):
            key = problem.name, problem.dim
            # A suite may repeat a name, but two of the user's own problems could differ unseen.
            if key in gathered and not (key in named and isinstance(item, str)):
                raise ValueError(f"Two problems are called {key[0]!r}; give each its own name.")
            if isinstance(item, str):
                named.add(key)
            gathered[key] = problem
    if not gathered:
        raise ValueError(f"problems must hold at least one problem; got {problems!r}.")
    return list(gathered.values())


def make_plan(
    optimizers: dict[str, Optimizer],
    problems: list[Problem],
    max_evals: int | None,
    random_state: Seed,
) -> Results:
    """Results without runs. Bad settings fail here, not in a worker. A store adds the digests."""
    max_evals = None if max_evals is None else check_int("max_evals", max_evals)
    cases = [_case_of(problem, max_evals) for problem in problems]
    for dim, budget in {(case.dim, case.max_evals) for case in cases}:
        for optimizer in optimizers.values():
            optimizer.start(np.tile([0, 1], (dim, 1)), budget, random_state=0)
    entrants = {
        label: Entrant(_all_settings(optimizer), "") for label, optimizer in optimizers.items()
    }
    drawn = seed_sequence(random_state).generate_state(1)[0]
    return Results(
        int(random_state if isinstance(random_state, Integral) else drawn), entrants, cases
    )


def _as_list(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def brief_settings(optimizer: Optimizer) -> str:
    return " ".join(repr(optimizer).split())


def _all_settings(optimizer: Optimizer) -> str:
    """Defaults too, since a later release may have others."""
    settings = optimizer.get_params(deep=False).items()
    listed = ", ".join(f"{name}={' '.join(repr(value).split())}" for name, value in settings)
    return f"{type(optimizer).__name__}({listed})"


def _expand(item: Any, dim: int | None) -> Iterator[Problem]:
    if isinstance(item, Problem):
        yield item
    elif isinstance(item, str):
        suite = item.strip().lower()
        names = [name for name in list_problems() if name.startswith(f"{suite}/")] or [item]
        for name in names:
            yield get_problem(name, dim=None if suite.startswith("cec2011") else dim)
    else:
        raise ArgumentTypeError(
            "problems must be names such as 'cec2011/fm', suites such as 'cec2014', or instances "
            f"such as Problem(fun, bounds); got {reprlib.repr(item)}."
        )


def _case_of(problem: Problem, max_evals: int | None) -> Case:
    objective = Objective.of(problem)
    budget = max_evals or objective.max_evals

    def counts(fractions: Iterable[float]) -> list[int]:
        return sorted({max(1, round(fraction * budget)) for fraction in fractions})

    official = (*objective.record_at, 1.0)
    return Case(
        problem.name,
        problem.dim,
        budget,
        problem.best_known,
        "",
        counts([*_FRACTIONS, *official]),
        counts(official),
    )
