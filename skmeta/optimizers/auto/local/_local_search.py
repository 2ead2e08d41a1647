"""What the local searches share: difference steps that follow the precision, and probing ahead."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._differences import Differences
from skmeta.optimizers.auto.local._precision import PrecisionTest

# Under noise, a step is as long as makes the second difference this many times the noise. The
# errors from noise and from truncation are then about equal in a central difference.
SECOND_DIFFERENCE = 100
MAX_STEP = 0.1
SAME_VALUE = 1e-9  # Minima whose values differ by less than this share are the same.
# A search that has ended goes on if the noise there differs by this factor from what it assumed.
NOISE_CHANGE = 4
# It measures the noise at its start if an output differs by this factor from where that was known.
SIZE_CHANGE = 100
# Gradients carry nothing if the noise equals the change over a step of this length in the cube.
COARSE = 3e-3


class LocalSearch(Stage, ABC):
    """Descends from a point to a local minimum, moving only the continuous variables.

    It takes forward differences until they fail. Then it ends, unless it has reached the score
    ``to_beat``: in that case it goes on with central ones, and measures the noise again.
    """

    def __init__(self, context: Context, start: Point, to_beat: float) -> None:
        super().__init__(context)
        self.region, self.point, self.to_beat = context.region, start, to_beat
        self.central = False
        # Under noise: the second derivatives of each output along each axis.
        self.curvatures: FloatArray | None = None
        self.ahead: list[Differences] = []
        self.probes: list[Batch] = []

    @abstractmethod
    def relevant(self) -> BoolArray:
        """The outputs whose derivatives matter at the current point."""

    @abstractmethod
    def exact_steps(self) -> FloatArray:
        """The difference steps for outputs in double precision."""

    @abstractmethod
    def use_derivatives(self, gradient: FloatArray, jacobian: FloatArray) -> None:
        """Choose a direction, and begin the line search."""

    def has_reached(self, point: Point) -> bool:
        """Whether it stands at a point's value, or as near to it as its own probes were."""
        return self.point.score <= point.score + SAME_VALUE * abs(point.score)

    # The precision

    def begin(self) -> None:
        """Noise often grows with the value, so what is known holds only for values of that size."""
        self.precision = known = self.context.precision
        self.norms = known.norms
        in_doubt = not (known.exact | (known.noise > 0))[self.needed()].all()
        if known.point is not None and known.noise.any():
            growth = np.abs(self.point.outputs / known.point.outputs)[known.noise > 0]
            has_shrunk = known.noise[0] and growth[0] < 1 / SIZE_CHANGE
            in_doubt = in_doubt or bool(has_shrunk or (growth > SIZE_CHANGE).any())
        if in_doubt and known.point is not self.point:
            self.measure(self.begin_measured, shared=True)
        else:
            self.begin_measured()

    def begin_measured(self) -> None:
        is_flat = self.precision.flat[self.needed()].any()
        self.is_blind = bool(is_flat or self.resolution() > COARSE)
        self.iterate()

    def needed(self) -> BoolArray:
        """The outputs without which no progress is made: violated ones, and the objective."""
        violated = self.region.excess(self.point.constraints) > 0
        return np.append(self.context.best.feasible, violated & (not self.ignores_constraints))

    def measure(self, then: Callable[[], None], *, shared: bool) -> None:
        self.test, self.after_test = PrecisionTest(self.context, self.point, shared=shared), then
        self.delegate(self.test, self.adopt_precision)

    def adopt_precision(self) -> None:
        self.earlier_noise, self.precision = self.precision.noise, self.test.precision
        self.norms = np.where(self.norms > 0, self.norms, self.precision.norms)
        self.after_test()

    def resolution(self) -> float:
        """The step in the cube over which the least precise output changes by its noise."""
        noise = self.precision.noise
        if not noise.any():
            return 0.0
        norms = np.where(self.norms > 0, self.norms, self.precision.norms)
        return float(np.fmax.reduce(noise / norms, where=self.relevant(), initial=0))

    def sharpen(self) -> None:
        """No step went downhill, so the derivatives are wrong or the minimum is reached."""
        if self.point.value > self.to_beat:
            return
        known = self.precision
        if known.point is not self.point and not known.exact[self.relevant()].all():
            self.measure(self.compare_noise, shared=False)  # A minimum is unlike any start.
        elif not self.central:
            self.central = True
            self.iterate()

    def compare_noise(self) -> None:
        old, new = self.earlier_noise, self.precision.noise
        changed = np.maximum(old, new) > NOISE_CHANGE * np.minimum(old, new)
        if changed[self.relevant()].any():
            self.iterate()
        else:
            self.sharpen()

    # The derivatives

    def differences_at(self, x: FloatArray) -> Differences:
        resolution = self.resolution()
        if not resolution:
            return Differences(self.context, x, self.exact_steps(), central=self.central)
        steps = np.full(len(self.region.free), min(resolution ** (1 / 3), MAX_STEP))
        if self.curvatures is not None:
            bends = np.abs(self.curvatures) / self.norms[:, np.newaxis]
            sharpest = np.fmax.reduce(bends[self.relevant() & (self.norms > 0)], initial=0)
            steps = np.fmin(steps, np.sqrt(SECOND_DIFFERENCE * resolution / sharpest))
        self.context.difference_steps = steps = np.maximum(steps, self.region.probe_steps)
        return Differences(self.context, x, steps, central=self.central or self.curvatures is None)

    def iterate(self) -> None:
        self.differentiate(self.point)

    def differentiate(self, point: Point) -> None:
        ahead = zip(self.ahead, self.probes, strict=True)
        probed = [pair for pair in ahead if np.array_equal(pair[0].x, point.x)]
        self.ahead, self.probes = [], []
        self.differences = probed[0][0] if probed else self.differences_at(point.x)
        self.differences.around(point, constraints=not self.ignores_constraints)
        if probed and self.differences.active:
            self.differences.tell(probed[0][1])
        self.delegate(self.differences, self.take_derivatives)

    def take_derivatives(self) -> None:
        found, first = self.differences, self.differences.first
        if self.precision.noise.any():
            if found.central:
                self.curvatures = found.second
            elif self.curvatures is not None:  # Long steps would bias a forward difference.
                first = first - found.wanted[:, np.newaxis] * self.curvatures * found.offsets / 2
        if not self.precision.exact.all():
            self.norms = np.hypot.reduce(first, axis=1)
        self.use_derivatives(first[0], first[1:])

    # The trial points

    def room_ahead(self, n_others: int) -> int:
        """How many trial points fit into a batch with their probes, beside some without."""
        n_probes = len(self.region.free) * (1 + self.central)
        batch_size = self.context.batch_size
        return max((batch_size - n_others) // (1 + n_probes), int(batch_size > n_probes))

    def try_points(self, points: FloatArray, n_ahead: int, then: Callable[[Batch], None]) -> None:
        """Evaluate the first ``n_ahead`` points with their probes, and the others if they fit.

        If the search moves to one of the former, its next iteration has saved a batch.
        """
        self.ahead = [self.differences_at(x) for x in points[:n_ahead]]
        self.probes, self.after_trials, self.mid_step = [], then, True
        probes = [each.asked for each in self.ahead]
        self.n_trials = min(len(points), self.context.batch_size - sum(map(len, probes)))
        self.n_trials = max(self.n_trials, n_ahead)
        self.ask(np.vstack([points[: self.n_trials], *probes]) if probes else points, self.split)

    def split(self, batch: Batch) -> None:
        # Points that only fill the batch do not count against the budget, which limits iterations.
        self.budget += len(batch.x) - 1 - (len(self.ahead[0].asked) if self.ahead else 0)
        start = self.n_trials
        for each in self.ahead:
            self.probes.append(batch.rows(start, start + len(each.asked)))
            start += len(each.asked)
        self.after_trials(batch.rows(0, self.n_trials) if self.ahead else batch)
