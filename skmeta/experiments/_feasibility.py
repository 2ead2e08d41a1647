"""Whether a run's best point can be used, as `Problem.explain` judges it.

The official CEC2011 functions fold their constraints into the value as penalties, so a run on one
ends with a number whether or not its point is feasible. That number is what the competition
compares, and it stays the run's result. The point's feasibility is reported beside it.
"""

import math
from functools import cache, lru_cache

import numpy as np

from skmeta.experiments._results import Case, Cell, Outcome
from skmeta.problems import Problem, get_problem, list_problems


def violation_of(case: Case, outcome: Outcome) -> float:
    """The largest violation at a run's best point: 0 if it is feasible, NaN if the run failed."""
    if outcome.fun is None or outcome.violation is None:
        return math.nan
    if outcome.violation:
        return outcome.violation
    if outcome.fun == math.inf:  # No point had a value.
        return math.inf
    problem = _official_problem(case.name)
    if problem is None or problem.dim != case.dim:
        return 0.0
    return _largest_breach(problem, outcome.x)


def count_infeasible(cell: Cell) -> int:
    """How many of a cell's runs ended without a feasible point."""
    return sum(violation_of(cell.case, outcome) > 0 for outcome in cell.finished)


def count_penalised(cell: Cell) -> int:
    """How many of the infeasible runs count by their official value, and not as +inf."""
    return count_infeasible(cell) - int(np.count_nonzero(cell.values == np.inf))


@cache
def _official_problem(name: str) -> Problem | None:
    if name.startswith("cec2011/") and name in list_problems("cec2011"):
        return get_problem(name)
    return None


# A report asks about each run several times.
@lru_cache(maxsize=20_000)
def _largest_breach(problem: Problem, x: bytes) -> float:
    explanation = problem.explain(np.frombuffer(x, "<f8"))
    if explanation["feasible"]:
        return 0.0
    return max((breach["amount"] for breach in explanation.get("breaches", ())), default=math.inf)
