"""The constrained forms against the official functions, whose values are checked elsewhere."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import NonlinearConstraint, approx_fprime

from skmeta.constraints import violations
from skmeta.problems import get_problem
from skmeta.problems.cec2011._instances import HAVE_CONSTRAINED_FORM

each_form = pytest.mark.parametrize("key", HAVE_CONSTRAINED_FORM)


def both(key):
    return get_problem(f"cec2011/{key}"), get_problem(f"cec2011/{key}", constrained=True)


def schedules(problem, n):
    low, high = problem.bounds.T
    return np.random.default_rng(0).uniform(low, high, (n, problem.dim)).round(4)


@each_form
def test_the_cost_and_the_violations_are_the_official_ones(key):
    penalised, form = both(key)
    X = schedules(form, 9)
    reports = [penalised.explain(x) for x in X]
    assert_array_equal(form.bounds, penalised.bounds)
    assert_allclose(form(X), [report["cost"] for report in reports], rtol=1e-12)
    assert_array_equal(form(X), [form(x) for x in X])
    assert_allclose(
        violations(form.constraints, X, 0).sum(axis=1),
        [sum(report["violations"].values()) for report in reports],
        atol=24 * 5e-5,  # Each hour's loss is officially rounded.
    )


@each_form
def test_jacobians_match_finite_differences(key):
    form = both(key)[1]
    x = schedules(form, 1)[0]
    for constraint in form.constraints:
        if isinstance(constraint, NonlinearConstraint):
            expected = np.atleast_2d(approx_fprime(x, constraint.fun, 1e-5))
            assert_allclose(constraint.jac(x), expected, atol=1e-6)


@pytest.mark.parametrize("key", [key for key in HAVE_CONSTRAINED_FORM if key != "pricing"])
def test_the_best_known_schedule_is_feasible(key, official):
    form = pickle.loads(pickle.dumps(both(key)[1]))
    report = form.explain(official[key].X[0])
    assert report["feasible"]
    assert report["value"] == pytest.approx(form.best_known, abs=1e-3)
    assert report["official_value"] == pytest.approx(official[key].values[0], rel=1e-8)


def test_a_schedule_is_rounded_so_that_it_pays_no_penalty(official):
    penalised, form = both("eld_13")
    x = official["eld_13"].X[0] + np.array([12 * 4e-5, *[-4e-5] * 12])
    x[x < form.bounds[:, 0]] += 4e-5
    x[0] += 1800 - x.sum()
    assert form.is_feasible(x)
    assert not penalised.is_feasible(x)
    rounded, report = form.review(x)
    assert penalised.is_feasible(rounded)
    assert report["value"] == pytest.approx(penalised(rounded), rel=1e-10)
    assert_allclose(rounded, x, atol=1e-3)


def test_the_name_leads_back_to_the_form():
    form = get_problem("CEC2011/13", constrained=True)
    assert form.name == get_problem(form.name).name == "cec2011/eld_6/constrained"


@pytest.mark.parametrize("name", ["cec2011/fm", "cec2011/tnep", "classic/sphere"])
def test_other_problems_have_no_constrained_form(name):
    with pytest.raises(ValueError, match=r"no constrained form.*ded_1"):
        get_problem(name, constrained=True)
