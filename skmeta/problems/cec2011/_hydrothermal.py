"""Hydrothermal scheduling (instances 18 to 20)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.constraints import Constraint
from skmeta.problems.cec2011._model import PenalisedModel, matrix, split_penalties, table
from skmeta.problems.cec2011._schedules import (
    BALANCE_TOL,
    DECIMALS,
    ProhibitedZones,
    depth,
    excess,
    outside,
    round4,
    within,
    zone_depths,
)
from skmeta.problems.vector._compiling import jitable

# All tables are the official code's. A plant that releases Q in an hour and ends it with the volume
# V makes c1 V**2 + c2 Q**2 + c3 V Q + c4 V + c5 Q + c6 MW, or nothing if that is negative.
_PLANTS = table("""
    q_min  q_max  v_min  v_max  v_initial  v_final       c1     c2     c3    c4   c5   c6
        5     15     80    150        100      120  -0.0042  -0.42   0.03   0.9   10  -50
        6     15     60    120         80       70   -0.004   -0.3  0.015  1.14  9.5  -70
       10     30    100    240        170      170  -0.0016   -0.3  0.014  0.55  5.5  -40
       13     25     70    160        120      140   -0.003  -0.31  0.027  1.44   14  -90
""")
# The natural inflow of each reservoir, hour by hour.
_INFLOW = matrix("""
     10   9   8 7 6 7 8 9 10 11 12 10 11 12 11 10 9 8 7 6 7 8 9 10
      8   8   9 9 8 7 6 7  8  9  9  8  8  9  9  8 7 6 7 8 9 9 8  8
    8.1 8.2   4 2 3 4 3 2  1  1  1  2  4  3  3  2 2 2 1 1 2 2 1  0
    2.8 2.4 1.6 0 0 0 0 0  0  0  0  0  0  0  0  0 0 0 0 0 0 0 0  0
""")
_DEMAND = (
    1370, 1390, 1360, 1290, 1290, 1410, 1650, 2000, 2240, 2320, 2230, 2310,
    2230, 2200, 2130, 2070, 2130, 2140, 2240, 2280, 2240, 2120, 1850, 1590,
)  # fmt: skip
# The plant that releases the water, the plant that receives it, and the hours on the way.
_RIVERS = np.array([(1, 3, 2), (2, 3, 3), (3, 4, 4)])
_ZONES = ((1, 8, 9), (2, 7, 8), (3, 22, 27), (4, 16, 18))
_MAX_POWER = 500
_HOURS = len(_DEMAND)

# The weights of volume, final volume, release, power and zones. A range's violation counts twice.
_WEIGHTS = np.array([2 * 1e5, 1e6, 2 * 1e4, 2 * 2e4, 1e5])


@jitable
def _fuel_cost(thermal: Any) -> Any:
    """What an hour of the thermal plant costs at an output in MW."""
    return 5000 + 19.2 * thermal + 0.002 * thermal**2


@kernel
def _schedule(
    X: FloatArray, zones: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The penalised costs, and the releases, volumes and powers as (3, hours, plants, points)."""
    plants, n = len(_PLANTS), X.shape[1]
    w_volume, w_final, w_release, w_power, w_zone = weights
    values, state = np.zeros(n), np.empty((3, _HOURS, plants, n))
    Q, V, H = state[0], state[1], state[2]
    for t in range(_HOURS):
        for i in range(plants):
            plant, inflow = _PLANTS[i], _INFLOW[i, t]
            for k in range(n):
                Q[t, i, k] = release = round4(X[t * plants + i, k])
                V[t, i, k] = (V[t - 1, i, k] if t else plant.v_initial) + inflow - release
        for river in range(len(_RIVERS)):
            source, mouth, delay = _RIVERS[river, 0] - 1, _RIVERS[river, 1] - 1, _RIVERS[river, 2]
            if t >= delay:
                for k in range(n):
                    V[t, mouth, k] += Q[t - delay, source, k]

        for i in range(plants):
            plant = _PLANTS[i]
            for k in range(n):
                q, v = Q[t, i, k], V[t, i, k]
                power = (plant.c1 * v + plant.c3 * q + plant.c4) * v + (plant.c2 * q + plant.c5) * q
                H[t, i, k] = power = excess(power + plant.c6, 0.0)
                values[k] += (
                    w_volume * outside(v, plant.v_min, plant.v_max)
                    + w_release * outside(q, plant.q_min, plant.q_max)
                    + w_power * excess(power, _MAX_POWER)
                )
        for zone in range(len(zones)):
            i, low, high = int(zones[zone, 0]) - 1, zones[zone, 1], zones[zone, 2]
            for k in range(n):
                values[k] += w_zone * depth(Q[t, i, k], low, high)
        demand = _DEMAND[t]
        for k in range(n):
            thermal = demand - (H[t, 0, k] + H[t, 1, k] + H[t, 2, k] + H[t, 3, k])
            values[k] += _fuel_cost(thermal)

    for i in range(plants):
        for k in range(n):
            values[k] += w_final * abs(V[_HOURS - 1, i, k] - _PLANTS[i].v_final)
    return values, state


def _water_moved(Q: FloatArray) -> FloatArray:
    """What releases (points, hours, plants) have added to each reservoir by each hour's end."""
    net = -Q
    for source, mouth, delay in _RIVERS:
        net[:, delay:, mouth - 1] += Q[:, :-delay, source - 1]
    return net.cumsum(axis=1)


# The volumes (hours, plants) if no water were released.
_NATURAL_VOLUMES = _PLANTS["v_initial"] + _INFLOW.T.cumsum(axis=0)


class Hydrothermal(PenalisedModel):
    """Release the water of four reservoirs so as to minimise the thermal plant's fuel cost."""

    equality_tol = BALANCE_TOL
    decimals = DECIMALS

    def __init__(self, best_known: float, zones: Sequence[tuple[int, float, float]] = ()) -> None:
        super().__init__(_PLANTS[["q_min", "q_max"]].tolist() * _HOURS, best_known)
        self.zones = np.array(zones, dtype=float).reshape(-1, 3)

    def evaluate(self, X: FloatArray) -> FloatArray:
        return _schedule(X, self.zones, _WEIGHTS)[0]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        cost, state = _schedule(X, self.zones, 0 * _WEIGHTS)
        Q, V, H = state[..., 0]
        w_volume, w_final, w_release, w_power, w_zone = _WEIGHTS.tolist()
        place = ("hour", "plant")
        return {
            **split_penalties(
                cost.item(),
                volume=(w_volume, outside(V, _PLANTS["v_min"], _PLANTS["v_max"]), place),
                final_volume=(w_final, np.abs(V[-1] - _PLANTS["v_final"]), ("plant",)),
                release=(w_release, outside(Q, _PLANTS["q_min"], _PLANTS["q_max"]), place),
                power=(w_power, excess(H, _MAX_POWER), place),
                zone=(w_zone, zone_depths(Q, self.zones), place),
            ),
            "releases": Q.tolist(),
            "volumes": V.tolist(),
            "hydro_mw": H.tolist(),
            "thermal_mw": (np.array(_DEMAND) - H.sum(axis=1)).tolist(),
        }

    def cost(self, rows: FloatArray) -> FloatArray:
        Q = rows.reshape(len(rows), _HOURS, -1)
        V = _NATURAL_VOLUMES + _water_moved(Q)
        c1, c2, c3, c4, c5, c6 = (_PLANTS[f"c{k}"] for k in range(1, 7))
        hydro = np.maximum((c1 * V + c3 * Q + c4) * V + (c2 * Q + c5) * Q + c6, 0)
        return _fuel_cost(np.array(_DEMAND) - hydro.sum(axis=2)).sum(axis=1)

    def constraints(self) -> list[Constraint]:
        """The limits on releases are the bounds, within which the limits on power always hold."""
        dim, plants = len(self.bounds), len(_PLANTS)
        moved = _water_moved(np.eye(dim).reshape(dim, _HOURS, plants)).reshape(dim, dim).T
        low, high = ((_PLANTS[limit] - _NATURAL_VOLUMES).ravel() for limit in ("v_min", "v_max"))
        final = _PLANTS["v_final"] - _NATURAL_VOLUMES[-1]
        found = [
            LinearConstraint(moved[-plants:], final, final),
            within(moved, low, high),
        ]
        if len(self.zones):
            found.append(ProhibitedZones(self.zones, _HOURS, plants).constraint())
        return found


MODELS = {
    "hydro_1": Hydrothermal(922319.844),
    "hydro_2": Hydrothermal(922391.414, _ZONES),
    # The official code switches off both the zones and the valve points that this case should have.
    "hydro_3": Hydrothermal(922319.844),
}
