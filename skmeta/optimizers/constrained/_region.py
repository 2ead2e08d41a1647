"""The feasible region as the stages see it: in the cube, with a row for each component."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._typing import FloatArray, IntArray
from skmeta.constraints import jacobian_rows
from skmeta.optimizers._box import Box
from skmeta.optimizers._limits import Limits
from skmeta.optimizers.constrained._quadratic_program import solve_qp

EPSILON = np.finfo(float).eps
# The step of a finite difference: the usual root of the machine precision, times the cube's width.
DIFFERENCE_STEP = 2 * EPSILON**0.5
# In a box far from the origin, a step spans at least this many representable numbers.
MIN_STEP_ULPS = 1e3
# Steps aim this many rounding errors inside a limit, since feasibility has no tolerance.
MARGIN_ULPS = 4


class Point(NamedTuple):
    """An evaluated point. ``merit`` ranks it by Deb's rules, and an undefined value is inf."""

    x: FloatArray
    value: float
    levels: FloatArray
    merit: float
    feasible: bool


class Region:
    """The components of all constraints.

    ``low`` and ``high`` are their limits, between which an equality has its tolerance to move in.
    ``matrix`` holds the slopes of the linear ones. Only the ``free`` variables, those that are
    continuous and not fixed, have slopes.
    """

    def __init__(self, box: Box, limits: Limits) -> None:
        self.box, self.free = box, box.continuous
        self.constraints, sizes = limits.constraints, limits.sizes
        lb, ub = limits.for_components("lb"), limits.for_components("ub")
        kept = limits.for_components("keep_feasible")
        linear = np.repeat([isinstance(c, LinearConstraint) for c in self.constraints], sizes)
        self.is_equality, self.is_kept, self.is_linear = lb == ub, kept.astype(bool), linear
        self.low = lb - limits.equality_tol * self.is_equality
        self.high = ub + limits.equality_tol * self.is_equality

        self.rows = np.split(np.arange(len(lb)), np.cumsum(sizes)[:-1])
        self.user_matrix = np.zeros((len(lb), box.dim))
        for constraint, rows in zip(self.constraints, self.rows, strict=True):
            if isinstance(constraint, LinearConstraint):
                self.user_matrix[rows] = jacobian_rows(constraint.A, len(rows), box.dim)
        self.matrix = self._in_cube(self.user_matrix)

        # The round-off of each variable in the box, in the cube's units.
        self.resolution = EPSILON * (1 + np.abs(box.centre[self.free] / box.radius[self.free]))
        self.full_steps = np.maximum(DIFFERENCE_STEP, MIN_STEP_ULPS * self.resolution).clip(max=1)
        self.probe_steps = self.full_steps
        self.shorten_probes(self.matrix)

    def shorten_probes(self, jacobian: FloatArray) -> None:
        """Make the probes fit between the two limits of each keep_feasible component."""
        if self.is_kept.any():
            widths = (self.high - self.low)[self.is_kept, np.newaxis]
            with np.errstate(divide="ignore", invalid="ignore"):
                longest = np.fmin.reduce(widths / 4 / np.abs(jacobian[self.is_kept]))
            self.probe_steps = np.fmin(self.full_steps, np.maximum(longest, 4 * self.resolution))

    def given_jacobian(self, point: Point) -> FloatArray:
        """The slopes that need no probing: a linear constraint's, or from a ``jac``. Else NaN."""
        jacobian = np.where(self.is_linear[:, np.newaxis], self.matrix, np.nan)
        for constraint, rows in zip(self.constraints, self.rows, strict=True):
            if callable(getattr(constraint, "jac", None)) and np.isfinite(point.levels[rows]).all():
                slopes = constraint.jac(self.box.decode(point.x[np.newaxis])[0])
                jacobian[rows] = self._in_cube(jacobian_rows(slopes, len(rows), self.box.dim))
        return jacobian

    def linear_levels(self, points: FloatArray) -> FloatArray:
        """The levels of the linear components, with 0 for the others."""
        return self.box.decode(points) @ self.user_matrix.T

    def excess(self, levels: FloatArray) -> FloatArray:
        """How far levels lie outside their limits; NaN where they are undefined."""
        return np.maximum(np.maximum(self.low - levels, levels - self.high), 0)

    def room(
        self, levels: FloatArray, jacobian: FloatArray, extra: FloatArray | float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The least and most change of each level that leaves it safely within its limits.

        The margin is for round-off and ``extra``, and under keep_feasible for probes too. An
        undefined level has no limits.
        """
        slopes = np.abs(jacobian)
        margin = extra + MARGIN_ULPS * (slopes @ self.resolution + EPSILON * np.abs(levels))
        if self.is_kept.any():
            margin += 2 * self.is_kept * (slopes * self.probe_steps).max(axis=1)
        # A level that cannot be moved is left on its limit.
        margin = np.where(slopes.any(axis=1), np.minimum(margin, (self.high - self.low) / 2), 0)
        low, high = self.exact_room(levels)
        margin[~np.isfinite(levels)] = 0
        return low + margin, high - margin

    def exact_room(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same without margins, for which two opposite inequalities may leave no space."""
        defined = np.isfinite(levels)
        return (
            np.where(defined, self.low - levels, -np.inf),
            np.where(defined, self.high - levels, np.inf),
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
        """The point after a step of the free variables."""
        x = x.copy()
        x[self.free] = np.clip(x[self.free] + step, -1, 1)
        return x

    def shortest_step(
        self, x: FloatArray, jacobian: FloatArray, room: tuple[FloatArray, FloatArray]
    ) -> FloatArray | None:
        """The shortest step that meets linearised constraints, or None if none does."""
        n = len(self.free)
        found = solve_qp(np.eye(n), np.zeros(n), jacobian, room, self.step_bounds(x))
        return found and found.step

    def onto_linear(self, x: FloatArray) -> FloatArray:
        """The nearest point that meets the linear constraints, if there is one."""
        if not self.is_linear.any():
            return x
        levels = np.where(self.is_linear, self.linear_levels(x[np.newaxis])[0], np.nan)
        step = self.shortest_step(x, self.matrix, self.room(levels, self.matrix))
        return x if step is None else self.moved(x, step)

    def _in_cube(self, slopes: FloatArray) -> FloatArray:
        return slopes[:, self.free] * self.box.radius[self.free]
