"""What an optimizer is: settings, and three hooks that work in the cube [-1, 1]^dim."""

import math
from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from skmeta._typing import BoundsLike, FloatArray, Seed
from skmeta._validation import MAX_ARRAY_SIZE, check_int, check_real, check_size, seed_sequence
from skmeta.constraints import EQUALITY_TOL, check_constraints
from skmeta.optimizers._box import Box
from skmeta.optimizers._limits import Limits
from skmeta.optimizers._run import Run
from skmeta.optimizers._settings import check_settings


class Optimizer(BaseEstimator, metaclass=ABCMeta):
    """Base class of all optimizers.

    An instance holds settings only and is never changed by a run. `start` makes a working copy,
    gives it the attributes below and calls `setup`; the run then alternates `propose` and `update`
    on that copy. The hooks see the cube [-1, 1]^dim whatever the bounds are, so no algorithm
    depends on where the box lies or on its units. The cube is centred because floats are densest
    around zero.

    Attributes
    ----------
    dim : int
        Number of variables.
    max_evals, nfev : int
        The budget, and the evaluations that `update` has been given, its current ones included.
    rng : numpy.random.Generator
        The only source of randomness that the hooks may use.
    population : ndarray of shape (n, dim) or None
        Set it to report the population and its diversity to callbacks.
    n_given : int
        How many of the first points proposed are replaced by ``x0``. It is set after `setup`.
    exhausted : bool
        Set it in `update` to end the run because every point of the box has been evaluated.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.optimizers import Optimizer
    >>> class RandomSearch(Optimizer):
    ...     def __init__(self, batch=20):
    ...         self.batch = batch
    ...     def propose(self):
    ...         return self.sample(self.batch)
    ...     def update(self, points, values):
    ...         pass
    >>> minimize(sum, [(0, 1)], optimizer=RandomSearch(), max_evals=999, random_state=0).fun < 0.01
    True
    """

    dim: int
    max_evals: int
    nfev: int
    rng: np.random.Generator
    population: FloatArray
    exhausted = False
    _uses_constraint_values = False
    _limits: Limits | None = None
    n_given = 0
    _points_were_swapped = False  # Whether `update` gets other points than were proposed.
    _batch_size = 1  # Private, since a subclass may have a setting of that name.
    _box: Box
    _start_low: FloatArray
    _start_high: FloatArray

    def start(
        self,
        bounds: BoundsLike,
        max_evals: int,
        *,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        start_bounds: BoundsLike | None = None,
        constraints: Any = (),
        equality_tol: float = EQUALITY_TOL,
        batch_size: int | None = None,
        random_state: Seed = None,
    ) -> Run:
        """Begin an ask/tell run.

        Parameters
        ----------
        bounds : sequence of (low, high) or scipy.optimize.Bounds
            The box to search.
        max_evals : int
            How many points the run proposes in all.
        x0 : array-like of shape (dim,) or (n, dim), optional
            Points to propose first, in place of the optimizer's own.
        integrality : bool or array-like of bool, optional
            Which variables are whole numbers.
        start_bounds : sequence of (low, high), optional
            The part of the box in which the first population is drawn.
        constraints : LinearConstraint, NonlinearConstraint or a list of them
            SciPy's objects. The run calls a ``jac`` but never a ``fun``: evaluate the nonlinear
            ones yourself, and pass their ``constraint_values`` to `Run.tell`.
        equality_tol : float, default=1e-6
            The absolute tolerance of equality constraints.
        batch_size : int, optional
            How many points can be evaluated at once. `Auto` then proposes multiples of that
            many, and other optimizers make their default population at least as large.
        random_state : int, RandomState, Generator or None
            Fixes the whole run.

        Returns
        -------
        Run
        """
        box = Box(bounds, integrality)
        first_points = box.check_points("x0", x0)
        rng = np.random.Generator(np.random.SFC64(seed_sequence(random_state)))
        max_evals = check_int("max_evals", max_evals)
        batch_size = 1 if batch_size is None else check_int("batch_size", batch_size)
        batch_size = min(batch_size, max_evals)
        check_size(f"A batch of {batch_size:,} in {box.dim:,} dimensions", batch_size * box.dim)
        constraints = check_constraints(constraints, box.dim)
        equality_tol = check_real("equality_tol", equality_tol, 0)
        limits = Limits(constraints, equality_tol) if constraints else None
        start_range = box.encode_range(start_bounds)
        working = self._working_copy(box, start_range, max_evals, rng, limits, batch_size)
        return Run(working, box, first_points)

    def _working_copy(
        self,
        box: Box,
        start_range: tuple[FloatArray, FloatArray],
        max_evals: int,
        rng: np.random.Generator,
        limits: Limits | None = None,
        batch_size: int = 1,
    ) -> Self:
        working = self.clone()
        check_settings(working)
        working._box, working.dim, working._limits = box, box.dim, limits
        working._start_low, working._start_high = start_range
        working.max_evals, working.nfev, working.rng = max_evals, 0, rng
        working._batch_size = batch_size
        working.setup()
        return working

    def clone(self) -> Self:
        """A new optimizer with the same settings."""
        return clone(self)

    def setup(self) -> None:
        """Create the state of a run, and refuse settings that do not fit together."""

    @abstractmethod
    def propose(self) -> FloatArray:
        """The next generation, of shape (n, dim). The run clips it to the cube."""

    @abstractmethod
    def update(self, points: FloatArray, values: FloatArray) -> None:
        """Learn from a whole generation; one that the budget cuts short is never passed.

        ``points`` are those evaluated, which may differ from those proposed (``x0``, for one).
        ``values`` may be infinite but never NaN. The optimizer may keep and modify both arrays.
        """

    def _update_with_constraints(
        self, points: FloatArray, values: FloatArray, constraints: FloatArray, excess: FloatArray
    ) -> None:
        """Replaces `update` under ``_uses_constraint_values``. Columns are components."""
        raise NotImplementedError

    def _is_mid_step(self) -> bool:
        """Whether it has evaluated points only to choose a step that it has yet to try."""
        return False

    @property
    def spent(self) -> float:
        """The fraction of the budget used so far."""
        return self.nfev / self.max_evals

    def sample(self, n: int) -> FloatArray:
        """``n`` uniform points of the start range, which is the whole cube by default."""
        check_size(f"A population of {n:,} in {self.dim:,} dimensions", n * self.dim)
        width = self._start_high - self._start_low
        return self._start_low + width * self.rng.random((n, self.dim))

    def affordable_size(self, paper_size: int, smallest: int = 6) -> int:
        """The paper's population size, cut so that the budget lasts for enough generations.

        The size is at most the larger of ``max_evals / 100`` and ``sqrt(max_evals)``.
        """
        affordable = max(math.isqrt(self.max_evals), self.max_evals // 100)
        size = min(paper_size, affordable, MAX_ARRAY_SIZE // (10 * self.dim))
        return max(smallest, size, self._batch_size)
