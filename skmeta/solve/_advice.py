"""Warnings about settings that do not suit the problem."""

import math
import warnings
from contextlib import suppress

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._typing import FloatArray
from skmeta._validation import caller_level
from skmeta.constraints import EQUALITY_TOL, constraint_values
from skmeta.optimizers import Optimizer
from skmeta.solve._objective import Objective

# Quicker calls gain little from more workers, since handing them over takes about a millisecond.
COSTLY_SECONDS = 0.01
MIN_BATCHES = 5

# The fraction of an equality's range that its tolerance may take. A user who has widened the
# tolerance is warned only if it leaves little of the constraint.
MAX_FRACTION, MAX_CHOSEN_FRACTION = 0.01, 0.5
N_SAMPLES = 10


class IdleWorkers:
    """Warns once if batches of costly calls are too small to occupy half of the workers."""

    def __init__(self, n_workers: int, optimizer: Optimizer) -> None:
        self._n_workers, self._remedy = n_workers, f"Pass batch_size={n_workers}."
        if getattr(optimizer, "pop_size", None) is not None:
            self._remedy = f"Give it a pop_size of at least {n_workers}."
        self._n_batches = self._n_points = self._n_slots = 0
        self._has_warned = False

    def observe(self, n_points: int, seconds: float) -> None:
        """Note a batch, whose quickest call took ``seconds``."""
        if self._has_warned or not COSTLY_SECONDS <= seconds < math.inf:
            return
        self._n_batches += 1
        self._n_points += n_points
        self._n_slots += math.ceil(n_points / self._n_workers) * self._n_workers
        if self._n_batches >= MIN_BATCHES and 2 * self._n_points < self._n_slots:
            self._has_warned = True
            warnings.warn(
                f"The {self._n_workers} workers are idle {1 - self._n_points / self._n_slots:.0%} "
                f"of the time, because the optimizer proposes few points at once. {self._remedy}",
                stacklevel=caller_level(),
            )


class LooseEqualities:
    """Warns if ``equality_tol`` is so wide that points meet an equality without solving it.

    An equality's range is taken to be its largest residual or, since a local search may stay
    close to it, its steepest change per width of the box.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective, self._tolerance = objective, objective.equality_tol
        fraction = MAX_FRACTION if self._tolerance <= EQUALITY_TOL else MAX_CHOSEN_FRACTION
        self._enough = self._tolerance / fraction
        self._widths = np.ptp(objective.bounds, axis=1) if objective.constraints else np.empty(0)
        constraints = objective.constraints
        self._nonlinear = [
            k for k, c in enumerate(constraints) if not isinstance(c, LinearConstraint)
        ]
        # For each constraint that is still in doubt, the ranges of its equalities so far.
        self._ranges: dict[int, FloatArray] = {
            k: np.zeros(1) for k, c in enumerate(constraints) if np.any(np.equal(c.lb, c.ub))
        }

    def check_before_run(self, *, may_call: bool) -> None:
        """Judge linear constraints and, if their calls are outside the budget, the others too."""
        known = [k for k in self._ranges if may_call or k not in self._nonlinear]
        if known:
            unit = np.random.default_rng(0).random((N_SAMPLES, len(self._widths)))
            points = self._objective.bounds[:, 0] + self._widths * unit
            whole = self._objective.integers
            low, high = self._objective.bounds[whole].T
            points[:, whole] = np.rint(points[:, whole]).clip(np.ceil(low), np.floor(high))
            for k in known:
                with suppress(Exception, SystemExit):  # The run reports errors.
                    self._widen(
                        k, points, constraint_values(self._objective.constraints[k], points)
                    )
        self._warn(known)

    def observe(self, points: FloatArray, nonlinear_values: list[FloatArray]) -> None:
        if self._ranges:
            for k, found in zip(self._nonlinear, nonlinear_values, strict=True):
                if k in self._ranges and not np.isnan(found).all():
                    self._widen(k, points, found)

    def check_after_run(self) -> None:
        self._warn(list(self._ranges))

    def _widen(self, k: int, points: FloatArray, found: FloatArray) -> None:
        constraint = self._objective.constraints[k]
        is_equality = np.broadcast_to(np.equal(constraint.lb, constraint.ub), found.shape[1])
        with np.errstate(all="ignore"):
            residuals = (found - constraint.lb)[:, is_equality]
            distances = np.fmax.reduce(np.abs(np.diff(points, axis=0)) / self._widths, axis=1)
            changes = np.diff(residuals, axis=0)[distances > 0] / distances[distances > 0, None]
        sizes = np.fmax.reduce(np.abs(np.vstack([residuals, changes])))
        self._ranges[k] = np.fmax(self._ranges[k], sizes if len(changes) else 0 * sizes)
        if self._ranges[k].min() >= self._enough:
            del self._ranges[k]

    def _warn(self, numbers: list[int]) -> None:
        for k in numbers:
            ranges = self._ranges.pop(k, np.zeros(1))
            if len(small := ranges[(ranges > 0) & (ranges < self._enough)]):
                warnings.warn(
                    f"equality_tol={self._tolerance:g} is too wide for constraints[{k}], which "
                    f"varies by only about {small.min():.0e} within the bounds, so points meet it "
                    f"without solving it. Pass a smaller one, such as {1e-6 * small.min():.0e}, "
                    "or rescale the constraint.",
                    stacklevel=caller_level(),
                )
