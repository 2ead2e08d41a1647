"""A line search by parabolas.

A gradient costs an evaluation for each variable, so a few more to place the step well are cheap.
"""

import bisect
import math

# The most trials in all, and the most once one of them has gone downhill.
MAX_TRIALS, MAX_REFINING_TRIALS = 10, 6
# The search ends when the next trial would change the best step by less than this share.
TOLERANCE = 0.15
# A trial is at least and at most this many times the step that it is derived from.
MIN_FACTOR, MAX_FACTOR = 0.02, 10.0


class LineSearch:
    """Looks for the lowest value along a line, given the value and the slope at step 0.

    ``step`` is the next one to try. ``longest`` is the step that crosses half of the cube.
    """

    def __init__(self, value: float, slope: float, longest: float, noise: float = 0.0) -> None:
        self.steps, self.values, self.slope, self.noise = [0.0], [value], slope, noise
        self.step = min(1.0, float(longest))
        self.best_value = value
        self.finished = False

    def tell(self, steps: list[float], values: list[float]) -> None:
        """Take in one batch of trials."""
        # Lost in rounding, or stopped by the bounds.
        unchanged = min(values) == self.best_value == max(values)
        for step, value in zip(steps, values, strict=True):
            place = bisect.bisect(self.steps, step)
            self.steps.insert(place, step)
            self.values.insert(place, value)
        self.best_value = min(self.values)
        best = self.values.index(self.best_value)
        self.step = self.next_step(best)
        change = abs(self.step - self.steps[best])
        close = change <= TOLERANCE * self.steps[best] or -self.slope * change < self.noise
        enough = len(self.steps) > (MAX_TRIALS if best == 0 else MAX_REFINING_TRIALS)
        self.finished = unchanged or close or enough

    @property
    def is_cut_short(self) -> bool:
        """Whether the function is undefined at the next trial beyond the best."""
        beyond = self.values.index(self.best_value) + 1
        return self.values[beyond : beyond + 1] == [math.inf]

    def next_step(self, best: int) -> float:
        t, f = self.steps, self.values
        if best == 0:
            return max(self.vertex_from_slope(), MIN_FACTOR * t[1])
        if len(t) == 2:
            return min(self.vertex_from_slope(), MAX_FACTOR * t[1])
        if best == len(t) - 1:
            return min(max(_vertex(t[-3:], f[-3:]), t[best]), MAX_FACTOR * t[best])
        vertex = _vertex(t[best - 1 : best + 2], f[best - 1 : best + 2])
        return vertex if t[best - 1] < vertex < t[best + 1] else t[best]

    def vertex_from_slope(self) -> float:
        """The minimum of the parabola through step 0 and the shortest trial (Eq. 3.58)."""
        t, linear_gain = self.steps[1], -self.slope * self.steps[1]
        excess = self.values[1] - self.values[0] + linear_gain
        return t * linear_gain / (2 * excess) if excess > 0 else math.inf


def _vertex(t: list[float], f: list[float]) -> float:
    """The minimum of the parabola through three points, or inf if it has none."""
    if not t[0] < t[1] < t[2]:
        return math.inf
    left, right = (f[1] - f[0]) / (t[1] - t[0]), (f[2] - f[1]) / (t[2] - t[1])
    if not 0 < right - left < math.inf:
        return math.inf
    return (t[0] + t[1]) / 2 - left / (right - left) * (t[2] - t[0]) / 2
