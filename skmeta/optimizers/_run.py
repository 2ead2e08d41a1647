"""The ask/tell contract: bounds, budget and the best point, kept for every optimizer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skmeta._typing import FloatArray
from skmeta._validation import check_int
from skmeta.optimizers._box import Box, clip_to_cube
from skmeta.optimizers._limits import Limits, ranking_scores

if TYPE_CHECKING:
    from skmeta.optimizers._base import Optimizer


class Run:
    """One run of an optimizer, made by `Optimizer.start`. It can be pickled between any two calls.

    Attributes
    ----------
    best_x : ndarray of shape (dim,) or None
        The best point evaluated so far.
    best_f : float
        Its value. NaN counts as +inf.
    best_violation : float
        Its summed violation of the constraints, which is 0 if it is feasible.
    largest_violation : float
        The largest of the components in that sum.
    last_violations : ndarray of shape (n,) or None
        The summed violation of each point that was last told, if there are constraints.
    max_evals, nfev, nit : int
        The budget, the values told and the generations finished.

    Examples
    --------
    >>> from skmeta.optimizers import DADE
    >>> run = DADE(pop_size=20).start([(-5, 5)] * 3, max_evals=3000, random_state=0)
    >>> while not run.done:
    ...     X = run.ask()
    ...     run.tell((X**2).sum(axis=1))
    >>> run.nfev, run.best_f < 1e-10
    (3000, True)
    """

    # For runs that were pickled before these existed.
    _limits: Limits | None = None
    largest_violation = 0.0

    def __init__(self, optimizer: "Optimizer", box: Box, first_points: FloatArray) -> None:
        self.max_evals = optimizer.max_evals
        self.nfev = 0
        self.nit = 0
        self.best_x: FloatArray | None = None
        self.best_f = np.inf
        self.best_violation = self.largest_violation = 0.0
        self.last_violations: FloatArray | None = None
        self._best_merit = np.inf  # Pickled runs know the best ranking score by this name.
        self._optimizer = optimizer
        optimizer.n_given = len(first_points)
        self._box = box
        self._limits = optimizer._limits
        self._first_points = first_points
        # The generation under way, in the cube and in the box; empty between generations.
        self._cube_points: FloatArray = np.empty((0, box.dim))
        self._points: FloatArray = np.empty((0, box.dim))
        self._values = np.empty(0)
        self._n_told = 0
        self._n_asked = 0
        # Its values and constraint values, part by part, if the optimizer uses the latter.
        self._parts: list[tuple[FloatArray, list[FloatArray]]] = []

    @property
    def done(self) -> bool:
        """Whether the budget is spent, or no point is left to evaluate."""
        return self.nfev >= self.max_evals or self._optimizer.exhausted

    @property
    def exhausted(self) -> bool:
        """Whether the optimizer has evaluated every point of an all-integer box."""
        return self._optimizer.exhausted

    @property
    def uses_constraint_values(self) -> bool:
        """Whether the optimizer follows the constraints' values, and not only the violations."""
        return self._optimizer._uses_constraint_values

    @property
    def uses_levels(self) -> bool:
        """An alias of `uses_constraint_values`."""
        return self.uses_constraint_values

    @property
    def mid_step(self) -> bool:
        """Whether the latest points only prepare a step, as a first population or a gradient does.

        A rule that stops a run for lack of improvement should wait while this is true.
        """
        return self.nit < 2 or self._optimizer._is_mid_step()

    @property
    def population(self) -> FloatArray | None:
        """The optimizer's current individuals as rows, or None if it has none."""
        population = getattr(self._optimizer, "population", None)
        return None if population is None else self._box.decode(np.asarray(population, float))

    @property
    def diversity(self) -> float:
        """The spread of the population in the box's units (Yu 2019, Eq. 5.8); NaN without one."""
        population = self.population
        if population is None or not len(population):
            return np.nan
        with np.errstate(over="ignore", invalid="ignore"):
            deviations = population - population.mean(axis=0)
            return float(np.sqrt(np.square(deviations).sum()) / len(population))

    def ask(self, limit: int | None = None) -> FloatArray:
        """The points to evaluate next, as rows: inside the bounds, never past the budget.

        Asking again before `tell` gives the same points.

        Parameters
        ----------
        limit : int, optional
            Take the generation in parts of at most this many points, with the same results.
        """
        if self.exhausted:
            raise RuntimeError("Every point of the box has been evaluated; check run.done.")
        if self.done:
            raise RuntimeError(f"All {self.max_evals} evaluations are spent; check run.done.")
        if not len(self._values):
            self._begin_generation()
        n = min(len(self._values) - self._n_told, self.max_evals - self.nfev)
        self._n_asked = n if limit is None else min(n, check_int("limit", limit))
        return self._points[self._n_told : self._n_told + self._n_asked].copy()

    def tell(
        self,
        values: ArrayLike,
        *,
        constraint_values: Sequence[ArrayLike] | None = None,
        violations: ArrayLike | None = None,
        points: ArrayLike | None = None,
        levels: Sequence[ArrayLike] | None = None,
    ) -> None:
        """Report the values of the points last asked for.

        Parameters
        ----------
        values : array-like of shape (n,)
            Lower is better, and NaN is the worst.
        constraint_values : list of array-like of shape (n, n_components), optional
            For a run that was started with constraints: what the function of each nonlinear one
            gave, in their order. NaN stands for what is undefined. If a function failed at every
            point, one NaN for each point will do.
        violations : array-like of shape (n,), optional
            For a run that was started without: by how much each point breaks its constraints.
            A point with 0 beats any with more.
        points : array-like of shape (n, dim), optional
            What was evaluated, if that was not what `ask` gave.
        levels : list of array-like, optional
            An alias of ``constraint_values``.
        """
        if not self._n_asked:
            raise RuntimeError("No points are waiting for values; call ask() before each tell().")
        if levels is None:
            levels = constraint_values
        elif constraint_values is not None:
            raise TypeError("levels is an alias of constraint_values; pass only one of them.")
        values = scores = self._one_each("values", values)
        if (violations if self._limits else levels) is not None:
            raise ValueError(
                "tell takes constraint_values (or levels) if the run was started with "
                "constraints, and violations if not."
            )
        told = slice(self._n_told, self._n_told + self._n_asked)
        if points is not None:
            self._substitute(told, self._box.check_points("points", points))
        components = self.last_violations = None
        if self._limits:
            blocks = self._limits.all_values(self._points[told], levels)
            components = self._limits.violations(blocks)
            if self.uses_constraint_values:
                self._parts.append((values.copy(), blocks))
        elif violations is not None:
            components = np.maximum(self._one_each("violations", violations), 0)[:, np.newaxis]
        if components is not None:
            self.last_violations = components.sum(axis=1)
            scores = ranking_scores(values, components)
        scores = np.fmin(scores, np.inf, out=self._values[told])
        best = scores.argmin()
        if scores[best] < self._best_merit or self.best_x is None:
            self._best_merit, self.best_x = scores[best], self._points[told][best].copy()
            self.best_f = min(np.inf, float(values[best]))
            self.best_violation = self.largest_violation = 0.0
            if components is not None:
                self.best_violation = float(components[best].sum())
                self.largest_violation = float(components[best].max(initial=0))
        self.nfev += self._n_asked
        self._n_told, self._n_asked = told.stop, 0
        if self._n_told == len(self._values):
            self._end_generation()

    def _one_each(self, name: str, numbers: ArrayLike) -> FloatArray:
        array = np.asarray(numbers, dtype=float)
        if array.shape != (self._n_asked,):
            raise ValueError(
                f"{name} must hold one number for each of the {self._n_asked} points asked for; "
                f"got shape {array.shape}."
            )
        return array

    def _begin_generation(self) -> None:
        self._optimizer._points_were_swapped = False
        proposal = np.array(self._optimizer.propose(), dtype=float, order="C")
        if proposal.shape[1:] != (self._box.dim,) or not len(proposal) or clip_to_cube(proposal):
            raise ValueError(
                f"{type(self._optimizer).__name__}.propose must return one or more rows of "
                f"{self._box.dim} numbers, none NaN; got shape {proposal.shape}."
            )
        self._cube_points, self._points = proposal, self._box.decode(proposal)
        self._values = np.empty(len(proposal))
        if self.nfev < len(self._first_points):
            first = self._first_points[self.nfev : self.nfev + len(proposal)]
            self._substitute(slice(0, len(first)), first)

    def _substitute(self, rows: slice, points: FloatArray) -> None:
        if len(points) != rows.stop - rows.start:
            raise ValueError(f"points must have {rows.stop - rows.start} rows; got {len(points)}.")
        # Encoding rounds, so coordinates that did not change keep their exact place in the cube.
        changed = points != self._points[rows]
        np.copyto(self._cube_points[rows], self._box.encode(points), where=changed)
        self._points[rows] = points
        self._optimizer._points_were_swapped |= bool(changed.any())

    def _end_generation(self) -> None:
        scores, self._values, self._n_told = self._values, np.empty(0), 0
        self.nit += 1
        self._optimizer.nfev = self.nfev
        if self._limits and self.uses_constraint_values:
            parts, self._parts = self._parts, []
            blocks = self._limits.join([blocks for _, blocks in parts])
            self._optimizer._update_with_constraints(
                self._cube_points,
                np.concatenate([values for values, _ in parts]),
                np.hstack(blocks),
                self._limits.violations(blocks),
            )
        else:
            self._optimizer.update(self._cube_points, scores)
