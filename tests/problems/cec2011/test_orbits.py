"""The orbital mechanics against the equations that they solve."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from skmeta.problems.cec2011._lambert import _solve, lambert
from skmeta.problems.cec2011._orbits import coast, solve_kepler
from skmeta.problems.cec2011._planets import AU, DAY, MU_SUN
from skmeta.problems.cec2011._vectors import arctan2

coordinates = st.floats(-1e6, 1e6).filter(lambda z: z == 0 or abs(z) > 1e-100)


def fall(position, velocity, seconds):
    def rhs(_, state):
        return np.r_[state[3:], -MU_SUN * state[:3] / np.linalg.norm(state[:3]) ** 3]

    flight = solve_ivp(
        rhs, (0, seconds), np.r_[position, velocity], "DOP853", rtol=1e-12, atol=1e-9
    )
    return flight.y[:3, -1], flight.y[3:, -1]


@given(coordinates, coordinates.filter(bool))
def test_arctan2(y, x):
    assert_allclose(arctan2(y, x), np.arctan2(y, x), rtol=1e-15)


def test_kepler_on_ellipses():
    rng = np.random.default_rng(0)
    M, e = rng.uniform(-100, 100, 5000), rng.uniform(0, 0.9, 5000)
    E = solve_kepler(M, e)
    assert_allclose(E - e * np.sin(E), M, rtol=0, atol=1e-13)


def test_an_elliptic_coast_obeys_newton():
    rng = np.random.default_rng(0)
    start, seconds = AU * rng.normal([[1], [0], [0]], 0.1, (3, 5)), DAY * rng.uniform(5, 500, 5)
    launch = rng.normal([[0], [28], [0]], 3, (3, 5))
    end, velocity, eccentricity = coast(start, launch, seconds)
    assert (eccentricity < 1).all()
    for k in range(5):
        expected = fall(start[:, k], launch[:, k], seconds[k])
        assert_allclose((end[:, k], velocity[:, k]), expected, rtol=1e-7)


def test_lambert_arcs_obey_newton_and_are_prograde():
    angles = np.array([1e-4, 1, np.pi - 1e-6, np.pi + 1e-6, 5, 2 * np.pi - 0.3, 2, 2])
    seconds = DAY * np.array([100, 50, 250, 250, 400, 600, 10, 3000])
    start = np.outer([AU, 0, 0], np.ones(8))
    end = 1.5 * AU * np.array([np.cos(angles), 0.8 * np.sin(angles), 0.6 * np.sin(angles)])
    departure, arrival = lambert(start, end, seconds)
    assert (np.cross(start, departure, axis=0)[2] > 0).all()
    for k in range(8):
        position, velocity = fall(start[:, k], departure[:, k], seconds[k])
        assert_allclose(position, end[:, k], rtol=0, atol=1e-7 * AU)
        assert_allclose(velocity, arrival[:, k], rtol=0, atol=1e-5)


def test_lambert_converges_for_every_geometry_and_time():
    rng, n = np.random.default_rng(0), 100_000
    lam = rng.choice([-1, 1], n) * (1 - 10 ** rng.uniform(-4, 0, n))
    x = 10 ** rng.uniform(-2.5, 2.5, n) - 1
    lam, x = lam[abs(x - 1) > 0.003], x[abs(x - 1) > 0.003]  # Nearer, the formula below cancels.
    gap = 1 - x**2
    y = np.sqrt(1 - lam**2 * gap)
    sine = (y - lam * x) * np.sqrt(abs(gap))
    psi = np.where(x < 1, np.arctan2(sine, x * y + lam * gap), np.arcsinh(sine))
    times = (psi / np.sqrt(abs(gap)) - x + lam * y) / gap
    assert_allclose(1 + _solve(lam, times), 1 + x, rtol=1e-8)


def test_lambert_finds_the_parabola():
    lam = np.linspace(-0.99, 0.99, 199)
    for nudge in (0, 1e-15, -1e-15, 1e-12, -1e-12, 1e-9, -1e-9):
        assert_allclose(_solve(lam, 2 / 3 * (1 - lam**3) * (1 + nudge)), 1, rtol=1e-8)
