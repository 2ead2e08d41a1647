"""Constraints, on three standard design problems and on cases solved by hand.

The pressure vessel's optimum is proved by Yang et al. (2013, arXiv:1403.7793). The other two are
the best values usually quoted.
"""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from sklearn.exceptions import ConvergenceWarning

from skmeta import MetaSolver, minimize
from skmeta.optimizers import DE, list_optimizers
from skmeta.problems import Problem, get_problem

SQUARE = [(-2, 2)] * 2


def at_most_zero(function):
    return NonlinearConstraint(function, -np.inf, 0)


def welded_beam():
    load, length, young, shear = 6000, 14, 30e6, 12e6

    def limits(x):
        h, weld, t, b = x
        radius = np.hypot(weld, h + t) / 2
        polar = 2 * 2**0.5 * h * weld * (weld**2 / 12 + (h + t) ** 2 / 4)
        direct, twisting = load / (2**0.5 * h * weld), load * (length + weld / 2) * radius / polar
        stress = np.sqrt(direct**2 + direct * twisting * weld / radius + twisting**2)
        buckling = 4.013 * young * t * b**3 / 6 / length**2
        buckling *= 1 - t / (2 * length) * np.sqrt(young / (4 * shear))
        return [
            stress - 13_600,
            6 * load * length / (b * t**2) - 30_000,
            h - b,
            0.10471 * h**2 + 0.04811 * t * b * (14 + weld) - 5,
            0.125 - h,
            4 * load * length**3 / (young * t**3 * b) - 0.25,
            load - buckling,
        ]

    return Problem(
        lambda x: 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1]),
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        constraints=at_most_zero(limits),
        best_known=1.724852,
    )


def spring():
    def limits(x):
        d, D, n = x
        return [
            1 - D**3 * n / (71785 * d**4),
            (4 * D**2 - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d**2) - 1,
            1 - 140.45 * d / (D**2 * n),
        ]

    return Problem(
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        constraints=[at_most_zero(limits), LinearConstraint([1, 1, 0], ub=1.5)],
        best_known=0.01266523,
    )


def pressure_vessel():
    """The two thicknesses count sixteenths of an inch."""

    def cost(x):
        shell, head, r, length = x / [16, 16, 1, 1]
        walls = 0.6224 * shell * r * length + 1.7781 * head * r**2
        return walls + 3.1661 * shell**2 * length + 19.84 * shell**2 * r

    return Problem(
        cost,
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        integrality=[True, True, False, False],
        constraints=[
            LinearConstraint([[1 / 16, 0, -0.0193, 0], [0, 1 / 16, -0.00954, 0]], lb=0),
            NonlinearConstraint(
                lambda x: np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2]), 1_296_000, np.inf
            ),
        ],
        best_known=6059.714335,
    )


@pytest.mark.parametrize("design", [welded_beam, spring, pressure_vessel])
def test_design_problems_reach_their_known_optima(design):
    problem = design()
    result = minimize(problem, max_evals=10_000, random_state=0)
    assert (result.success, result.constr_violation) == (True, 0)
    assert problem.explain(result.x)["feasible"]
    assert not problem.explain(problem.bounds[:, 0])["feasible"]
    assert result.fun == problem(result.x) == pytest.approx(problem.best_known, rel=1e-5)


@pytest.mark.parametrize("name", list_optimizers())
def test_every_optimizer_keeps_to_constraints(name):
    """The optimum of x + y in the unit disc is -sqrt(2); without the disc it is -4."""
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    result = minimize(sum, SQUARE, constraints=disc, optimizer=name, max_evals=300, random_state=0)
    assert result.success
    assert result.x @ result.x <= 1
    assert result.history["fun"][-1] == result.fun < -1.2


@pytest.mark.parametrize("jac", ["2-point", lambda x: [[1, 0], 2 * x]])
@pytest.mark.parametrize(("optimizer", "max_evals"), [("auto", 100), ("lshade", 3000)])
def test_a_curved_equality_beside_an_inequality(jac, optimizer, max_evals):
    arc = NonlinearConstraint(lambda x: [x[0], x @ x], [-0.6, 1], [np.inf, 1], jac=jac)
    result = minimize(
        sum, SQUARE, constraints=arc, optimizer=optimizer, max_evals=max_evals, random_state=0
    )
    assert abs(result.x @ result.x - 1) <= 1e-6
    np.testing.assert_allclose(result.x, [-0.6, -0.8], atol=1e-4)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize(("optimizer", "max_evals"), [("auto", 100), ("lshade", 10_000)])
def test_a_linear_equality_with_its_optimum_on_the_bounds(form, optimizer, max_evals):
    wanted = np.array([0.7, 0.5, *[-0.3] * 8])
    simplex = LinearConstraint(form(np.ones((1, 10))), 1, 1)
    options = {
        "constraints": simplex,
        "optimizer": optimizer,
        "max_evals": max_evals,
        "random_state": 0,
    }
    result = minimize(lambda x: np.square(x - wanted).sum(), [(0, 1)] * 10, **options)
    np.testing.assert_allclose(result.x, [0.6, 0.4, *[0] * 8], atol=1e-4)


@pytest.mark.parametrize("optimizer", ["auto", "de"])
def test_meeting_an_equality_leaves_integers_whole(optimizer):
    line = LinearConstraint([1, 1], 2.25, 2.25)
    options = {"constraints": line, "integrality": [1, 0], "max_evals": 200, "random_state": 0}
    result = minimize(lambda x: x @ x, SQUARE, optimizer=optimizer, **options)
    assert result.x == pytest.approx([1, 1.25])


def test_the_tolerance_decides_what_counts_as_equal():
    options = {"constraints": LinearConstraint([1], 2.01, 2.01), "max_evals": 50, "random_state": 0}
    assert not minimize(sum, [(0, 2)], **options).success
    assert minimize(sum, [(0, 2)], equality_tol=0.02, **options).success


def test_without_a_feasible_point_the_least_violation_is_reported():
    beyond = LinearConstraint(np.eye(2), lb=[3, 5])
    result = minimize(sum, SQUARE, constraints=beyond, target=99, max_evals=3000, random_state=0)
    assert (result.success, result.nfev) == (False, 3000)
    assert "No feasible point" in result.message
    assert (result.fun, result.constr_violation) == pytest.approx((4, 3), abs=1e-4)
    assert np.isposinf(result.history["fun"]).all()


def test_an_undefined_constraint_is_broken():
    defined = at_most_zero(lambda x: -1 if x[0] > 1 else np.nan)
    assert (
        1 < minimize(sum, [(-2, 2)], constraints=defined, max_evals=300, random_state=0).fun < 1.1
    )


@given(
    st.lists(
        st.tuples(st.floats(-1e100, 1e100), st.sampled_from([0, 1e-300, 1e-9, 1, 1e300])),
        min_size=4,
        max_size=4,
    )
)
def test_the_best_point_follows_the_feasibility_rules(told):
    run = DE(pop_size=4).start([(0, 1)], 4)
    run.ask()
    run.tell([value for value, _ in told], violations=[violation for _, violation in told])
    value, violation = min(told, key=lambda pair: (pair[1], 0 if pair[1] else pair[0]))
    assert (run.best_f, run.best_violation) == (value, violation)


def test_the_solver_prefers_a_feasible_run():
    problem = Problem(sum, [(0, 1)], constraints=LinearConstraint([1], lb=0.5))
    solver = MetaSolver("de", n_runs=12, max_evals=1, random_state=0).fit(problem)
    feasible = [run.fun for run in solver.runs_ if run.success]
    assert 0 < len(feasible) < 12
    assert solver.fun_ == min(feasible)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (sum, "LinearConstraint or NonlinearConstraint"),
        (LinearConstraint([1, 1, 1]), "2 columns"),
        (NonlinearConstraint(sum, 1, 0), "lb <= ub"),
        (NonlinearConstraint(lambda x: None, 0, 1), "must return numbers"),
        (NonlinearConstraint(lambda x: x, [0, 0, 0], 1), "one number for each"),
    ],
)
def test_bad_constraints_are_refused_before_any_evaluation(constraint, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, SQUARE, constraints=constraint)


def barrier(x):
    """Its minimum is 0.5, at (0.5, -0.5). It raises unless x0 > x1."""
    return -math.log(x[0] - x[1]) + x @ x


@pytest.mark.parametrize("optimizer", ["auto", "de"])
@pytest.mark.parametrize(
    "ordered",
    [
        LinearConstraint([1, -1], lb=1e-3, keep_feasible=True),
        NonlinearConstraint(lambda x: x[0] - x[1], 1e-3, np.inf, keep_feasible=True),
    ],
)
def test_keep_feasible_shields_the_objective(optimizer, ordered):
    problem = Problem(barrier, SQUARE, constraints=ordered)
    result = minimize(problem, optimizer=optimizer, max_evals=1500, random_state=0)
    assert result.fun == pytest.approx(0.5, abs=1e-6)
    assert not problem.is_feasible([0, 1])


@pytest.mark.parametrize(("optimizer", "max_evals"), [("auto", 300), ("lshade", 4000)])
def test_a_search_finds_its_way_into_a_small_kept_region(optimizer, max_evals):
    """The ball holds 5e-10 of the box, and the minimum lies on its surface."""

    def inside_only(x):
        assert np.square(x - 1).sum() <= 0.01
        return x.sum()

    ball = NonlinearConstraint(lambda x: np.square(x - 1).sum(), 0, 0.01, keep_feasible=True)
    options = {"optimizer": optimizer, "max_evals": max_evals, "random_state": 0}
    result = minimize(inside_only, [(-5, 5)] * 5, constraints=ball, **options)
    assert result.fun == pytest.approx(5 - 0.1 * 5**0.5, abs=1e-3)


@pytest.mark.parametrize(
    "budget",
    [
        LinearConstraint([1, 1, 1], 900, 900, keep_feasible=True),
        NonlinearConstraint(sum, 900, 900, keep_feasible=True),
    ],
)
def test_probes_stay_within_a_kept_equality(budget):
    def on_the_plane(x):
        assert abs(x.sum() - 900) <= 1e-6
        return np.square(x - [100, 200, 300]).sum()

    options = {"constraints": budget, "max_evals": 150, "random_state": 0}
    result = minimize(on_the_plane, [(0, 1000)] * 3, **options)
    np.testing.assert_allclose(result.x, [200, 300, 400], atol=0.01)


def test_a_kept_constraint_that_nothing_meets_is_named():
    never = LinearConstraint([1, 1], lb=5, keep_feasible=True)
    result = minimize(pytest.fail, SQUARE, constraints=never, max_evals=100, random_state=0)
    assert "No feasible point" in result.message
    assert (result.feasible, result.constr_violation) == (False, pytest.approx(1))


def test_the_budget_counts_every_call_of_a_constraint():
    calls = []
    circle = NonlinearConstraint(lambda x: calls.append(x) or x @ x, 1, 1)
    result = minimize(sum, SQUARE, constraints=circle, max_evals=1500, random_state=0)
    assert len(calls) == result.nfev == 1500


def patchy_sphere(x):
    if x[0] > -0.2:
        raise RuntimeError("no convergence")
    return [x @ x, x[1]]


def patchy_jacobian(x):
    if x[1] < 0:
        raise RuntimeError("no adjoint")
    return [2 * x, [0, 1]]


@pytest.mark.parametrize("x0", [None, np.ones((20, 2))])
def test_failed_constraints_and_jacobians_are_skipped(x0):
    """With that x0, the number of components is still unknown after the first batches."""
    limits = NonlinearConstraint(patchy_sphere, -np.inf, 1, jac=patchy_jacobian)
    options = {"on_error": "skip", "x0": x0, "max_evals": 600, "random_state": 0}
    result = minimize(sum, SQUARE, constraints=limits, **options)
    assert result.n_failed
    assert result.fun == pytest.approx(-(2**0.5), abs=1e-9)


def test_a_jacobian_of_the_wrong_shape_is_refused():
    transposed = NonlinearConstraint(lambda x: x[:2], 0, 1, jac=lambda x: np.eye(3, 2))
    with pytest.raises(ValueError, match=r"jac must return numbers of shape \(2, 3\)"):
        minimize(sum, [(-1, 1)] * 3, constraints=transposed)


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    options = {"max_evals": 300, "random_state": 0}
    whole = minimize(spring(), **options)
    options["checkpoint"] = tmp_path / "run.db"
    minimize(spring(), callback=lambda state: state.nfev > 40, **options)
    resumed = minimize(spring(), **options)
    assert (resumed.x.tolist(), resumed.nit) == (whole.x.tolist(), whole.nit)


def test_a_penalised_result_carries_the_verdict_of_explain():
    problem = get_problem("cec2011/eld_13")
    result = minimize(problem, optimizer="de", max_evals=50, random_state=0)
    assert not problem.explain(result.x)["feasible"]
    assert (result.feasible, result.success, result.fun) == (False, False, problem(result.x))
    assert "infeasible" in result.message
    with pytest.warns(ConvergenceWarning, match="No run ended at a feasible point"):
        assert not MetaSolver("de", n_runs=2, max_evals=50, random_state=0).fit(problem).feasible_


def test_a_plain_problem_is_not_called_again_for_its_verdict():
    calls = []
    problem = Problem(lambda x: calls.append(x) or x @ x, SQUARE)
    assert MetaSolver("de", max_evals=50, random_state=0).fit(problem).feasible_
    assert len(calls) == 50


@pytest.mark.parametrize(
    ("key", "max_evals"), [("eld_6", 1000), ("eld_13", 4000), ("hydro_1", 2000)]
)
def test_a_constrained_form_gives_a_schedule_that_the_official_function_accepts(key, max_evals):
    official, form = (get_problem(f"cec2011/{key}", constrained=flag) for flag in (False, True))
    result = minimize(form, max_evals=max_evals, random_state=0)
    assert result.success
    assert official.is_feasible(result.x)
    assert result.history["fun"][-1] == result.fun == form(result.x)
    assert result.fun == pytest.approx(official(result.x), rel=1e-10)
    assert result.fun < 1.01 * official.best_known


@pytest.mark.parametrize("optimizer", ["auto", "de"])
@pytest.mark.parametrize(
    ("width", "equality"),
    [
        (1e-8, LinearConstraint([1, 1], 5e-9, 5e-9)),
        (1, LinearConstraint([[1, 0], [1e-9, 1e-9]], [0.5, 1e-9], [0.5, 1e-9])),
        (1e-4, NonlinearConstraint(lambda x: [x[0], x @ x], [0, 5e-9], [1, 5e-9])),
        (1e-5, {"type": "eq", "fun": lambda x: x[0] - x[1]}),
    ],
)
def test_a_tolerance_that_swallows_an_equality_is_reported(optimizer, width, equality):
    options = {"constraints": equality, "optimizer": optimizer, "max_evals": 100, "random_state": 0}
    with pytest.warns(UserWarning, match=r"equality_tol=1e-06 is too wide for constr") as caught:
        minimize(sum, [(0, width)] * 2, **options)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert minimize(sum, [(0, width)] * 2, equality_tol=1e-14, **options).nfev == 100


@pytest.mark.parametrize("max_evals", [1, 4, 30])
def test_a_run_that_stays_on_an_equality_is_no_sign_of_a_wide_tolerance(max_evals):
    options = {"constraints": NonlinearConstraint(sum, 1, 1), "x0": [0.3, 0.7], "random_state": 0}
    with warnings.catch_warnings(action="error"):
        assert minimize(lambda x: x @ x, SQUARE, max_evals=max_evals, **options).feasible
