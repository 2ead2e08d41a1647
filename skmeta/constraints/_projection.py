"""Moving points onto equality constraints, which random points would never meet."""

from functools import cached_property

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._typing import BoolArray, FloatArray
from skmeta.constraints._differences import (
    NOISE_POSITIONS,
    NOISE_SPANS,
    along_axes,
    derivatives,
    estimate_noise,
    inward,
)
from skmeta.constraints._forms import Constraint, constraint_values, jacobian_rows

# How often a projection is repeated without the variables that it has pushed against a bound.
MAX_PROJECTIONS = 8
# Keeps the normal equations of dependent rows, which have unit length, solvable.
RIDGE = 1e-12
MAX_NEWTON_STEPS = 8
# The limits of a difference step in the cube. The least is that for double precision.
MIN_STEP, MAX_STEP = 3e-8, 0.1


def project(x: FloatArray, residuals: FloatArray, jacobians: FloatArray) -> FloatArray:
    """Rows of ``x`` after the shortest steps within the cube that remove linearised residuals.

    ``jacobians`` has the shape (point, equality, variable). One may serve all points.
    """
    _, m, n = jacobians.shape
    lengths = np.sqrt(np.einsum("pij,pij->pi", jacobians, jacobians))
    lengths[lengths == 0] = 1
    rows = np.broadcast_to(jacobians / lengths[..., np.newaxis], (len(x), m, n))
    x, residuals, todo = x.copy(), residuals / lengths, np.arange(len(x))
    for _ in range(MAX_PROJECTIONS):
        normal = rows @ rows.mT + RIDGE * np.eye(m)
        steps = (rows.mT @ np.linalg.solve(normal, residuals[..., np.newaxis]))[..., 0]
        wanted = x[todo] - np.nan_to_num(steps)
        reached = wanted.clip(-1, 1)
        residuals = residuals + np.einsum("pij,pj->pi", rows, reached - x[todo])
        x[todo] = reached
        movable = wanted == reached
        again = ~movable.all(axis=1)
        if not again.any():
            break
        todo, residuals = todo[again], residuals[again]
        rows = rows[again] * movable[again, np.newaxis]
    return x


class Projection:
    """Gauss-Newton steps onto the equalities, for optimizers that see only the violations.

    It calls the constraints in this process, and no budget counts those calls. Integer variables
    stay as they are, and so does a point at which an equality is undefined. A point that still
    misses after the last step is simply infeasible.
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
        self.free = np.flatnonzero(self.widths)
        self.radius = self.widths[self.free] / 2
        self.tolerance = tolerance

    def __call__(self, points: FloatArray) -> FloatArray:
        rows = np.arange(len(points))
        for _ in range(MAX_NEWTON_STEPS):
            residuals = [_residuals(c, points[rows]) for c in self.equalities]
            miss = np.abs(np.hstack(residuals)).max(axis=1)
            to_move = (self.tolerance < miss) & (miss < np.inf)
            rows, residuals = rows[to_move], [block[to_move] for block in residuals]
            if not len(rows):
                break
            jacobians = [
                [self._jacobian(c, x, here) for x, here in zip(points[rows], block, strict=True)]
                for c, block in zip(self.equalities, residuals, strict=True)
            ]
            defined = np.nan_to_num(np.hstack(jacobians), posinf=0, neginf=0)
            start = self._in_cube(points[rows])
            steps = project(start, np.hstack(residuals), defined) - start
            points[rows] = self._moved(points[rows], steps)
        return points

    def _in_cube(self, points: FloatArray) -> FloatArray:
        return (points[..., self.free] - self.low[self.free]) / self.radius - 1

    def _moved(self, points: FloatArray, steps: FloatArray) -> FloatArray:
        moved = np.broadcast_to(points, (len(steps), len(self.low))).copy()
        moved[:, self.free] += steps * self.radius
        return moved.clip(self.low, self.high)

    def _jacobian(self, constraint: Constraint, x: FloatArray, here: FloatArray) -> FloatArray:
        """A row for each equality and a column for each free variable, in the cube's units."""
        is_linear = isinstance(constraint, LinearConstraint)
        if is_linear or callable(constraint.jac):
            size = max(np.size(constraint.lb), np.size(constraint.ub), len(here))
            rows = jacobian_rows(
                constraint.A if is_linear else constraint.jac(x.copy()), size, len(x)
            )
            if is_linear or not np.isnan(rows).all():
                return rows[_is_equality(constraint, size)][:, self.free] * self.radius
        n = len(self.free)
        offsets = inward(self._in_cube(x), np.full((1, n), self._step))
        probes = self._moved(x, along_axes(np.zeros(n), np.arange(n), offsets))
        changes = _residuals(constraint, probes) - here
        return derivatives(changes[np.newaxis], offsets[..., np.newaxis])[0].T

    @cached_property
    def _step(self) -> float:
        """The difference step that suits the least precise equality.

        It is measured at a fixed point, so that a resumed run takes the same.
        """
        shares = np.sqrt(2) * np.arange(1, len(self.low) + 1) % 1
        x = np.where(self.widths, self.low + (0.25 + shares / 2) * self.widths, np.ceil(self.low))
        step = MIN_STEP
        for constraint in self.equalities:
            if isinstance(constraint, LinearConstraint):
                continue
            resolution = np.array(np.nan)
            for span in NOISE_SPANS:
                line = np.outer(span * NOISE_POSITIONS, 0.5 + shares[self.free] / 2)
                values = _residuals(constraint, self._moved(x, line))
                with np.errstate(all="ignore"):
                    found = span * estimate_noise(values) / np.ptp(values, axis=0)
                resolution = np.where(np.isnan(resolution), found, resolution)
                if not np.isnan(resolution).any():
                    break
            step = max(step, 2 * np.sqrt(np.fmax.reduce(resolution, initial=0)))
        return min(step, MAX_STEP)


def _residuals(constraint: Constraint, points: FloatArray) -> FloatArray:
    values = constraint_values(constraint, points)
    wanted = _is_equality(constraint, values.shape[1])
    return values[:, wanted] - np.broadcast_to(constraint.lb, len(wanted))[wanted]


def _is_equality(constraint: Constraint, n_components: int) -> BoolArray:
    return np.broadcast_to(np.equal(constraint.lb, constraint.ub), n_components)
