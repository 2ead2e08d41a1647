"""How far constraint values lie outside their limits."""

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.constraints._forms import Constraint, constraint_values


def excess(constraint: Constraint, values: FloatArray, equality_tol: float) -> FloatArray:
    """How far each value lies outside its limits: 0 if they hold, inf if it is undefined."""
    low, high = constraint.lb, constraint.ub
    with np.errstate(invalid="ignore", over="ignore"):  # Infinite values and limits.
        outside = np.fmax(np.fmax(low - values, values - high), 0)
    outside[np.equal(low, high) & (outside <= equality_tol)] = 0
    outside[np.isnan(values)] = np.inf
    return outside


def forbids_objective(constraint: Constraint, outside: FloatArray) -> BoolArray:
    """Which rows of a constraint's `excess` break a component that has ``keep_feasible``."""
    return np.logical_and(outside, constraint.keep_feasible).any(axis=1)


def violations(
    constraints: tuple[Constraint, ...], points: FloatArray, equality_tol: float
) -> FloatArray:
    """The `excess` of every component of every constraint, a row for each point."""
    return np.hstack([excess(c, constraint_values(c, points), equality_tol) for c in constraints])
