"""A run's constraints: their limits and whatever is known of their Jacobians, but no function."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta._typing import FloatArray
from skmeta.constraints import Constraint, constraint_values, excess


class Limits:
    """Measures violations from the values of a constraint's components.

    The caller evaluates the nonlinear constraints, so a run pickles whatever their functions are.
    """

    def __init__(self, constraints: Sequence[Constraint], equality_tol: float) -> None:
        self.constraints = [
            NonlinearConstraint(None, c.lb, c.ub, jac=c.jac, keep_feasible=c.keep_feasible)
            if isinstance(c, NonlinearConstraint)
            else c
            for c in constraints
        ]
        self.equality_tol = equality_tol
        # Limits may be single numbers, so only a constraint's values show how many it has.
        self.sizes = [np.broadcast(c.lb, c.ub, c.keep_feasible).size for c in constraints]

    def for_components(self, name: str) -> FloatArray:
        """An attribute of the constraints, such as ``lb``, with an entry for each component."""
        pairs = zip(self.constraints, self.sizes, strict=True)
        return np.concatenate([[], *(np.full(size, getattr(c, name), float) for c, size in pairs)])

    def all_values(self, points: FloatArray, told: Sequence[ArrayLike] | None) -> list[FloatArray]:
        """Rows of values for each constraint, given those of the nonlinear ones."""
        n_nonlinear = sum(isinstance(c, NonlinearConstraint) for c in self.constraints)
        if not isinstance(told, list | tuple | None) or len(told or ()) != n_nonlinear:
            raise ValueError(
                "constraint_values (or levels) must be a list with one array for each of the "
                f"{n_nonlinear} nonlinear constraints; got {reprlib.repr(told)}."
            )
        remaining, blocks = iter(told or ()), []
        for k, constraint in enumerate(self.constraints):
            if isinstance(constraint, LinearConstraint):
                blocks.append(constraint_values(constraint, points))
            else:
                blocks.append(_check_rows(next(remaining), len(points), self.sizes[k]))
                self.sizes[k] = blocks[k].shape[1]
        return blocks

    def join(self, parts: Sequence[Sequence[FloatArray]]) -> list[FloatArray]:
        """Stack what `all_values` gave for the parts of a generation."""
        if len(parts) == 1:
            return list(parts[0])
        return [
            np.concatenate([np.broadcast_to(part[k], (len(part[k]), size)) for part in parts])
            for k, size in enumerate(self.sizes)
        ]

    def violations(self, blocks: Sequence[FloatArray]) -> FloatArray:
        """How far each value lies outside its limits: 0 if it holds, inf if it is undefined."""
        pairs = zip(self.constraints, blocks, strict=True)
        return np.hstack([excess(each, block, self.equality_tol) for each, block in pairs])


def _check_rows(told: Any, n: int, size: int) -> FloatArray:
    rows = np.array(told, dtype=float)
    rows = rows[:, np.newaxis] if rows.ndim == 1 else rows
    if rows.shape == (n, 1) and np.isnan(rows).all():  # Not evaluated.
        return np.full((n, size), np.nan)
    if rows.ndim != 2 or len(rows) != n or size not in (1, rows.shape[1]):
        raise ValueError(
            f"A constraint's values must be a row for each of the {n} points asked for, always "
            f"with as many numbers, one for each of its limits; got shape {np.shape(told)}."
        )
    return rows


def ranking_scores(values: FloatArray, excess: FloatArray) -> FloatArray:
    """One number that ranks by Deb's (2000) rules, so that any optimizer follows them.

    ``excess`` has a column for each component's violation. Feasible points keep their values.
    Infeasible ones come after them in the order of their summed violations, which the fourth root
    fits between 1e119 and 1e278. Those without a value come next, between 1e279 and 1e300, so that
    a search finds its way into a keep_feasible constraint. Those with some undefined components
    come last, by how many and then by the others' violations.
    """
    violations = excess.sum(axis=1)
    defined = np.where(violations == 0, np.minimum(values, 1e119), 1e200 * violations**0.25)
    undefined = np.where(violations > 0, 1e290 * violations ** (1 / 32), np.inf)
    scores = np.where(values < np.inf, defined, undefined)
    if (rows := violations == np.inf).any():
        known = excess[rows] < np.inf
        others = np.arctan(np.log1p(excess[rows].sum(axis=1, where=known))) / 2
        share = ((~known).sum(axis=1) + others) / known.shape[1]
        scores[rows] = np.where(known.any(axis=1), 1e300 * (1 + share), np.inf)
    return scores
