"""Whether a run's result is feasible, as `Problem.explain` would say."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from skmeta.solve._objective import Objective


def add_feasibility(result: OptimizeResult, objective: Objective) -> None:
    """Set ``feasible``. A problem with a ``review`` method may reject or replace the point."""
    result.feasible = bool(result.fun < np.inf and not result.get("constr_violation"))
    problem: Any = objective.problem
    if not result.feasible or not hasattr(problem, "review"):
        return
    if (reviewed := problem.review(result.x.copy())) is None:
        return
    x, report = reviewed
    if not report.get("feasible", True):
        result.feasible = result.success = False
        result.message += " The best point is infeasible; the problem's explain(x) says why."
    elif not np.array_equal(x, result.x) and _is_unaltered(objective, problem):
        result.x, result.fun = x, report["value"]
        curve = result.history["fun"]
        curve[:] = np.maximum(curve, result.fun)
        curve[-1] = result.fun


def _is_unaltered(objective: Objective, problem: Any) -> bool:
    """Whether the caller has added nothing that the problem's choice of a point could break."""
    return (
        len(objective.constraints) == len(problem.constraints)
        and np.array_equal(objective.bounds, problem.bounds)
        and not objective.integers.any()
    )
