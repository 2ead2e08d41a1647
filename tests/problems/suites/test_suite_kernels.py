"""Each compiled step against its plain formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import cos, exp, pi, sin, sqrt

from skmeta.problems.suites._machine import Program
from skmeta.problems.suites._steps import Op, Step, apply_kernel, compose, multiply, shift


def index(z):
    return np.arange(1, len(z) + 1)


def valley(a, b):
    return 100 * (a**2 - b) ** 2 + (a - 1) ** 2


def grierosen(z):
    r = valley(z, np.roll(z, -1))
    return np.sum(r**2 / 4000 - cos(r) + 1)


def ackley(z):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(z**2))) - exp(np.mean(cos(2 * pi * z)))


def weierstrass(z):
    j = np.arange(21)[:, np.newaxis]
    return np.sum(0.5**j * (cos(2 * pi * 3.0**j * (z + 0.5)) - cos(pi * 3.0**j)))


def scaffer6(z):
    q = z**2 + np.roll(z, -1) ** 2
    return np.sum(0.5 + (sin(sqrt(q)) ** 2 - 0.5) / (1 + 0.001 * q) ** 2)


def schaffer7(z):
    rho = np.hypot(z[:-1], z[1:])
    return np.mean(sqrt(rho) * (1 + sin(50 * rho**0.2) ** 2)) ** 2


def katsuura(z):
    n, power = len(z), 2.0 ** np.arange(1, 33)[:, np.newaxis]
    inner = np.sum(abs(power * z - np.floor(power * z + 0.5)) / power, axis=0)
    return 10 / n**2 * (np.prod((1 + index(z) * inner) ** (10 / n**1.2)) - 1)


def levy(z):
    w = 1 + (z - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2))
    return sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def schwefel(z):
    t = z + 420.9687462275036
    m = 500 - abs(t) % 500
    outside = np.sign(t) * m * sin(sqrt(m)) - (abs(t) - 500) ** 2 / (10_000 * len(z))
    return np.sum(418.9828872724338 - np.where(abs(t) <= 500, t * sin(sqrt(abs(t))), outside))


def funnels(z):
    s = 1 - 1 / (2 * sqrt(len(z) + 20) - 8.2)
    return min(z @ z, len(z) + s * np.sum((z + 2.5 + sqrt((2.5**2 - 1) / s)) ** 2))


FORMULAS = {
    "sphere": lambda z: z @ z,
    "elliptic": lambda z: np.logspace(0, 6, len(z)) @ z**2,
    "cigar": lambda z: z[0] ** 2 + 1e6 * z[1:] @ z[1:],
    "discus": lambda z: 1e6 * z[0] ** 2 + z[1:] @ z[1:],
    "largest": lambda z: abs(z).max(),
    "schwefel12": lambda z: np.sum(np.cumsum(z) ** 2),
    "diffpowers": lambda z: sqrt(np.sum(abs(z) ** (2 + 4 * (index(z) - 1) // (len(z) - 1)))),
    "zakharov": lambda z: z @ z + (index(z) @ z / 2) ** 2 + (index(z) @ z / 2) ** 4,
    "rosenbrock": lambda z: np.sum(valley(z[:-1], z[1:])),
    "grierosen": grierosen,
    "rastrigin": lambda z: np.sum(z**2 - 10 * cos(2 * pi * z) + 10),
    "ackley": ackley,
    "wide_ackley": ackley,
    "griewank": lambda z: 1 + z @ z / 4000 - np.prod(cos(z / sqrt(index(z)))),
    "weierstrass": weierstrass,
    "scaffer6": scaffer6,
    "schaffer7": schaffer7,
    "katsuura": katsuura,
    "happycat": lambda z: abs(z @ z - len(z)) ** 0.25 + np.mean(z**2 / 2 + z) + 0.5,
    "hgbat": lambda z: sqrt(abs((z @ z) ** 2 - z.sum() ** 2)) + np.mean(z**2 / 2 + z) + 0.5,
    "levy": levy,
    "schwefel": schwefel,
    "funnels": funnels,
    "ripples": lambda z: 10 * np.sum(1 - cos(2 * pi * z)),
}
seeds, dims = st.integers(0, 2**32), st.integers(2, 100)


def evaluate(steps, X):
    return Program([shift(np.zeros(X.shape[1])), *steps])(X)


def assert_kernel(name, Z, tolerance):
    values = evaluate(apply_kernel(name, Z.shape[1]), Z)
    assert values == pytest.approx([FORMULAS[name](z) for z in Z], rel=tolerance, abs=tolerance)


def transformed(steps, X):
    """The magnitudes of the entries of z after ``steps``."""
    entries = [Step(Op.LARGEST, 1, start=i) for i in range(X.shape[1])]
    return np.transpose([evaluate([*steps, entry], X) for entry in entries])


@pytest.mark.parametrize("name", FORMULAS)
@given(seed=seeds, n=dims)
def test_kernel(name, seed, n):
    # The plain Weierstrass formula loses digits in proportion to its argument.
    sizes = np.array([0, *np.logspace(-9, 1 if name == "weierstrass" else 3, 13)])
    assert_kernel(name, np.random.default_rng(seed).normal(size=(14, n)) * sizes[:, None], 1e-10)


def test_weierstrass_where_tripling_magnifies_rounding_most():
    peaks = 0.5 / 3.0 ** np.arange(21)[:, np.newaxis] * (1 + np.logspace(-12, -1, 45))
    assert_kernel("weierstrass", peaks.reshape(-1, 1), 1e-11)


def test_schwefel_on_both_sides_of_its_jumps():
    jumps = 500.0 * np.arange(-20, 21) - 420.9687462275036
    Z = jumps + np.arange(-3, 4)[:, np.newaxis] * np.spacing(jumps)
    assert_kernel("schwefel", Z.reshape(-1, 1), 1e-12)


def test_wide_ackley_on_huge_arguments():
    Z = np.random.default_rng(0).normal(size=(70, 10)) * np.logspace(1, 70, 70)[:, np.newaxis]
    assert_kernel("wide_ackley", Z, 1e-13)


@given(seed=seeds, n=dims, density=st.sampled_from([0, 0.05, 0.3, 1]))
def test_multiply_with_any_pattern_of_zeros(seed, n, density):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(n, n)) * (
        (rng.random((n, n)) < density) | np.diag(rng.random(n) < 0.8)
    )
    X = rng.normal(size=(3, n))
    assert transformed(multiply(matrix), X) == pytest.approx(abs(X @ matrix.T), abs=1e-13)


def test_oscillation_and_asymmetry():
    t = np.concatenate([[0, 5e-324], np.logspace(-30, 2.5, 50), -np.logspace(-30, 2.5, 50)])
    X = np.column_stack([t, t, -t])
    level = np.log(np.where(X == 0, 1, abs(X)))
    wave = sin(np.where(X > 0, 10, 5.5) * level) + sin(np.where(X > 0, 7.9, 3.1) * level)
    V = np.sign(X) * exp(level + 0.049 * wave * [1, 0, 1])
    rates = np.array([0, 0.25, 0.5])
    expected = np.where(V > 0, abs(V) ** (1 + rates * sqrt(abs(V))), X)
    steps = [Step(Op.KEEP, 3), Step(Op.OSCILLATE, 3), Step(Op.SKEW, 3, rates)]
    assert transformed(steps, X) == pytest.approx(abs(expected), rel=1e-12, abs=1e-300)


def test_the_two_roundings_differ_on_ties():
    X = np.array([[-1.25, -0.75, -0.49, 0.3, 0.5, 0.74, 0.75]])
    up, away = Step(Op.ROUND_UP, 7), Step(Op.ROUND_AWAY, 7, np.zeros(7))
    assert transformed([up], X).tolist() == [[1, 0.5, 0.49, 0.3, 0.5, 0.5, 1]]
    assert transformed([away], X).tolist() == [[1.5, 1, 0.49, 0.3, 0.5, 0.5, 1]]


@pytest.mark.parametrize("rule", [Op.BLEND, Op.BLEND_2005])
def test_blending_at_the_centres_between_them_and_far_away(rule):
    centres, factors, widths = np.array([[0.0, 0], [3, 4]]), np.array([1, 2]), np.array([1, 2])
    components = [[shift(centre), *apply_kernel("sphere", 2)] for centre in centres]
    program = Program(compose(components, factors, widths, 2, rule))
    X = np.array([*centres, [1, 1], [1e4, 0]])
    distances = np.sum((X[:, np.newaxis] - centres) ** 2, axis=2)
    values = factors * distances + [0, 100]
    weights = exp(-distances[2] / (4 * widths**2))
    weights *= distances[2] ** -0.5 if rule == Op.BLEND else [1, 1 - weights[0] ** 10]
    expected = [0, 100, np.average(values[2], weights=weights), values[3].mean()]
    assert program(X) == pytest.approx(expected, rel=1e-14, abs=1e-90)
