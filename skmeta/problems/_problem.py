"""An objective together with its bounds."""

import copy
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skmeta._returned import as_values
from skmeta._typing import BoundsLike, FloatArray
from skmeta._validation import (
    ArgumentTypeError,
    check_bool,
    check_bounds,
    check_callable,
    check_int,
    check_integrality,
    check_real,
)
from skmeta.constraints import EQUALITY_TOL, check_constraints, forbids_objective, violations


class Problem:
    """A function to minimise within bounds, callable on one point or on rows of points.

    Parameters
    ----------
    fun : callable
        The objective. It takes a point of shape (dim,) and returns a number or, if
        ``vectorized``, takes rows of shape (n, dim) and returns n numbers.
    bounds : sequence of (low, high) pairs, or scipy.optimize.Bounds
        The lower and upper bound of each variable.
    name : str, optional
        The label in results and reports. By default, the name of ``fun``.
    vectorized : bool, default=False
        Whether ``fun`` takes rows of points.
    best_known : float, optional
        The lowest value known, from which errors are measured.
    integrality : bool or array-like of bool, optional
        Which variables take only integer values.
    constraints : LinearConstraint, NonlinearConstraint or a list of them
        Constraints in SciPy's form. Their functions take one point, whatever ``vectorized`` is.
    equality_tol : float, default=1e-6
        The tolerance of equality constraints.
    start_bounds : sequence of (low, high) pairs, optional
        The ranges from which the initial population is drawn. By default ``bounds``.
    max_evals : int, optional
        The budget that the problem's competition prescribes.
    record_at : sequence of float, optional
        The increasing fractions of the budget at which that competition records the best value.

    Attributes
    ----------
    dim : int
        The number of variables.
    bounds : ndarray of shape (dim, 2)
        The bounds. The other parameters are attributes too, and None where not given.

    Examples
    --------
    >>> from skmeta.problems import Problem
    >>> problem = Problem(lambda x: x @ x, [(-5, 5), (-5, 5)], name="bowl", best_known=0)
    >>> problem([1, 2])
    5.0
    >>> problem([[1, 2], [3, 0]])
    array([5., 9.])
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        bounds: BoundsLike,
        *,
        name: str | None = None,
        vectorized: bool = False,
        best_known: float | None = None,
        integrality: ArrayLike | None = None,
        constraints: Any = (),
        equality_tol: float = EQUALITY_TOL,
        start_bounds: BoundsLike | None = None,
        max_evals: int | None = None,
        record_at: Iterable[float] | None = None,
    ) -> None:
        check_callable("fun", fun)
        if name is not None and not (isinstance(name, str) and name):
            raise ArgumentTypeError(f"name must be a non-empty string or None; got {name!r}.")
        self.fun = fun
        self.bounds = box = check_bounds(bounds)
        self.name: str = name or str(getattr(fun, "__name__", type(fun).__name__))
        self.vectorized = check_bool("vectorized", vectorized)
        self.best_known = None if best_known is None else check_real("best_known", best_known)
        self.integrality = None if integrality is None else check_integrality(integrality, box)
        self.constraints = check_constraints(constraints, len(box))
        self.equality_tol = check_real("equality_tol", equality_tol, 0)
        self.start_bounds = None if start_bounds is None else _check_start(start_bounds, box)
        self.max_evals = None if max_evals is None else check_int("max_evals", max_evals)
        self.record_at = None if record_at is None else _check_record_at(record_at)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    def __call__(self, x: ArrayLike) -> Any:
        """Return a float for a point of shape (dim,), or n values for rows of shape (n, dim)."""
        X = np.asarray(x, dtype=float, order="C")
        if X.ndim not in (1, 2) or X.shape[-1] != len(self.bounds):
            raise ValueError(
                f"{self.name} takes a point of shape ({self.dim},) or rows of shape "
                f"(n, {self.dim}); got shape {X.shape}."
            )
        if X.ndim == 1:
            return float(self._evaluate(X[np.newaxis])[0])
        return self._evaluate(X) if len(X) else np.empty(0)

    def explain(self, x: ArrayLike) -> dict[str, Any]:
        """Report one point's value, its feasibility and any problem-specific quantities.

        Parameters
        ----------
        x : array-like of shape (dim,)
            The point.

        Returns
        -------
        dict
            Plain numbers, strings, lists and dicts. ``value`` is ``problem(x)``, or NaN where a
            ``keep_feasible`` constraint forbids that call. Constraints add ``feasible`` and
            ``violations``, one for each component. The CEC2011 problems add ``feasible`` and their
            own quantities, such as costs and violations. Any other problem adds ``feasible`` only
            if it is False.

        See Also
        --------
        is_feasible : Only whether the point is feasible.

        Examples
        --------
        >>> from skmeta.problems import get_problem
        >>> get_problem("classic/sphere", dim=2).explain([3, 4])
        {'value': 25.0}
        """
        point = self._check_point(x)
        excess, may_evaluate = [], True
        for constraint in self.constraints:
            outside = violations((constraint,), point[np.newaxis], self.equality_tol)
            may_evaluate &= not forbids_objective(constraint, outside)[0]
            excess += outside[0].tolist()
        value = self(point.copy()) if may_evaluate else np.nan
        feasible = self._is_in_domain(point) and value < np.inf and not any(excess)
        if self.constraints:
            return {"value": value, "feasible": feasible, "violations": excess}
        return {"value": value} if feasible else {"value": value, "feasible": False}

    def is_feasible(self, x: ArrayLike) -> bool:
        """Return whether one point is feasible. This evaluates the objective.

        A feasible point satisfies the bounds, ``integrality`` and all constraints, including those
        that a CEC2011 problem adds as penalties. Its value is neither NaN nor +inf.

        Parameters
        ----------
        x : array-like of shape (dim,)
            The point.

        Returns
        -------
        bool

        Examples
        --------
        >>> from skmeta.problems import get_problem
        >>> get_problem("cec2011/eld_6").is_feasible([447, 173, 263, 139, 145, 87])
        False
        """
        return bool(self.explain(x).get("feasible", True))

    def review(self, x: FloatArray) -> tuple[FloatArray, dict[str, Any]] | None:
        """Post-process a run's best point. `minimize` calls this at the end of a run.

        Parameters
        ----------
        x : ndarray of shape (dim,)
            The best point of a finished run.

        Returns
        -------
        tuple of (ndarray, dict), or None
            The point to report and its explanation, if a subclass overrides `explain`.
            Otherwise None, and the objective is not called.
        """
        if type(self).explain is Problem.explain:
            return None
        return x, self.explain(x)

    def seeded(self, rng: np.random.Generator) -> Self:
        """Return the problem that one run should use.

        Parameters
        ----------
        rng : numpy.random.Generator
            The run's source of noise.

        Returns
        -------
        Problem
            This problem if it is noiseless, else a copy that draws its noise from ``rng``.
        """
        return self

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, dim={self.dim}>"

    def _evaluate(self, X: FloatArray) -> FloatArray:
        wanted = f"The function of {self.name} must return one real number for each point"
        if self.vectorized:
            return as_values(self.fun(X), len(X), wanted)
        values = np.empty(len(X))
        for i, x in enumerate(X):
            returned = self.fun(x)
            values[i] = (
                returned if isinstance(returned, float) else as_values(returned, 1, wanted)[0]
            )
        return values

    def _check_point(self, x: ArrayLike) -> FloatArray:
        point = np.array(x, dtype=float)
        if point.shape != (self.dim,):
            raise ValueError(f"x must be one point of shape ({self.dim},); got {point.shape}.")
        if not np.isfinite(point).all():
            raise ValueError(f"x must be finite; got {point[~np.isfinite(point)][0]} in it.")
        return point

    def _is_in_domain(self, x: FloatArray) -> bool:
        """Whether the point satisfies the bounds and ``integrality``."""
        if self.integrality is not None and (x[self.integrality] % 1).any():
            return False
        return bool(((self.bounds[:, 0] <= x) & (x <= self.bounds[:, 1])).all())


class NoisyProblem(Problem):
    """A problem whose function is ``fun(X, rng)``, on rows. `seeded` fixes its noise."""

    def __init__(self, fun: Callable[..., Any], bounds: BoundsLike, **options: Any) -> None:
        super().__init__(fun, bounds, **{**options, "vectorized": True})
        self._rng: np.random.Generator | None = None

    def seeded(self, rng: np.random.Generator) -> Self:
        seeded = copy.copy(self)
        seeded._rng = rng
        return seeded

    def _evaluate(self, X: FloatArray) -> FloatArray:
        return self.fun(X, np.random.default_rng(self._rng))


def in_blocks(fun: Callable[[FloatArray], FloatArray], X: FloatArray, rows: int) -> FloatArray:
    """Apply ``fun`` to ``rows`` rows at a time, so that its working memory stays bounded."""
    if len(X) <= rows:
        return fun(X)
    values = np.empty(len(X))
    for start in range(0, len(X), rows):
        values[start : start + rows] = fun(X[start : start + rows])
    return values


def _check_start(start_bounds: BoundsLike, bounds: FloatArray) -> FloatArray:
    start = check_bounds(start_bounds, "start_bounds")
    if start.shape != bounds.shape:
        raise ValueError(f"start_bounds must have {len(bounds)} pairs; got {len(start)}.")
    for j in np.flatnonzero((start[:, 0] < bounds[:, 0]) | (start[:, 1] > bounds[:, 1])):
        raise ValueError(
            f"start_bounds[{j}] must lie within {bounds[j].tolist()}; got {start[j].tolist()}."
        )
    return start


def _check_record_at(record_at: Iterable[float]) -> tuple[float, ...]:
    message = f"record_at must be increasing fractions such as (0.5, 1); got {record_at!r}."
    if not np.iterable(record_at):
        raise ArgumentTypeError(message)
    fractions = tuple(check_real("record_at", each, 0, 1, above=True) for each in record_at)
    if not fractions or (np.diff(fractions) <= 0).any():
        raise ValueError(message)
    return fractions
