"""The circular antenna array (instance 10)."""

from typing import Any

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.problems.cec2011._model import Model, inlined, split_penalties
from skmeta.problems.vector._elementary import log, sincos
from skmeta.problems.vector._intrinsics import fma

# The official code's pi. With the true one the first and last samples can tie, which hides a lobe
# at 0 degrees and lets optimizers reach about -32.
_PI = 3.141592654
_PAIRS = 6  # Opposite elements have the same amplitude and opposite phases.
_SAMPLES = 300
_DEGREES = np.linspace(0, 360, _SAMPLES)
_NULLS = np.array([50.0, 120.0])  # The official code takes them as radians.
_MAX_BEAM_WIDTH = 80
_DEAD_ZONE = 5


def _responses(directions: FloatArray) -> np.ndarray:
    """The complex field in each direction per unit of a pair's I cos(beta), then I sin(beta)."""
    angles = 2 * _PI * np.arange(2 * _PAIRS)[:, np.newaxis] / (2 * _PAIRS)
    field = np.exp(6j * (np.cos(directions - angles) - np.cos(_PI - angles)))
    near, opposite = field[:_PAIRS], field[_PAIRS:]
    return np.vstack([near + opposite, 1j * (near - opposite)])


# The imaginary parts cancel but for 1e-9, which counts only where the real part is driven to 0.
_PATTERN_RESPONSES = _responses(_DEGREES * _PI / 180).real.copy()
_NULL_RESPONSES = _responses(_NULLS)


@inlined
def _second_peak(pattern: FloatArray) -> tuple[int, float]:
    """The first index of the largest sample, and the second largest strict local maximum."""
    main, top, highest, second = 0, 0.0, np.nan, np.nan
    before, sample = pattern[_SAMPLES - 1], pattern[0]  # The two ends are neighbours.
    for m in range(_SAMPLES):
        after = pattern[m + 1 if m + 1 < _SAMPLES else 0]
        if sample > top:
            main, top = m, sample
        if sample > max(before, after):
            if not sample <= highest:  # Also true of NaN, which stands for no peak yet.
                highest, second = sample, highest
            elif not sample <= second:
                second = sample
        before, sample = sample, after
    return main, second


@inlined
def _angle_to_trough(pattern: FloatArray, main: int, side: int) -> float:
    m = main + side
    while 0 < m < _SAMPLES - 1 and abs(m - main) <= _SAMPLES // 2:
        if pattern[m] < pattern[m - 1] and pattern[m] < pattern[m + 1]:
            return abs(_DEGREES[m] - _DEGREES[main])
        m += side
    return 180.0


@kernel
def _measure(X: FloatArray) -> FloatArray:
    """Rows: the value, the sidelobe level, the beam's width and direction, the nulls' depth.

    Here the SIMD lanes are the directions of one point.
    """
    n = X.shape[1]
    feeds, pattern, measures = np.empty((2 * _PAIRS, n)), np.empty(_SAMPLES), np.empty((5, n))
    for pair in range(_PAIRS):
        for k in range(n):
            sine, cosine = sincos(X[_PAIRS + pair, k] * _PI / 180)
            feeds[pair, k], feeds[_PAIRS + pair, k] = X[pair, k] * cosine, X[pair, k] * sine
    for k in range(n):
        for m in range(_SAMPLES):
            field = 0.0
            for i in range(2 * _PAIRS):
                field = fma(feeds[i, k], _PATTERN_RESPONSES[i, m], field)
            pattern[m] = abs(field)
        nulls = 0.0
        for null in range(len(_NULLS)):
            residue = 0j
            for i in range(2 * _PAIRS):
                residue += feeds[i, k] * _NULL_RESPONSES[i, null]
            nulls += np.sqrt(residue.real**2 + residue.imag**2)

        main, sidelobe = _second_peak(pattern)
        level = 20 / np.log(10) * log(sidelobe / pattern[main])
        width = _angle_to_trough(pattern, main, -1) + _angle_to_trough(pattern, main, 1)
        nulls /= pattern[main]
        miss = abs(_DEGREES[main] - 180)
        penalty = max(0.0, width - _MAX_BEAM_WIDTH) + (miss if miss >= _DEAD_ZONE else 0.0)
        measures[0, k] = level + nulls + penalty
        measures[1, k], measures[2, k] = level, width
        measures[3, k], measures[4, k] = _DEGREES[main], nulls
    return measures


class Antenna(Model):
    """Feed twelve elements so that the beam is narrow, at 180 degrees, with low sidelobes."""

    def evaluate(self, X: FloatArray) -> FloatArray:
        return _measure(X)[0]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        _, level, width, direction, nulls = _measure(X)[:, 0].tolist()
        miss = abs(direction - 180)
        return {
            **split_penalties(
                level + nulls,
                beam_width=(1, np.array(max(0, width - _MAX_BEAM_WIDTH)), ()),
                pointing=(1, np.array(miss if miss >= _DEAD_ZONE else 0), ()),
            ),
            "sidelobe_level_db": level,
            "null_level": nulls,
            "beam_width_deg": width,
            "beam_direction_deg": direction,
        }


MODELS = {"antenna": Antenna([(0.2, 1)] * _PAIRS + [(-180, 180)] * _PAIRS, best_known=-21.842476)}
