"""The kernels against plain formulas, at other points than the official ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from skmeta.problems import get_problem
from skmeta.problems.cec2011 import _clusters, _dispatch, _hydrothermal, _ode45, _reactors
from skmeta.problems.cec2011 import _grid_tables as grids


def fm(x):
    t = np.arange(101) * 2 * np.pi / 100

    def sound(x):
        return x[0] * np.sin(x[1] * t + x[2] * np.sin(x[3] * t + x[4] * np.sin(x[5] * t)))

    return ((sound(x) - sound([1, 5, -1.5, 4.8, 2, 4.9])) ** 2).sum()


def radar(x):
    def phi(p):
        return sum(np.cos(x[abs(p - j) : j].sum()) for j in range(p // 2 + 1, 21))

    return max(phi(p) + 0.5 * (p % 2 == 0) for p in range(1, 79))


def distances(x):
    return np.linalg.norm(x.reshape(10, 1, 3) - x.reshape(10, 3), axis=2)


def lennard_jones(x):
    r = distances(x)[np.triu_indices(10, 1)]
    return (r**-12 - 2 * r**-6).sum()


def tersoff(x, row):
    R, D, A, B, lambda1, lambda2, c, d, n, gamma, h = _clusters._SILICON[row]
    r = distances(x)
    cutoff = (0.5 - 0.5 * np.sin(np.pi / 2 * np.clip((r - R) / D, -1, 1))) * (1 - np.eye(10))
    energy = 0
    for i, j in np.argwhere(cutoff):
        k = [k for k in np.flatnonzero(cutoff[i]) if k != j]
        q = (r[i, j] ** 2 + r[i, k] ** 2 - r[j, k] ** 3) / (2 * r[i, j] * r[i, k])
        g = 1 + c**2 / d**2 - c**2 / (d**2 + (h - q) ** 2)
        zeta = (cutoff[i, k] * g * np.exp(lambda2**3 * (r[i, j] - r[i, k]) ** 3)).sum()
        with np.errstate(over="ignore"):
            b = (1 + (gamma * zeta) ** n) ** (-1 / (2 * n))
        energy += cutoff[i, j] * (
            A * np.exp(-lambda1 * r[i, j]) - b * B * np.exp(-lambda2 * r[i, j])
        )
    return energy / 2


def catalyst(x):
    """The exact solution, from which the official solver strays by up to 8e-8."""
    M = np.zeros((7, 7))
    rates = _reactors._RATE_COEFFICIENTS @ x ** np.arange(4)
    for (source, product), rate in zip(_reactors._REACTIONS, rates, strict=True):
        M[[source, product], source] += -rate, rate
    return 1000 * expm(0.78 * M)[6, 0]


def stirred_tank(x):
    def rhs(y):
        reaction = (y[1] + 0.5) * np.exp(25 * y[0] / (y[0] + 2))
        return np.array([reaction - (2 + x[0]) * (y[0] + 0.25), 0.5 - y[1] - reaction])

    t, outputs, retried = 0, [np.array([0.09, 0.09])], False
    h = 0.8 * 0.1**0.2 * 0.09 / abs(rhs(outputs[0])).max()
    while t < 0.78 - 1e-12:
        if not retried:
            h = 0.78 - t if 1.1 * min(h, 0.078) >= 0.78 - t else min(h, 0.078)
        y, K = outputs[-1], np.zeros((7, 2))
        with np.errstate(all="ignore"):
            for i, weights in enumerate(_ode45._STAGES):
                z = y + h * weights @ K[:6]
                K[i] = rhs(z)
            error = h * (abs(_ode45._ERROR @ K) / np.maximum(abs(y), abs(z)).clip(1e-5)).max()
        if np.isnan(error):
            return np.inf
        factor = 0.8 * (0.1 / error) ** 0.2
        if error > 0.1:
            h, retried = h * (0.5 if retried else max(0.1, factor)), True
        else:
            outputs += [*(y + h * _ode45._QUARTERS @ K), z]
            t, h, retried = t + h, h if retried else h * min(5, factor), False
    return np.square(outputs).sum() + 0.1 * x[0] ** 2 * len(outputs)


def flows(lines, injections):
    incidence = np.zeros((len(lines), len(injections)))
    for row, (start, end, *_) in zip(incidence, lines, strict=True):
        row[[int(start) - 1, int(end) - 1]] = 1, -1
    weighted = incidence[:, 1:] / np.array([[line[2]] for line in lines])
    return weighted @ np.linalg.solve(incidence[:, 1:].T @ weighted, injections[1:])


def tnep(x):
    chosen = np.maximum(1, np.ceil(x)).astype(int) - 1
    lines = [*grids.GARVER_LINES, *grids.GARVER_CANDIDATES[chosen]]
    flow = flows(lines, grids.GARVER_BUSES["generation"] - grids.GARVER_BUSES["load"])
    overload = np.maximum(0, abs(flow) - [line["capacity"] for line in lines]).sum()
    cost = grids.GARVER_CANDIDATES["cost"][chosen].sum()
    return 30 + cost + 5000 * overload + 1000 * (np.bincount(chosen) > 3).sum()


def pricing(x):
    sellers, buyers, lines = grids.IEEE30_GENERATORS, grids.IEEE30_LOADS, grids.IEEE30_LINES
    G, W = x.reshape(6, 21), np.zeros((6, 21))
    for seller, buyer, mw in grids.IEEE30_CONTRACTS:
        W[sellers["bus"] == seller, buyers["bus"] == buyer] = mw / 100
    F = flows(lines, np.eye(30))
    S = abs(F[:, sellers["bus"].astype(int) - 1, None] - F[:, None, buyers["bus"].astype(int) - 1])
    cost = 100 * lines["reactance"] / lines["reactance"].sum()
    T = G * np.tensordot(cost / (S * (G + W)).sum(axis=(1, 2)), S, 1)
    total = 0
    for parties, axis in ((sellers, 1), (buyers, 0)):
        pooled = parties["mw"] / 100 - W.sum(axis)
        total += ((T.sum(axis) / pooled - parties["target"]) ** 2).sum()
        total += 5e5 * abs(G.sum(axis) - pooled).sum()
    return total


def antenna(x):
    P, degrees = 3.141592654, 360 * np.arange(300) / 299
    alpha, beta = 2 * P * np.arange(12) / 12, np.r_[x[6:], -x[6:]] * P / 180

    def field(phi):
        phase = 6 * (np.cos(phi[:, None] - alpha) - np.cos(P - alpha)) + beta
        return abs(np.exp(1j * phase) @ np.tile(x[:6], 2))

    a = field(degrees * P / 180)
    main, peaks = a.argmax(), np.sort(a[(a > np.roll(a, 1)) & (a > np.roll(a, -1))])
    troughs = 1 + np.flatnonzero((a[1:-1] < a[:-2]) & (a[1:-1] < a[2:]))
    width = 0
    for gaps in (troughs - main, main - troughs):
        width += min(gaps[(gaps > 0) & (gaps <= 150)] * 360 / 299, default=180)
    miss = abs(degrees[main] - 180)
    nulls = field(np.array([50, 120])).sum() / a[main]
    return 20 * np.log10(peaks[-2] / a[main]) + max(0, width - 80) + nulls + miss * (miss >= 5)


def rounded(z):
    return np.floor(z * 1e4 + 0.5) / 1e4


def out(z, low, high):
    return 2 * np.nansum(np.maximum(low - z, 0) + np.maximum(z - high, 0))


def in_zones(Z, zones):
    return sum(
        np.minimum(Z[:, int(i) - 1] - a, b - Z[:, int(i) - 1]).clip(0).sum() for i, a, b in zones
    )


def dispatch(x, key, balance, ramp):
    system = _dispatch.MODELS[key]
    p_min, p_max, a, b, c, e, f, previous, up, down = np.array(system.units.tolist()).T
    P = np.tile(p_min, (len(system.demand), 1))
    P[:, p_min < p_max] = rounded(x).reshape(len(P), -1)
    loss = 0
    if system.loss.size:
        B, B0, B00 = system.loss[:-2], system.loss[-2], system.loss[-1, 0]
        loss = rounded((P @ B * P).sum(axis=1) + P @ B0 + B00)
    before = np.vstack([previous, P[:-1]])
    return (
        (a * P**2 + b * P + c + abs(e * np.sin(f * (p_min - P)))).sum()
        + balance * abs(system.demand + loss - P.sum(axis=1)).sum()
        + ramp * out(P, np.maximum(p_min, before - down), np.minimum(p_max, before + up))
        + 1e5 * in_zones(P, system.zones)
    )


def hydro(x, zones):
    _, _, v_min, v_max, initial, final, *c = np.array(_hydrothermal._PLANTS.tolist()).T
    Q = rounded(x).reshape(24, 4)
    net = _hydrothermal._INFLOW.T - Q
    net[2:, 2] += Q[:-2, 0]
    net[3:, 2] += Q[:-3, 1]
    net[4:, 3] += Q[:-4, 2]
    V = initial + net.cumsum(axis=0)
    H = c[0] * V**2 + c[1] * Q**2 + c[2] * V * Q + c[3] * V + c[4] * Q + c[5]
    S = _hydrothermal._DEMAND - H.clip(0).sum(axis=1)
    penalty = 1e5 * out(V, v_min, v_max) + 1e6 * abs(V[-1] - final).sum() + 1e5 * in_zones(Q, zones)
    return (5000 + 19.2 * S + 0.002 * S**2).sum() + penalty


FORMULAS = {
    "fm": (fm,),
    "lennard_jones": (lennard_jones,),
    "catalyst": (catalyst,),
    "stirred_tank": (stirred_tank,),
    "tersoff_b": (tersoff, 0),
    "tersoff_c": (tersoff, 1),
    "radar": (radar,),
    "tnep": (tnep,),
    "pricing": (pricing,),
    "antenna": (antenna,),
    "ded_1": (dispatch, "ded_1", 1e3, 1e5),
    "ded_2": (dispatch, "ded_2", 1e3, 1e3),
    "eld_6": (dispatch, "eld_6", 1e3, 1e5),
    "eld_13": (dispatch, "eld_13", 1e5, 0),
    "eld_15": (dispatch, "eld_15", 1e3, 1e5),
    "eld_40": (dispatch, "eld_40", 1e5, 0),
    "eld_140": (dispatch, "eld_140", 1e7, 1e7),
    "hydro_1": (hydro, ()),
    "hydro_2": (hydro, [(1, 8, 9), (2, 7, 8), (3, 22, 27), (4, 16, 18)]),
    "hydro_3": (hydro, ()),
}


@pytest.mark.parametrize("key", FORMULAS)
def test_kernel_equals_formula_from_the_optimum_outwards(key, official):
    problem, (formula, *args) = get_problem(f"cec2011/{key}"), FORMULAS[key]
    anywhere = np.random.default_rng(2).uniform(*problem.bounds.T, (60, problem.dim))
    best = official[key].X[0]
    X = best + np.geomspace(1e-3, 100, 60).clip(max=1)[:, None] * (anywhere - best)
    expected = [formula(x, *args) for x in X]
    assert_allclose(
        problem(X), expected, rtol={"catalyst": 1e-7, "stirred_tank": 1e-6}.get(key, 1e-9)
    )
