"""Moving points onto equality constraints, for optimizers that cannot follow their levels.

Random points would never meet an equality. These calls of the constraints are made in the calling
process, and no budget counts them.
"""

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._typing import BoolArray, FloatArray
from skmeta.constraints._forms import Constraint, constraint_values, jacobian_rows

MAX_STEPS = 8
# Of a variable's width: the usual square root of the machine precision.
DIFFERENCE_STEP = 1.5e-8


class Projection:
    """Gauss-Newton steps of least length, measured in widths of the box.

    Integer variables stay as they are, and so does a variable once it has hit a bound. A point
    that still misses after the last step is simply infeasible.
    """

    def __init__(
        self,
        constraints: tuple[Constraint, ...],
        bounds: FloatArray,
        integers: BoolArray,
        tolerance: float,
    ) -> None:
        self.equalities = [c for c in constraints if np.any(np.equal(c.lb, c.ub))]
        self.low, self.high = bounds.T
        self.widths = np.where(integers, 0, self.high - self.low)
        self.tolerance = tolerance

    def __call__(self, points: FloatArray) -> FloatArray:
        rows = np.arange(len(points))
        mobility = np.tile(self.widths, (len(points), 1))
        for _ in range(MAX_STEPS):
            residuals = np.hstack([_residuals(c, points[rows]) for c in self.equalities])
            miss = np.abs(residuals).max(axis=1)
            to_move = (self.tolerance < miss) & (miss < np.inf) & mobility[rows].any(axis=1)
            rows, residuals = rows[to_move], residuals[to_move]
            if not len(rows):
                break
            jacobians = np.hstack([self._jacobians(c, points[rows]) for c in self.equalities])
            jacobians = np.nan_to_num(jacobians, posinf=0, neginf=0) * mobility[rows, None]
            steps = np.einsum("ijk,ik->ij", np.linalg.pinv(jacobians), residuals)
            moved = points[rows] - mobility[rows] * steps
            points[rows] = np.clip(moved, self.low, self.high)
            mobility[rows] *= points[rows] == moved
        return points

    def _jacobians(self, constraint: Constraint, points: FloatArray) -> FloatArray:
        """Shape (point, equality, variable)."""
        if isinstance(constraint, LinearConstraint):
            matrix = jacobian_rows(constraint.A, *constraint.A.shape)[
                constraint.lb == constraint.ub
            ]
            return np.broadcast_to(matrix, (len(points), *matrix.shape))
        if callable(constraint.jac):
            shape = constraint_values(constraint, points[:1]).shape[1], points.shape[1]
            full = np.array([jacobian_rows(constraint.jac(x), *shape) for x in points.copy()])
            return full[:, _is_equality(constraint, full.shape[1])]
        here = _residuals(constraint, points)
        jacobians = np.zeros((*here.shape, points.shape[1]))
        for j in np.flatnonzero(self.widths):
            step = DIFFERENCE_STEP * self.widths[j]
            steps = np.where(points[:, j] + step <= self.high[j], step, -step)
            near = points.copy()
            near[:, j] += steps
            jacobians[:, :, j] = (_residuals(constraint, near) - here) / steps[:, None]
        return jacobians


def _residuals(constraint: Constraint, points: FloatArray) -> FloatArray:
    level = constraint_values(constraint, points)
    wanted = _is_equality(constraint, level.shape[1])
    return level[:, wanted] - np.broadcast_to(constraint.lb, len(wanted))[wanted]


def _is_equality(constraint: Constraint, n_components: int) -> BoolArray:
    return np.broadcast_to(np.equal(constraint.lb, constraint.ub), n_components)
