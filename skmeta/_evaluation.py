"""Calling a user's objective and constraints on points.

Workers run this. It stands apart so that they start, and start again after a crash, without
importing Numba or scikit-learn. SciPy, which takes most of a second, is imported with constraints.
"""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from skmeta._returned import ReturnValueError, as_values
from skmeta._typing import FloatArray

_ROWS = (
    "With vectorized=True, skmeta passes points as the rows of X. A function written for SciPy "
    "takes them as columns, and needs the transpose: lambda X: fun(X.T)."
)


class Task(NamedTuple):
    """Rows of points and, for a noisy problem, the seed of their noise."""

    points: FloatArray
    noise: np.random.SeedSequence | None = None
    constraints_only: bool = False


class Evaluated(NamedTuple):
    """A value for each point and, for each nonlinear constraint, a row of values for each."""

    values: FloatArray
    constraint_values: list[FloatArray]
    seconds: float = 0.0


class Failed(NamedTuple):
    """What went wrong. A ``transient`` failure lies with the machine rather than with the point.

    The constraints that did not fail keep their values, which lead a search out of a region in
    which the objective is undefined.
    """

    message: str
    transient: bool = False
    constraint_values: Sequence[FloatArray | None] = ()


@dataclass
class Evaluation:
    """What a task is given to. With ``skip``, the user's exceptions are returned as `Failed`."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool
    constraints: tuple[Any, ...]
    equality_tol: float
    skip: bool
    takes_rows: bool = False

    def __post_init__(self) -> None:
        from scipy.optimize import LinearConstraint

        self.nonlinear = [c for c in self.constraints if not isinstance(c, LinearConstraint)]
        self._keeps_feasible = any(np.any(c.keep_feasible) for c in self.constraints)

    def __call__(self, task: Task) -> Evaluated | Failed:
        start = perf_counter()
        failures: list[Failed] = []
        found = [self._attempt(failures, _values_of, c, task.points) for c in self.nonlinear]
        values = None if failures else self._attempt(failures, self._where_allowed, task, found)
        if values is None:
            return failures[0]._replace(constraint_values=found)
        return Evaluated(values, found, perf_counter() - start)

    def value(self, point: FloatArray) -> float:
        """The value of a function of one point."""
        returned = self.fun(point, *self.args)
        if isinstance(returned, float):
            return returned
        return as_values(returned, 1, "fun must return one number (or pass vectorized=True)").item()

    def values(self, points: FloatArray) -> FloatArray:
        """The values of a vectorised function."""
        n, dim = points.shape
        if not self.takes_rows and n == dim > 1:  # A square batch would hide a transposition.
            return np.concatenate([self.values(points[:-1]), self.values(points[-1:])])
        try:
            wanted = "fun must return one number for each row when vectorized=True"
            values = as_values(self.fun(points, *self.args), n, wanted)
        except ReturnValueError as error:
            if self.takes_rows:
                raise
            raise ReturnValueError(f"{error} {_ROWS}") from None
        except (IndexError, ValueError) as error:
            if not self.takes_rows and getattr(self.fun, "vectorized", True):
                error.add_note(_ROWS)
            raise
        self.takes_rows = True
        return values

    def violations(self, points: FloatArray, nonlinear: list[FloatArray]) -> FloatArray:
        """Each component's violation at each point, given the nonlinear constraints' values."""
        from skmeta.constraints import excess

        pairs = zip(self.constraints, self._all_constraint_values(points, nonlinear), strict=True)
        blocks = [
            # One NaN stands for all components of a constraint that has never had a value.
            np.full_like(found, np.inf)
            if np.isnan(found).all()
            else excess(each, found, self.equality_tol)
            for each, found in pairs
        ]
        return np.hstack([np.empty((len(points), 0)), *blocks])

    def _all_constraint_values(
        self, points: FloatArray, nonlinear: list[FloatArray]
    ) -> list[FloatArray]:
        """The values of every constraint, given those of the nonlinear ones."""
        given = iter(nonlinear)
        return [
            next(given) if each in self.nonlinear else _values_of(each, points)
            for each in self.constraints
        ]

    def _attempt(self, failures: list[Failed], function: Callable[..., Any], *args: Any) -> Any:
        """The function's result; or None, with an entry in ``failures``, if it is skipped."""
        try:
            return function(*args)
        except (Exception, SystemExit) as error:
            if not self.skip or isinstance(error, ReturnValueError):
                raise
            lines = traceback.format_exception_only(error)
            message = next(line for line in lines if not line.startswith(" ")).strip()
            failures.append(Failed(message, isinstance(error, MemoryError | OSError)))
            return None

    def _where_allowed(self, task: Task, nonlinear: list[FloatArray]) -> FloatArray:
        """The objective's values, with NaN where a ``keep_feasible`` constraint forbids a call."""
        points = task.points
        if not (self._keeps_feasible or task.constraints_only):
            return self._objective(points.copy(), task.noise)
        from skmeta.constraints import excess, forbids_objective

        values = np.full(len(points), np.nan)
        allowed = np.full(len(points), not task.constraints_only)
        pairs = zip(self.constraints, self._all_constraint_values(points, nonlinear), strict=True)
        for constraint, found in pairs:
            allowed &= ~forbids_objective(constraint, excess(constraint, found, self.equality_tol))
        if allowed.any():
            values[allowed] = self._objective(points[allowed], task.noise)
        return values

    def _objective(self, points: FloatArray, noise: np.random.SeedSequence | None) -> FloatArray:
        if noise is not None:
            problem: Any = self.fun
            return problem.seeded(np.random.default_rng(noise))(points)
        if self.vectorized:
            return self.values(points)
        return np.array([self.value(point) for point in points])


def _values_of(constraint: Any, points: FloatArray) -> FloatArray:
    from skmeta.constraints import constraint_values

    return constraint_values(constraint, points)
