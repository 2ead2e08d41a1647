"""Economic dispatch, over a day (instances 11 and 12) or for one hour (13 to 17)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.constraints import Constraint
from skmeta.problems.cec2011 import _dispatch_tables as tables
from skmeta.problems.cec2011._model import PenalisedModel, Table, split_penalties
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
from skmeta.problems.vector._elementary import sin

# Every column that a table of units can have, and what its absence means.
_ABSENT = dict.fromkeys(("p_min", "p_max", "a", "b", "c", "e", "f"), 0.0) | {
    "previous": np.nan,
    "up": np.nan,
    "down": np.nan,
}


@kernel
def _dispatch(
    X: FloatArray,
    units: Table,
    demand: FloatArray,
    loss: FloatArray,
    zones: FloatArray,
    weights: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The penalised costs, the outputs (hours, units, points) and the losses (hours, points)."""
    hours, n = len(demand), X.shape[1]
    free = len(X) // hours  # Further units run at their minimum.
    w_balance, w_below, w_above, w_ramp, w_zone = weights
    values, P, losses = np.zeros(n), np.empty((hours, len(units), n)), np.zeros((hours, n))
    supply, flow = np.empty(n), np.empty(n)
    for t in range(hours):
        supply[:] = 0
        for i in range(len(units)):
            unit = units[i]
            a, b, c, e, f = unit.a, unit.b, unit.c, unit.e, unit.f
            p_min, p_max = unit.p_min, unit.p_max
            previous, up, down = unit.previous, unit.up, unit.down
            for k in range(n):
                P[t, i, k] = p = round4(X[t * free + i, k]) if i < free else p_min
                supply[k] += p
                capacity = w_below * excess(p_min, p) + w_above * excess(p, p_max)
                values[k] += (a * p + b) * p + c + capacity
            if e:
                for k in range(n):
                    values[k] += abs(e * sin(f * (p_min - P[t, i, k])))
            if t or not np.isnan(previous):
                for k in range(n):
                    before = P[t - 1, i, k] if t else previous
                    low, high = max(p_min, before - down), min(p_max, before + up)
                    values[k] += w_ramp * outside(P[t, i, k], low, high)

        for zone in range(len(zones)):
            i, low, high = int(zones[zone, 0]) - 1, zones[zone, 1], zones[zone, 2]
            for k in range(n):
                values[k] += w_zone * depth(P[t, i, k], low, high)

        # Kron's formula: the rows of ``loss`` are B, then B0, then B00 throughout.
        for i in range(loss.shape[1]):
            flow[:] = loss[-2, i]
            for j in range(len(units)):
                coefficient = loss[j, i]
                for k in range(n):
                    flow[k] += coefficient * P[t, j, k]
            for k in range(n):
                losses[t, k] += flow[k] * P[t, i, k]
        constant, load = loss[-1, 0] if loss.size else 0.0, demand[t]
        for k in range(n):
            losses[t, k] = lost = round4(losses[t, k] + constant)
            values[k] += w_balance * abs(load + lost - supply[k])
    return values, P, losses


class Dispatch(PenalisedModel):
    """Share each hour's demand among thermal units at the least fuel cost.

    ``balance``, ``capacity``, ``ramp`` and ``zone`` are the official penalty weights.
    """

    equality_tol = BALANCE_TOL
    decimals = DECIMALS

    def __init__(
        self,
        units: Table,
        demand: Sequence[float],
        best_known: float,
        *,
        balance: float,
        capacity: tuple[float, float] = (1e3, 1e3),
        ramp: float = 0,
        zone: float = 1e5,
        zones: Sequence[tuple[int, float, float]] = (),
        loss: FloatArray | None = None,
    ) -> None:
        free = units[units["p_min"] < units["p_max"]]
        super().__init__(free[["p_min", "p_max"]].tolist() * len(demand), best_known)
        self.units = np.empty(len(units), [(name, float) for name in _ABSENT])
        for name, absent in _ABSENT.items():
            self.units[name] = units[name] if name in (units.dtype.names or ()) else absent
        self.demand = np.array(demand, dtype=float)
        self.loss = np.empty((0, 0)) if loss is None else loss
        self.zones = np.array(zones, dtype=float).reshape(-1, 3)
        # The official code counts a range's violation twice.
        self.weights = np.array([balance, 2 * capacity[0], 2 * capacity[1], 2 * ramp, zone])

    def evaluate(self, X: FloatArray) -> FloatArray:
        return _dispatch(X, self.units, self.demand, self.loss, self.zones, self.weights)[0]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        units, place = self.units, ("hour", "unit")
        unpenalised = _dispatch(X, units, self.demand, self.loss, self.zones, 0 * self.weights)
        cost, P, losses = (array[..., 0] for array in unpenalised)
        surplus = P.sum(axis=1) - losses - self.demand
        before = np.vstack([units["previous"], P[:-1]])
        low = np.maximum(units["p_min"], before - units["down"])
        high = np.minimum(units["p_max"], before + units["up"])
        w_balance, w_below, w_above, w_ramp, w_zone = self.weights.tolist()
        return {
            **split_penalties(
                cost.item(),
                balance=(w_balance, np.abs(surplus), ("hour",)),
                below_capacity=(w_below, excess(units["p_min"], P), place),
                above_capacity=(w_above, excess(P, units["p_max"]), place),
                ramp=(w_ramp, np.where(np.isnan(before), 0, outside(P, low, high)), place),
                zone=(w_zone, zone_depths(P, self.zones), place),
            ),
            "output_mw": P.tolist(),
            "loss_mw": losses.tolist(),
            "surplus_mw": surplus.tolist(),
        }

    def cost(self, rows: FloatArray) -> FloatArray:
        units, hours = self.units, len(self.demand)
        P = np.tile(units["p_min"], (len(rows), hours, 1))
        P[:, :, : rows.shape[1] // hours] = rows.reshape(len(rows), hours, -1)
        fuel = (units["a"] * P + units["b"]) * P + units["c"]
        valve_points = np.abs(units["e"] * np.sin(units["f"] * (units["p_min"] - P)))
        return (fuel + valve_points).reshape(len(rows), -1).sum(axis=1)

    def constraints(self) -> list[Constraint]:
        hours = len(self.demand)
        n_free = len(self.bounds) // hours
        free, fixed = self.units[:n_free], self.units[n_free:]
        load = self.demand - fixed["p_min"].sum()
        if self.loss.size:
            found = [NonlinearConstraint(self.delivered, load, load, jac=self.delivered_jacobian)]
        else:
            totals = sparse.csr_array(np.kron(np.eye(hours), np.ones(n_free)))
            found = [LinearConstraint(totals, load, load)]

        outputs, up, down, previous = (
            np.eye(hours * n_free),
            free["up"],
            free["down"],
            free["previous"],
        )
        if hours > 1:
            changes = outputs[n_free:] - outputs[:-n_free]
            found.append(within(changes, np.tile(-down, hours - 1), np.tile(up, hours - 1)))
        if not np.isnan(previous).any():
            found.append(within(outputs[:n_free], previous - down, previous + up))
        if len(self.zones):
            found.append(ProhibitedZones(self.zones, hours, n_free).constraint())
        return found

    def delivered(self, x: FloatArray) -> FloatArray:
        """Each hour's output minus its loss, which is P B P + B0 P + B00 (Kron's formula)."""
        P = x.reshape(len(self.demand), -1)
        B, B0, B00 = self.loss[:-2], self.loss[-2], self.loss[-1, 0]
        return ((1 - B0 - P @ B) * P).sum(axis=1) - B00

    def delivered_jacobian(self, x: FloatArray) -> FloatArray:
        P = x.reshape(len(self.demand), -1)
        B, B0 = self.loss[:-2], self.loss[-2]
        return block_diag(*(1 - B0 - P @ (B + B.T)))


MODELS = {
    "ded_1": Dispatch(
        tables.UNITS_5, tables.DEMAND_5, 42984.489, balance=1e3, ramp=1e5, loss=tables.LOSS_5
    ),
    "ded_2": Dispatch(tables.UNITS_10, tables.DEMAND_10, 1016280.594, balance=1e3, ramp=1e3),
    "eld_6": Dispatch(
        tables.UNITS_6,
        [1263],
        15444.186,
        balance=1e3,
        ramp=1e5,
        zones=tables.ZONES_6,
        loss=tables.LOSS_6,
    ),
    "eld_13": Dispatch(tables.UNITS_13, [1800], 17963.830, balance=1e5),
    "eld_15": Dispatch(
        tables.UNITS_15,
        [2630],
        32692.397,
        balance=1e3,
        ramp=1e5,
        zones=tables.ZONES_15,
        loss=tables.LOSS_15,
    ),
    "eld_40": Dispatch(tables.UNITS_40, [10500], 121412.542, balance=1e5),
    "eld_140": Dispatch(
        tables.UNITS_140,
        [49342],
        1658002.727,
        balance=1e7,
        capacity=(1e5, 140 * 1e5),  # The official code adds the excess once for every unit.
        ramp=1e7,
        zones=tables.ZONES_140,
    ),
}
