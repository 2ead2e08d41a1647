"""The default optimizer on outputs that are rounded or noisy."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from skmeta.optimizers import Auto


def printed(y):
    return np.vectorize(lambda number: float(f"{number:.6g}"))(y)


OUTPUTS = {
    "six digits": printed,
    "float32": lambda y: np.float32(y).astype(float),
    "five decimals": lambda y: np.round(y, 5),
    "digits hidden by an offset": lambda y: printed(y + 50) - 50,
}


@pytest.fixture(params=[*OUTPUTS, "noise"])
def show(request):
    rng = np.random.default_rng(0)
    return OUTPUTS.get(request.param, lambda y: y * rng.normal(1, 1e-6, np.shape(y)))


def solve(fun, bounds, budget, constraints=(), **options):
    """The functions take points as columns."""
    run = Auto().start(bounds, budget, constraints=constraints, random_state=0, **options)
    functions = [c.fun for c in constraints if isinstance(c, NonlinearConstraint)]
    while not run.done:
        X = run.ask().T
        run.tell(fun(X), constraint_values=[f(X) for f in functions] if constraints else None)
    return run


def hs71(x):
    return x[0] * x[3] * x[:3].sum(axis=0) + x[2]


@pytest.mark.parametrize("rounded", ["objective", "constraints", "both"])
def test_a_constrained_problem_is_solved_to_the_precision_of_its_outputs(show, rounded):
    f, g = (np.asarray if rounded == other else show for other in ("constraints", "objective"))
    constraints = [
        NonlinearConstraint(lambda x: g(x.prod(axis=0)), 25, np.inf),
        NonlinearConstraint(lambda x: g(np.square(x).sum(axis=0)), 40, 40),
    ]
    run = solve(lambda x: f(hs71(x)), [(1, 5)] * 4, 200, constraints, equality_tol=1e-4)
    assert (run.best_violation, hs71(run.best_x)) == (0, pytest.approx(17.0140, abs=1e-3))


def test_a_curved_valley_is_followed(show):
    run = solve(lambda x: show(rosen(x)), [(-2, 2)] * 6, 700, x0=np.zeros(6))
    assert rosen(run.best_x) < 2e-3


@pytest.mark.parametrize("limit", [100, 5])
def test_a_linear_constraint_does_not_ruin_a_printed_objective(limit):
    """The nearest point to (1, ..., 1) whose sum is at most 5 lies at a squared distance of 2.5."""
    total = [LinearConstraint(np.ones(10), ub=limit)]
    run = solve(lambda x: printed(np.square(x - 1).sum(axis=0)), [(-5, 5)] * 10, 300, total)
    assert run.best_f == pytest.approx(2.5 * (limit == 5), abs=1e-5)


def test_a_sum_of_squares_of_printed_outputs_is_fitted():
    t = np.linspace(0, 4, 15)[:, np.newaxis]

    def model(x):
        return printed(x[0] * np.exp(-x[1] * t) + x[2] * np.sin(t))

    measured = model([2, 0.7, 0.3])
    run = solve(lambda x: np.square(model(x) - measured).sum(axis=0), [(0, 5)] * 3, 200)
    np.testing.assert_allclose(run.best_x, [2, 0.7, 0.3], atol=1e-4)


def test_a_printed_sum_is_still_searched_axis_by_axis():
    def rastrigin(x):
        return printed((np.square(x - 2) + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=0))

    assert solve(rastrigin, [(-5, 5)] * 8, 1000).best_f < 1e-4
