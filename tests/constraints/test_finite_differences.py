import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta.constraints import (
    NOISE_POSITIONS,
    Projection,
    along_axes,
    derivatives,
    estimate_noise,
    two_sided,
)


@settings(max_examples=30, derandomize=True)
@given(x=st.lists(st.floats(-1, 1), min_size=3, max_size=3).map(np.array))
def test_two_sides_give_a_quadratics_derivatives_anywhere_in_the_cube(x):
    def quadratic(X):
        return np.square(X) @ [1, 2, 3] + X[..., 0] * X[..., 1]

    offsets = two_sided(x, np.full(3, 0.1))
    points = along_axes(x, np.arange(3), offsets)
    first, second = derivatives(quadratic(points).reshape(2, 3) - quadratic(x), offsets)
    assert np.abs(points).max() <= 1
    np.testing.assert_allclose(first, [2, 4, 6] * x + [x[1], x[0], 0], atol=1e-12)
    np.testing.assert_allclose(second, [2, 4, 6])


def test_an_undefined_side_is_left_out():
    changes = np.array([[np.inf, 1, np.nan], [-3, np.nan, np.nan]])
    first, second = derivatives(changes, np.array([[1.0], [-1]]))
    np.testing.assert_array_equal([first, second], [[3, 1, np.nan], [0, 0, 0]])


def test_the_noise_is_estimated_without_bias_beside_a_steep_parabola():
    errors = np.random.default_rng(0).normal(0, 1e-3, (7, 4000))
    noise = estimate_noise(errors + (50 * NOISE_POSITIONS**2 + 7)[:, np.newaxis])
    assert np.sqrt(np.mean(noise**2)) == pytest.approx(1e-3, rel=0.03)


def test_no_noise_is_estimated_from_steps_or_undefined_values():
    values = np.column_stack([NOISE_POSITIONS.round(), [0, 1, 2, 3, np.nan, 5, 6]])
    assert np.isnan(estimate_noise(values)).all()


@pytest.mark.parametrize("show", [float, np.float32, lambda y: float(f"{y:.6g}")])
def test_points_are_projected_onto_equalities_of_any_precision(show):
    sphere = NonlinearConstraint(lambda x: show(x[:3] @ x[:3]), 9, 9)
    plane = LinearConstraint([[1, -1, 0, 0], [0, 0, 1, 0]], [1, -np.inf], [1, np.inf])
    bounds, whole = np.array([(0.0, 4)] * 4), np.array([False, False, False, True])
    points = np.random.default_rng(0).uniform(1, 4, (20, 4))
    moved = Projection((sphere, plane), bounds, whole, 1e-4)(points.copy())
    np.testing.assert_allclose(np.square(moved[:, :3]).sum(axis=1), 9, atol=2e-4)
    np.testing.assert_allclose(moved[:, 0] - moved[:, 1], 1, atol=1e-4)
    np.testing.assert_array_equal(moved[:, 3], points[:, 3])
