"""Power grids under the DC flow model: network expansion (instance 8) and pricing (9)."""

from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.constraints import Constraint
from skmeta.problems.cec2011 import _grid_tables as tables
from skmeta.problems.cec2011._model import (
    Model,
    PenalisedModel,
    Table,
    as_columns,
    inlined,
    split_penalties,
)

_BASE_MW = 100


def _incidence(lines: Table, buses: int) -> FloatArray:
    """Lines by buses: 1 where a line starts and -1 where it ends."""
    bus = np.arange(1, buses + 1)
    return (lines["start"][:, np.newaxis] == bus) * 1.0 - (lines["end"][:, np.newaxis] == bus)


# Network expansion. The existing lines come first, then the candidates.

_EXISTING, _CANDIDATES, _NEW = len(tables.GARVER_LINES), len(tables.GARVER_CANDIDATES), 7
_START, _END, _REACTANCE, _CAPACITY = (
    np.concatenate([tables.GARVER_LINES[column], tables.GARVER_CANDIDATES[column]])
    for column in ("start", "end", "reactance", "capacity")
)
_START_BUS, _END_BUS = _START.astype(int) - 1, _END.astype(int) - 1
_SUSCEPTANCE = 1 / _REACTANCE
_COST = np.concatenate([np.zeros(_EXISTING), tables.GARVER_CANDIDATES["cost"]])
_INJECTION = tables.GARVER_BUSES["generation"] - tables.GARVER_BUSES["load"]
_BUSES = len(_INJECTION)
_FIXED_COST = 30
_MAX_COPIES = 3
_OVERLOAD_WEIGHT = 5000
_COPIES_WEIGHT = 1000


@inlined
def _solve_angles(B: FloatArray, angles: FloatArray) -> None:
    """Solve B angles = injections with the first bus grounded. B is definite: no pivoting."""
    for i in range(_BUSES):
        angles[i] = _INJECTION[i] if i else 0.0
    for i in range(1, _BUSES):
        for j in range(i + 1, _BUSES):
            factor = B[j, i] / B[i, i]
            angles[j] -= factor * angles[i]
            for column in range(i + 1, _BUSES):
                B[j, column] -= factor * B[i, column]
    for i in range(_BUSES - 1, 0, -1):
        for j in range(i + 1, _BUSES):
            angles[i] -= B[i, j] * angles[j]
        angles[i] /= B[i, i]


@kernel
def _expansion(X: FloatArray) -> tuple[FloatArray, np.ndarray, FloatArray]:
    """The values, and for each point a row of the lines in service and a row of their flows."""
    n, size = X.shape[1], _EXISTING + _NEW
    values, lines, flows = np.empty(n), np.empty((n, size), np.intp), np.empty((n, size))
    B, angles, copies = np.empty((_BUSES, _BUSES)), np.empty(_BUSES), np.empty(len(_COST))
    for k in range(n):
        B[:], copies[:], value = 0, 0, float(_FIXED_COST)
        for slot in range(size):
            line = slot
            if slot >= _EXISTING:
                x = X[slot - _EXISTING, k]
                # The official code stops at x = 0, which here selects the first candidate.
                line = _EXISTING + (int(np.ceil(min(x, _CANDIDATES))) - 1 if x > 0 else 0)
                copies[line] += 1
                value += _COST[line] if np.isfinite(x) else np.nan
                value += _COPIES_WEIGHT * (copies[line] == _MAX_COPIES + 1)
            lines[k, slot] = line
            a, b, susceptance = _START_BUS[line], _END_BUS[line], _SUSCEPTANCE[line]
            B[a, a] += susceptance
            B[b, b] += susceptance
            B[a, b] -= susceptance
            B[b, a] -= susceptance
        _solve_angles(B, angles)
        for slot in range(size):
            line = lines[k, slot]
            flow = (angles[_START_BUS[line]] - angles[_END_BUS[line]]) * _SUSCEPTANCE[line]
            flows[k, slot] = flow
            value += _OVERLOAD_WEIGHT * max(0.0, abs(flow) - _CAPACITY[line])
        values[k] = value
    return values, lines, flows


class Expansion(Model):
    """Add seven lines to Garver's grid as cheaply as possible. Variable i builds line ceil(x_i)."""

    def evaluate(self, X: FloatArray) -> FloatArray:
        return _expansion(X)[0]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        _, (lines,), (flows,) = _expansion(X)
        overload_mw = _BASE_MW * np.maximum(np.abs(flows) - _CAPACITY[lines], 0)
        copies = np.bincount(lines[_EXISTING:] - _EXISTING, minlength=_CANDIDATES)
        return {
            **split_penalties(
                _FIXED_COST + _COST[lines].sum(),
                overload=(_OVERLOAD_WEIGHT / _BASE_MW, overload_mw, ("line",)),
                too_many_copies=(_COPIES_WEIGHT, copies > _MAX_COPIES, ("candidate",)),
            ),
            "lines": [
                {
                    "from_bus": int(_START[line]),
                    "to_bus": int(_END[line]),
                    "candidate": line - _EXISTING + 1 if line >= _EXISTING else None,
                    "flow_mw": _BASE_MW * flow,
                    "capacity_mw": _BASE_MW * _CAPACITY[line].item(),
                }
                for line, flow in zip(lines.tolist(), flows.tolist(), strict=True)
            ],
        }


# Pricing. The variables are the trades, generator by generator and in units of 100 MW.

_GENERATORS, _LOADS = tables.IEEE30_GENERATORS, tables.IEEE30_LOADS
_SELLERS, _BUYERS = len(_GENERATORS), len(_LOADS)
_TRADES, _LINES = _SELLERS * _BUYERS, len(tables.IEEE30_LINES)
_BALANCE_WEIGHT = 500_000


def _contracts() -> FloatArray:
    """The power already sold, as generators by loads."""
    sold = np.zeros((_SELLERS, _BUYERS))
    for seller, buyer, mw in tables.IEEE30_CONTRACTS:
        sold[_GENERATORS["bus"] == seller, _LOADS["bus"] == buyer] = mw / _BASE_MW
    return sold


def _usage() -> FloatArray:
    """Lines by trades: the absolute flow that one unit of a trade causes."""
    incidence = _incidence(tables.IEEE30_LINES, 30)[:, 1:]  # The first bus is grounded.
    weighted = incidence / tables.IEEE30_LINES["reactance"][:, np.newaxis]
    flows = np.pad(weighted @ np.linalg.inv(incidence.T @ weighted), ((0, 0), (1, 0)))
    into, out_of = (flows[:, parties["bus"].astype(int) - 1] for parties in (_GENERATORS, _LOADS))
    usage = np.abs(into[:, :, np.newaxis] - out_of[:, np.newaxis]).reshape(_LINES, _TRADES)
    # True entries exceed 1e-4. On an unused line the official code divides round-off by round-off.
    return np.where(usage < 1e-10, 0, usage)


_CONTRACTS = _contracts()
_CONTRACT_USE = _usage() @ _CONTRACTS.ravel()
_PADDED = 128  # Two idle trades fill the last SIMD vector.
_USAGE = np.pad(_usage(), ((0, 0), (0, _PADDED - _TRADES)))
_LINE_COST = 100 * tables.IEEE30_LINES["reactance"] / tables.IEEE30_LINES["reactance"].sum()
# The parties are the generators, then the loads.
_TARGET = np.concatenate([_GENERATORS["target"], _LOADS["target"]])
_POOLED = np.concatenate(
    [
        _GENERATORS["mw"] / _BASE_MW - _CONTRACTS.sum(axis=1),
        _LOADS["mw"] / _BASE_MW - _CONTRACTS.sum(axis=0),
    ]
)


@kernel(fastmath={"contract", "reassoc"}, forceinline=True)
def _prices(trades: FloatArray, tariffs: FloatArray, prices: FloatArray) -> None:
    """Fill in each line's cost spread over its use, and what that makes a unit of each trade cost.

    The SIMD lanes are the trades of one point, so here the sums are free to change their order.
    """
    for line in range(_LINES):
        use = _CONTRACT_USE[line]
        for trade in range(_PADDED):
            use += _USAGE[line, trade] * trades[trade]
        tariffs[line] = _LINE_COST[line] / use if use else 0.0
    prices[:] = 0
    for line in range(_LINES):
        tariff = tariffs[line]
        for trade in range(_PADDED):
            prices[trade] += _USAGE[line, trade] * tariff


@kernel
def _pricing(X: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The values, and each party's charge for a unit of power and surplus of trades."""
    n = X.shape[1]
    trades, tariffs, prices = np.zeros(_PADDED), np.empty(_LINES), np.empty((n, _PADDED))
    for k in range(n):
        for trade in range(_TRADES):
            trades[trade] = X[trade, k]
        _prices(trades, tariffs, prices[k])

    values, rates, surplus = np.zeros(n), np.zeros((len(_POOLED), n)), np.zeros((len(_POOLED), n))
    for trade in range(_TRADES):
        seller, buyer = trade // _BUYERS, _SELLERS + trade % _BUYERS
        for k in range(n):
            charge = prices[k, trade] * X[trade, k]
            rates[seller, k] += charge
            rates[buyer, k] += charge
            surplus[seller, k] += X[trade, k]
            surplus[buyer, k] += X[trade, k]
    for party in range(len(_POOLED)):
        for k in range(n):
            rates[party, k] /= _POOLED[party]
            surplus[party, k] -= _POOLED[party]
            values[k] += (rates[party, k] - _TARGET[party]) ** 2
            values[k] += _BALANCE_WEIGHT * abs(surplus[party, k])
    return values, rates, surplus


class Pricing(PenalisedModel):
    """Split the pooled power into trades so that each party's network charge is near its target."""

    # In MW. All balances together may then add 0.0014 to the official value.
    equality_tol = 1e-8

    def evaluate(self, X: FloatArray) -> FloatArray:
        return _pricing(X)[0]

    def describe(self, X: FloatArray) -> dict[str, Any]:
        _, rates, surplus = (array[..., 0] for array in _pricing(X))
        imbalance_mw, weight = _BASE_MW * np.abs(surplus), _BALANCE_WEIGHT / _BASE_MW
        return {
            **split_penalties(
                ((rates - _TARGET) ** 2).sum(),
                generator_balance=(weight, imbalance_mw[:_SELLERS], ("generator",)),
                load_balance=(weight, imbalance_mw[_SELLERS:], ("load",)),
            ),
            "trades_mw": (_BASE_MW * X.reshape(_SELLERS, _BUYERS)).tolist(),
            "generator_rates": rates[:_SELLERS].tolist(),
            "load_rates": rates[_SELLERS:].tolist(),
        }

    def cost(self, rows: FloatArray) -> FloatArray:
        # Along a contiguous row, the order of a sum does not depend on the size of the batch.
        rates = np.ascontiguousarray(_pricing(as_columns(rows))[1].T[: len(rows)])
        return ((rates - _TARGET) ** 2).sum(axis=1)

    def constraints(self) -> list[Constraint]:
        sold = np.kron(np.eye(_SELLERS), np.ones(_BUYERS))
        bought = np.kron(np.ones(_SELLERS), np.eye(_BUYERS))
        pooled_mw = _BASE_MW * _POOLED
        return [LinearConstraint(_BASE_MW * np.vstack([sold, bought]), pooled_mw, pooled_mw)]


# Powers are whole tenths of a MW, so the rounding removes only round-off.
_MAX_TRADES = (np.minimum.outer(_GENERATORS["mw"], _LOADS["mw"]) / _BASE_MW - _CONTRACTS).round(3)

MODELS = {
    "tnep": Expansion([(0, _CANDIDATES)] * _NEW, best_known=220.0),
    "pricing": Pricing([(0, most) for most in _MAX_TRADES.flat], best_known=7.201435),
}
