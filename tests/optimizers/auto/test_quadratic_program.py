import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skmeta.optimizers.auto._quadratic_program import solve_qp

WIDE = np.full(2, -9.0), np.full(2, 9.0)


@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 12))
def test_a_solution_meets_the_conditions_of_karush_kuhn_and_tucker(seed, n, m):
    """Rows of small integers often depend on each other, and some are equalities."""
    rng = np.random.default_rng(seed)
    factor = np.tril(rng.normal(size=(n, n)), -1) + np.diag(rng.uniform(0.5, 2, n))
    gradient, rows = rng.normal(0, 5, n), rng.integers(-1, 2, (m, n)).astype(float)
    inside = rows @ rng.uniform(-1, 1, n)
    low, high = inside - rng.choice([0, 0.3, np.inf], m), inside + rng.choice([0, 0.3, np.inf], m)
    cube = np.full(n, -1.0), np.full(n, 1.0)
    step, multipliers = solve_qp(np.linalg.inv(factor), gradient, rows, (low, high), cube)

    values = rows @ step
    assert ((low - 1e-9 <= values) & (values <= high + 1e-9)).all()
    assert_allclose(values[multipliers > 0], low[multipliers > 0], atol=1e-9)
    assert_allclose(values[multipliers < 0], high[multipliers < 0], atol=1e-9)
    unbalanced = gradient + factor @ factor.T @ step - multipliers @ rows
    assert (unbalanced[step > -1 + 1e-9] < 1e-7).all()
    assert (unbalanced[step < 1 - 1e-9] > -1e-7).all()


def test_a_case_solved_by_hand():
    limits = np.array([4.0]), np.array([np.inf])
    step, multipliers = solve_qp(np.eye(2), np.zeros(2), np.array([[2.0, 2.0]]), limits, WIDE)
    assert_allclose(step, [1, 1])
    assert_allclose(multipliers, [0.5])


def test_contradicting_limits_have_no_solution():
    limits = np.array([1, -np.inf]), np.array([np.inf, 0.999])
    assert solve_qp(np.eye(2), np.ones(2), np.ones((2, 2)), limits, WIDE) is None
