"""The feasible region as the stages see it: in the cube, with a row for each component."""

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._typing import FloatArray, IntArray
from skmeta.constraints import jacobian_rows
from skmeta.optimizers._box import Box
from skmeta.optimizers._limits import Limits
from skmeta.optimizers.auto._points import Point
from skmeta.optimizers.auto._quadratic_program import solve_qp

EPSILON = float(np.finfo(float).eps)
# The step of a finite difference: the usual root of the machine precision, times the cube's width.
DIFFERENCE_STEP = 2 * EPSILON**0.5
# In a box far from the origin, a step spans at least this many representable numbers.
MIN_STEP_ULPS = 1e3
# Steps aim this many rounding errors inside a limit, since feasibility has no tolerance.
MARGIN_ULPS = 4
# The quadratic programs are dense, so their time grows with the cube of the dimension.
MAX_DIM = 1000
# The most numbers in a Jacobian, or in those of one population together.
MAX_DERIVATIVES = 10_000_000


class Region:
    """The components of all constraints.

    ``low`` and ``high`` are their limits, between which an equality has its tolerance to move in.
    ``matrix`` holds the Jacobian of the linear ones. Only the ``free`` variables, those that are
    continuous and not fixed, have derivatives.
    """

    @staticmethod
    def suits(box: Box, limits: Limits | None) -> bool:
        """Whether there are constraints with derivatives to follow, and not too many."""
        if limits is None or not len(box.continuous):
            return False
        return box.dim <= MAX_DIM and box.dim * sum(limits.sizes) <= MAX_DERIVATIVES

    def __init__(self, box: Box, limits: Limits | None) -> None:
        limits = limits or Limits((), 0)
        self.box, self.free = box, box.continuous
        self.constraints, sizes = limits.constraints, limits.sizes
        lb, ub = limits.for_components("lb"), limits.for_components("ub")
        kept = limits.for_components("keep_feasible")
        linear = np.repeat(
            [isinstance(c, LinearConstraint) for c in self.constraints], np.array(sizes, int)
        )
        self.is_equality, self.is_kept, self.is_linear = lb == ub, kept != 0, linear != 0
        self.low = lb - limits.equality_tol * self.is_equality
        self.high = ub + limits.equality_tol * self.is_equality

        self.rows = np.split(np.arange(len(lb)), np.cumsum(sizes, dtype=int))[:-1]
        self.user_matrix = np.zeros((len(lb), box.dim))
        for constraint, rows in zip(self.constraints, self.rows, strict=True):
            if isinstance(constraint, LinearConstraint):
                self.user_matrix[rows] = jacobian_rows(constraint.A, len(rows), box.dim)
        self.matrix = self._in_cube(self.user_matrix)

        # The round-off of each variable in the box, in the cube's units.
        self.spacing = EPSILON * (1 + np.abs(box.centre[self.free] / box.radius[self.free]))
        self.full_steps = np.maximum(DIFFERENCE_STEP, MIN_STEP_ULPS * self.spacing).clip(max=1)
        self.probe_steps = self.full_steps
        self.shorten_probes(self.matrix)

    def shorten_probes(self, jacobian: FloatArray) -> None:
        """Make the probes fit between the two limits of each keep_feasible component."""
        if self.is_kept.any():
            widths = (self.high - self.low)[self.is_kept, np.newaxis]
            with np.errstate(divide="ignore", invalid="ignore"):
                longest = np.fmin.reduce(widths / 4 / np.abs(jacobian[self.is_kept]))
            self.probe_steps = np.fmin(self.full_steps, np.maximum(longest, 4 * self.spacing))

    def given_jacobian(self, point: Point) -> FloatArray:
        """The rows that need no probing: a linear constraint's, or from a ``jac``. Else NaN."""
        jacobian = np.where(self.is_linear[:, np.newaxis], self.matrix, np.nan)
        for constraint, rows in zip(self.constraints, self.rows, strict=True):
            if (
                callable(getattr(constraint, "jac", None))
                and np.isfinite(point.constraints[rows]).all()
            ):
                derivatives = constraint.jac(self.box.decode(point.x[np.newaxis])[0])
                jacobian[rows] = self._in_cube(jacobian_rows(derivatives, len(rows), self.box.dim))
        return jacobian

    def linear_values(self, points: FloatArray) -> FloatArray:
        """The values of the linear components, with 0 for the others."""
        return self.box.decode(points) @ self.user_matrix.T

    def excess(self, values: FloatArray) -> FloatArray:
        """How far values lie outside their limits; NaN where they are undefined."""
        return np.maximum(np.maximum(self.low - values, values - self.high), 0)

    def room(
        self, values: FloatArray, jacobian: FloatArray, extra: FloatArray | float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The least and most change of each value that leaves it safely within its limits.

        The margin is for round-off and ``extra``, and under keep_feasible for probes too. An
        undefined value has no limits.
        """
        derivatives = np.abs(jacobian)
        margin = extra + MARGIN_ULPS * (derivatives @ self.spacing + EPSILON * np.abs(values))
        if self.is_kept.any():
            margin += 2 * self.is_kept * (derivatives * self.probe_steps).max(axis=1)
        # A value that cannot be moved is left on its limit.
        margin = np.where(
            derivatives.any(axis=1), np.minimum(margin, (self.high - self.low) / 2), 0
        )
        low, high = self.exact_room(values)
        margin[~np.isfinite(values)] = 0
        return low + margin, high - margin

    def exact_room(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same without margins, for which two opposite inequalities may leave no space."""
        defined = np.isfinite(values)
        return (
            np.where(defined, self.low - values, -np.inf),
            np.where(defined, self.high - values, np.inf),
        )

    def broyden_update(
        self,
        jacobian: FloatArray,
        s: FloatArray,
        y: FloatArray,
        rows: IntArray | slice = slice(None),
    ) -> FloatArray:
        """The least change of curved ``rows`` by which the step s explains their change y.

        The arrays may have a first axis for several points.
        """
        error = y - np.einsum("...ij,...j->...i", jacobian, s)
        error /= np.square(s).sum(axis=-1, keepdims=True)
        error = np.where(np.isfinite(error) & ~self.is_linear[rows], error, 0)
        return jacobian + np.einsum("...i,...j->...ij", error, s)

    def step_bounds(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The steps of the free variables that stay in the cube."""
        return -1 - x[self.free], 1 - x[self.free]

    def moved(self, x: FloatArray, step: FloatArray) -> FloatArray:
        """The point after a step of the free variables, or a row for each of several steps."""
        moved = np.empty((*step.shape[:-1], len(x)))
        moved[:] = x
        moved[..., self.free] += step
        return moved.clip(-1, 1, out=moved)

    def shortest_step(
        self, x: FloatArray, jacobian: FloatArray, room: tuple[FloatArray, FloatArray]
    ) -> FloatArray | None:
        """The shortest step that meets linearised constraints, or None if none does."""
        n = len(self.free)
        found = solve_qp(np.eye(n), np.zeros(n), jacobian, room, self.step_bounds(x))
        return found and found.step

    def onto_linear(self, points: FloatArray) -> FloatArray:
        """For each row, the nearest point that meets the linear constraints, if there is one."""
        return np.array([self._onto_linear(x) for x in points]) if self.is_linear.any() else points

    def _onto_linear(self, x: FloatArray) -> FloatArray:
        values = np.where(self.is_linear, self.linear_values(x[np.newaxis])[0], np.nan)
        step = self.shortest_step(x, self.matrix, self.room(values, self.matrix))
        return x if step is None else self.moved(x, step)

    def _in_cube(self, derivatives: FloatArray) -> FloatArray:
        return derivatives[:, self.free] * self.box.radius[self.free]
