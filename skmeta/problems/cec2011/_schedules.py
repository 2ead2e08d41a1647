"""What the dispatch and hydrothermal instances share: rounding, ranges and prohibited zones."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta._typing import FloatArray
from skmeta.constraints import Constraint
from skmeta.problems.cec2011._model import inlined
from skmeta.problems.vector._compiling import jitable

DECIMALS = 4
# Just under half a step of the rounding. A rounded schedule that meets a balance this closely meets
# it exactly in the official code, which rounds the losses too.
BALANCE_TOL = 4.9999e-5
# Widens a limit on a sum, so that round-off cannot put a schedule that lies on it outside.
_ROUND_OFF = 1e-9

# Adding 0.5 itself would round 0.49999999999999994 up.
_ALMOST_HALF = np.nextafter(0.5, 0)


@inlined
def round4(z: float) -> float:
    """Round to four decimals with ties away from zero, as the official code does to its input."""
    scaled = z * 1e4
    return np.trunc(scaled + np.copysign(_ALMOST_HALF, scaled)) / 1e4


# These work on numbers in kernels and on arrays in reports.


@jitable
def excess(z: Any, limit: Any) -> Any:
    """How far ``z`` is above ``limit``."""
    return np.maximum(z - limit, 0.0)


@jitable
def outside(z: Any, low: Any, high: Any) -> Any:
    """How far ``z`` is outside a range. The official code counts this twice."""
    return excess(low, z) + excess(z, high)


@jitable
def depth(z: Any, low: Any, high: Any) -> Any:
    """How far ``z`` is inside a prohibited zone."""
    return np.maximum(np.minimum(z - low, high - z), 0.0)


def zone_depths(schedule: FloatArray, zones: FloatArray) -> FloatArray:
    """The depth of each entry of a schedule (hours by units) in the zones of its unit."""
    depths = np.zeros_like(schedule)
    for unit, low, high in zones:
        depths[:, int(unit) - 1] += depth(schedule[:, int(unit) - 1], low, high)
    return depths


def within(matrix: Any, low: FloatArray, high: FloatArray) -> Constraint:
    """Limits on sums of a schedule's entries."""
    return LinearConstraint(sparse.csr_array(matrix), low - _ROUND_OFF, high + _ROUND_OFF)


class ProhibitedZones:
    """A component for each hour and zone: the depth in the zone, which is negative outside it."""

    def __init__(self, zones: FloatArray, hours: int, units: int) -> None:
        unit, self.low, self.high = np.tile(zones, (hours, 1)).T
        self.variables = np.repeat(np.arange(hours), len(zones)) * units + unit.astype(int) - 1

    def constraint(self) -> Constraint:
        return NonlinearConstraint(self.depths, -np.inf, 0, jac=self.jacobian)

    def depths(self, x: FloatArray) -> FloatArray:
        z = x[self.variables]
        return np.minimum(z - self.low, self.high - z)

    def jacobian(self, x: FloatArray) -> FloatArray:
        z = x[self.variables]
        J = np.zeros((len(z), len(x)))
        J[np.arange(len(z)), self.variables] = np.where(z - self.low < self.high - z, 1, -1)
        return J
