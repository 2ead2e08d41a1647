"""Sequential quadratic programming, after Nocedal and Wright (2006), chapter 18.

With the gradient g, the constraint values c, their Jacobian J and a BFGS matrix B, a step d solves

    minimise g d + d B d / 2  subject to  low <= c + J d <= high,

and a line search along it lowers the merit f + sum(weights * violations).

SciPy's SLSQP calls the functions itself, so it can be neither asked for batches nor pickled in
mid-run. It also ends a hair outside the limits, and evaluates the objective there.
"""

from collections import deque

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._quadratic_program import row_lengths, solve_qp
from skmeta.optimizers.auto._region import EPSILON
from skmeta.optimizers.auto.local._local_search import LocalSearch

# The length of the first step in the cube, from a fresh point and from a good one.
LONG_STEP, SHORT_STEP = 1.0, 0.01
# Armijo's share of the predicted gain that a step must achieve, and Powell's damping of BFGS.
SUFFICIENT_GAIN = 1e-4
DAMPING = 0.2
# BFGS is slow to unlearn too high a curvature, so the whole matrix shrinks when a step finds less,
# by at most this factor. That cut the evaluations to a third on CEC2006's g09 and g19 and on
# CEC2011's pricing, and factors from 0.1 to 0.8 all helped.
MIN_SCALING = 0.5
# A component's weight in the merit function is at least its multiplier times this.
WEIGHT_FACTOR = 1.5
MAX_BACKTRACKS = 10
# A function may be undefined only on a bound, as a logarithm is at 0. This share of the step is
# then tried next, as in interior-point methods.
TO_BOUND = 0.9
# A line search that fails after so many blames the Hessian. An earlier failure is round-off.
SUSPECT_BACKTRACKS = 3
# The least length of the first step with a fresh Hessian, in the cube.
MIN_FIRST_STEP = 1e-6
# A step that ends infeasible is corrected while each correction halves the violation. Corrections
# aim inside the curved limits by a share of that violation.
MAX_CORRECTIONS = 6
OVERSHOOT = 0.1
# One that is left this close to a limit aims at the limit itself, which may have no inside.
ROUND_OFF_DISTANCE = 1e-13
# The price of a step's squared length, beside the squared violations that it leaves.
RESTORATION_DAMPING = 1e-4
# Such a step attends to this many more violations than there are variables, which bounds its cost.
EXTRA_SLACKS = 20
# The search has stalled if this many iterations gain less than a share of its lag behind the best
# point, or of the objective's gradient. So it has if half as many remove little of the violations.
STALL_ITERATIONS = 10
CATCH_UP_SHARE = 0.01
GRADIENT_SHARE = 1e-9
RESTORING_SHARE = 0.1
# A predicted gain below this share of the gradient's length is lost in the errors of differences.
NEGLIGIBLE_GAIN = 1e-14
NOISE_MARGIN = 2  # Steps aim this many standard deviations of its noise inside a limit.
# The shares of a step that are tried at once, as far as a batch has room.
SHARES = np.array([1, 0.5, 0.2, 0.05])


class SQP(LocalSearch):
    """Descends from a point, feasible or not, to a local minimum under the constraints.

    It gives up early once it is clear that it will not get below the score ``to_beat``.
    """

    def __init__(self, context: Context, start: Point, to_beat: float, first_step: float) -> None:
        super().__init__(context, start, to_beat)
        self.step_length, self.restoring = first_step, False
        self.hessian = self.no_hessian()
        self.n_updates = 0
        self.weights = np.zeros(len(start.constraints))
        self.last: tuple[FloatArray, FloatArray, FloatArray] | None = None
        self.gains: deque[float] = deque(maxlen=STALL_ITERATIONS)
        self.restoring_gains: deque[float] = deque(maxlen=STALL_ITERATIONS // 2)
        self.last_corrected = start
        self.begin()

    def relevant(self) -> BoolArray:
        """The objective, and the constraints whose limits are within reach."""
        low, high = self.region.exact_room(self.point.constraints)
        near = np.minimum(-low, high) <= 2 * self.norms[1:]
        return np.append(np.isfinite(self.point.value), near | (self.norms[1:] == 0))

    def exact_steps(self) -> FloatArray:
        return self.region.probe_steps

    def room(
        self, point: Point, jacobian: FloatArray, overshoot: FloatArray | float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        margin = overshoot + NOISE_MARGIN * self.precision.noise[1:]
        return self.region.room(point.constraints, jacobian, margin)

    def use_derivatives(self, gradient: FloatArray, jacobian: FloatArray) -> None:
        self.gradient, self.jacobian, self.lengths = gradient, jacobian, row_lengths(jacobian)
        self.region.shorten_probes(jacobian)
        if self.last is not None:
            x, old_gradient, multipliers = self.last
            step = (self.point.x - x)[self.region.free]
            self.update_hessian(step, gradient - multipliers @ jacobian - old_gradient)
        self.choose_direction()

    # The quadratic model

    def no_hessian(self) -> FloatArray:
        return np.full((len(self.region.free),) * 2, np.nan)

    def update_hessian(self, s: FloatArray, y: FloatArray) -> None:
        """Damped BFGS (Procedure 18.2). ``y`` is the change in the Lagrangian's gradient."""
        B = self.hessian
        if not s @ B @ s > 0:
            return
        ratio = float((s @ y) / (s @ B @ s))
        if ratio > 0 and not self.n_updates:
            B = ratio * B
        elif 0 < ratio < 1:
            B = max(ratio, MIN_SCALING) * B
        Bs = B @ s
        sBs, sy = s @ Bs, s @ y
        theta = 1 if sy >= DAMPING * sBs else (1 - DAMPING) * sBs / (sBs - sy)
        r = theta * y + (1 - theta) * Bs
        self.hessian = B - np.outer(Bs, Bs) / sBs + np.outer(r, r) / (s @ r)
        self.n_updates += 1

    def factorise_hessian(self) -> None:
        """Invert its Cholesky factor. Without one, begin with steps as long as the last."""
        if np.isfinite(self.hessian).all():
            factor, failed = dpotrf(self.hessian, lower=True)
            if not failed:
                self.inverse_factor = dtrtri(factor, lower=True)[0]
                return
        curvature = np.linalg.norm(self.gradient) / self.step_length or 1.0
        identity = np.eye(len(self.gradient))
        self.hessian, self.inverse_factor = curvature * identity, identity / np.sqrt(curvature)
        self.n_updates = 0

    def choose_direction(self) -> None:
        """Solve the quadratic subproblem, or else only reduce the violations."""
        point, region = self.point, self.region
        self.last, found = None, None
        room, bounds = self.room(point, self.jacobian), region.step_bounds(point.x)
        if np.isfinite(point.value):
            self.factorise_hessian()
            model = self.inverse_factor, self.gradient, self.jacobian
            found = solve_qp(*model, room, bounds)
            found = found or solve_qp(*model, region.exact_room(point.constraints), bounds)
        self.restoring = found is None
        if found is not None:
            self.direction, self.multipliers = found
            # Powell's rule lets a weight fall again, but only slowly.
            needed = WEIGHT_FACTOR * np.abs(self.multipliers)
            self.weights = np.maximum(needed, (self.weights + needed) / 2)
        elif point.feasible:
            self.direction = np.zeros(len(self.gradient))
        else:
            self.direction = self.restoring_step()

        constraints = point.constraints + self.jacobian @ self.direction
        self.merit_here = self.merit(point.value, point.constraints)
        value = point.value + float(self.gradient @ self.direction)
        self.predicted_gain = self.merit_here - self.merit(value, constraints)
        noise = self.precision.noise
        self.merit_noise = EPSILON * abs(self.merit_here)
        if not self.restoring:
            self.merit_noise += noise[0]
        negligible = NEGLIGIBLE_GAIN * np.linalg.norm(self.gradient) + self.merit_noise
        if not self.direction.any() or (point.feasible and self.predicted_gain <= negligible):
            self.converge()
        else:
            self.alpha, self.n_backtracks = 1.0, 0
            self.try_step()

    def restoring_step(self) -> FloatArray:
        """A Levenberg-Marquardt step on the violations, which makes the lesser ones no worse."""
        point, region, n = self.point, self.region, len(self.gradient)
        low, high = self.room(point, self.jacobian, self.overshoot(point))
        # The worst components get slack variables, whose squares are what the step minimises.
        distances = np.nan_to_num(self.excess(point.constraints) / self.lengths)
        worst = np.argsort(-distances, kind="stable")[: n + EXTRA_SLACKS]
        worst = worst[distances[worst] > 0]
        k = len(worst)
        slacks = np.zeros((len(distances), k))
        slacks[worst, np.arange(k)] = self.lengths[worst]
        relaxed = slacks.any(axis=1)
        low = np.where(relaxed, low, low.clip(max=0))
        high = np.where(relaxed, high, high.clip(min=0))
        below, above = region.step_bounds(point.x)
        damping = RESTORATION_DAMPING * min(self.distance(point.constraints), 1) + EPSILON
        found = solve_qp(
            np.diag(np.append(np.full(n, damping**-0.5), np.ones(k))),
            np.zeros(n + k),
            np.hstack([self.jacobian, slacks]),
            (low, high),
            (np.append(below, np.full(k, -np.inf)), np.append(above, np.full(k, np.inf))),
        )
        return np.zeros(n) if found is None else found.step[:n]

    # The line search

    def merit(self, value: float, constraints: FloatArray) -> float:
        """The l1 merit function with a weight for each component."""
        if self.restoring:
            return self.distance(constraints)
        merit = value + self.weights @ self.excess(constraints)
        return float(merit) if merit == merit else np.inf

    def excess(self, constraints: FloatArray) -> FloatArray:
        """The violations of the components that are defined at the current point."""
        return np.where(np.isfinite(self.point.constraints), self.region.excess(constraints), 0)

    def distance(self, constraints: FloatArray) -> float:
        """Roughly how far it is to the feasible region, in the cube."""
        return float(np.fmin(np.linalg.norm(self.excess(constraints) / self.lengths), np.inf))

    def overshoot(self, point: Point) -> FloatArray:
        distance = np.nanmax(self.region.excess(point.constraints) / self.lengths, initial=0)
        return OVERSHOOT * distance * self.lengths * ~self.region.is_linear

    def try_step(self) -> None:
        self.trial, self.trial_merit = self.point, np.inf
        self.n_corrections, self.last_distance = 0, np.inf
        shares = self.alpha * SHARES[: self.context.batch_size, np.newaxis]
        points = self.region.moved(self.point.x, shares * self.direction)
        self.try_points(points, min(self.room_ahead(0), 1), self.keep_shorter)

    def keep_shorter(self, batch: Batch) -> None:
        self.shorter = [(self.alpha * SHARES[k], batch.point(k)) for k in range(1, len(batch.x))]
        self.judge_trial(batch)

    def judge_trial(self, batch: Batch) -> None:
        trial = batch.point(0)
        if (merit := self.merit(trial.value, trial.constraints)) < self.trial_merit:
            self.trial, self.trial_merit = trial, merit
        if (correction := self.correction(trial)) is not None:
            corrected = self.region.moved(trial.x, correction[np.newaxis])
            self.try_points(corrected, min(self.room_ahead(0), 1), self.judge_trial)
            return
        while not self.gains_enough() and self.shorter:
            self.alpha, self.trial = self.shorter.pop(0)
            self.trial_merit = self.merit(self.trial.value, self.trial.constraints)
            self.n_backtracks += 1
        if self.gains_enough():
            self.accept()
        else:
            self.backtrack()

    def gains_enough(self) -> bool:
        """Armijo's condition."""
        wanted = SUFFICIENT_GAIN * self.alpha * max(self.predicted_gain, 0)
        return bool(self.merit_here - self.trial_merit > wanted)

    def correction(self, trial: Point) -> FloatArray | None:
        """A second-order correction: a further step that leads back within the limits."""
        if trial.feasible or self.restoring or self.n_corrections == MAX_CORRECTIONS:
            return None
        if self.alpha < 1 and not self.point.feasible:  # A part of the step cannot end feasible.
            return None
        region = self.region
        distance = float(
            np.linalg.norm(np.nan_to_num(region.excess(trial.constraints)) / self.lengths)
        )
        is_round_off = self.n_corrections > 0 and distance < ROUND_OFF_DISTANCE
        if not distance or not (distance < self.last_distance / 2 or is_round_off):
            return None
        if not self.n_corrections:
            self.secant = self.jacobian
        elif not is_round_off:
            last = self.last_corrected
            s, y = (trial.x - last.x)[region.free], trial.constraints - last.constraints
            self.secant = region.broyden_update(self.secant, s, y)
        self.n_corrections += 1
        self.last_corrected, self.last_distance = trial, distance

        step = None if is_round_off else self.step_inside(trial)
        if step is None:
            step = region.shortest_step(trial.x, self.secant, region.exact_room(trial.constraints))
        return step

    def step_inside(self, trial: Point) -> FloatArray | None:
        region = self.region
        room = self.room(trial, self.secant, self.overshoot(trial))
        if self.alpha < 1:  # The subproblem would only lead back to the full step.
            return region.shortest_step(trial.x, self.secant, room)
        gradient = self.gradient + self.hessian @ (trial.x - self.point.x)[region.free]
        bounds = region.step_bounds(trial.x)
        found = solve_qp(self.inverse_factor, gradient, self.secant, room, bounds)
        return found and found.step

    def backtrack(self) -> None:
        """Shorten the step to the minimum of a parabola, by a factor of 2 to 10."""
        expected = self.alpha * self.predicted_gain
        if self.n_backtracks < MAX_BACKTRACKS and expected > self.merit_noise:
            factor = expected / (2 * (self.trial_merit - self.merit_here + expected))
            if self.trial_merit == np.inf:  # An undefined point says nothing of the curvature.
                factor = 1 / 3
            factor = min(max(factor, 0.1), 0.5)
            if self.trial_merit == np.inf and self.alpha == 1 and self.ends_on_a_bound():
                factor = TO_BOUND
            self.alpha *= factor
            self.n_backtracks += 1
            self.try_step()
        elif self.n_updates and not self.restoring and self.n_backtracks >= SUSPECT_BACKTRACKS:
            self.hessian = self.no_hessian()
            self.choose_direction()
        else:
            self.converge()

    def ends_on_a_bound(self) -> bool:
        below, above = self.region.step_bounds(self.point.x)
        gaps = np.minimum(self.direction - below, above - self.direction)
        return bool((gaps < ROUND_OFF_DISTANCE).any())

    def accept(self) -> None:
        gain = self.merit_here - self.trial_merit
        if not self.restoring:
            lagrangian_gradient = self.gradient - self.multipliers @ self.jacobian
            self.last = self.point.x, lagrangian_gradient, self.multipliers
        self.step_length = max(float(np.linalg.norm(self.trial.x - self.point.x)), MIN_FIRST_STEP)
        self.point, self.mid_step = self.trial, False
        if self.has_stalled(gain):
            self.converge()
        else:
            self.iterate()

    # The end

    def has_stalled(self, gain: float) -> bool:
        if self.restoring:
            gains, too_little = self.restoring_gains, RESTORING_SHARE * self.trial_merit
        else:
            gains = self.gains
            too_little = max(
                CATCH_UP_SHARE * (self.trial_merit - self.to_beat),
                GRADIENT_SHARE * float(np.linalg.norm(self.gradient)),
            )
        gains.append(gain)
        return len(gains) == gains.maxlen and sum(gains) < too_little

    def converge(self) -> None:
        self.mid_step = False
        if not self.restoring or self.resolution():
            self.last = None
            self.gains.clear()
            self.sharpen()
