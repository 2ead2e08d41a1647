"""``bounds`` as a dict of named variables."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta import MetaSolver, minimize
from skmeta.optimizers import DE
from skmeta.problems import get_problem
from skmeta.search import Categorical, Integer, Real
from skmeta.solve import Objective

BOUNDS = {
    "rate": Real(1e-8, 1, log=True),
    "shift": Real(-5, 5),
    "n": Integer(1, 9),
    "scheme": ["lax", "upwind", "central"],
}
BEST = {"rate": pytest.approx(1e-5, rel=1e-3), "shift": pytest.approx(2, abs=1e-3)}
BEST |= {"n": 3, "scheme": "upwind"}
SMALL = {"optimizer": DE(pop_size=10), "max_evals": 40, "random_state": 0}


def cost(p, wanted="upwind"):
    smooth = (np.log10(p["rate"]) + 5) ** 2 + (p["shift"] - 2) ** 2
    return smooth + (p["n"] - 3) ** 2 + (p["scheme"] != wanted)


def test_the_function_gets_a_dict_and_the_result_has_params():
    result = minimize(cost, BOUNDS, max_evals=1500, random_state=0)
    assert result.params == BEST
    assert list(map(type, result.params.values())) == [float, float, int, str]
    assert result.fun == cost(result.params)
    assert result.x.tolist() == [result.params["rate"], result.params["shift"], 3, 1]


def test_vectorised_calls_workers_and_args_give_the_same_search():
    def cost(p, wanted):
        return p["rate"] * p["n"] + p["shift"] ** 2 + (p["scheme"] != wanted)

    expected = minimize(cost, BOUNDS, args="lax", **SMALL)
    for options in ({"vectorized": True}, {"n_jobs": 2}):
        result = minimize(cost, BOUNDS, args="lax", **SMALL, **options)
        assert (result.params, result.fun) == (expected.params, pytest.approx(expected.fun))


@pytest.mark.parametrize(
    ("source", "is_held", "median"),
    [
        (Real(1e-6, 1, log=True), lambda v: 1e-6 <= v <= 1, 1e-3),
        (Integer(1, 10_000, log=True), lambda v: type(v) is int and 1 <= v <= 10_000, 70),
        (Integer(100, 300), lambda v: type(v) is int and 100 <= v <= 300, 200),
        (stats.loguniform(1, 1e4), lambda v: 1 <= v <= 1e4, 100),
        (stats.uniform(10, 20), lambda v: 10 <= v <= 30, 20),
        (stats.randint(5, 8), lambda v: v in (5, 6, 7), 6),
        ([100, 1, 10], lambda v: v in (1, 10, 100), 10),
        ([7.5], lambda v: v == 7.5, 7.5),
        (Integer(4, 4), lambda v: v == 4, 4),
    ],
)
def test_a_variable_is_spread_as_in_a_search(source, is_held, median):
    seen = []
    options = {"optimizer": DE(pop_size=600), "max_evals": 600, "random_state": 0}
    minimize(lambda p: seen.append(p["v"]) or 0, {"v": source}, **options)
    assert all(map(is_held, seen))
    assert median / 2 < np.median(seen) < median * 2


def test_choices_arrive_as_they_are_and_each_is_tried_once():
    shapes, seen = [(4,), (4, 2), (8, 2)], []
    bounds = {"shape": shapes, "f": Categorical([np.sin, np.cos]), "n": Integer(1, 4, log=True)}
    result = minimize(lambda p: seen.append(p) or p["f"](sum(p["shape"])) / p["n"], bounds)
    assert result.nfev == len({tuple(p.values()) for p in seen}) == 24
    assert result.params == {"shape": (8, 2), "f": np.cos, "n": 1}
    assert result.params["shape"] is shapes[2]


@given(st.floats(1e-8, 1), st.floats(-5, 5), st.integers(1, 9), st.booleans())
def test_x0_is_evaluated_exactly(rate, shift, n, vectorized):
    x0 = {"rate": rate, "shift": shift, "n": n, "scheme": "central"}
    result = minimize(cost, BOUNDS, x0=x0, max_evals=1, vectorized=vectorized)
    assert (result.params, result.fun) == (x0, pytest.approx(cost(x0), rel=1e-14))


def test_x0_may_be_several_dicts_that_leave_variables_out():
    seen = []
    minimize(lambda p: seen.append(p) or 0, BOUNDS, x0=[{"n": 2.0}, {"rate": 0.01}], **SMALL)
    assert seen[0] == {"rate": pytest.approx(1e-4), "shift": 0, "n": 2, "scheme": "upwind"}
    assert (seen[1]["rate"], seen[1]["n"]) == (0.01, 5)


@pytest.mark.parametrize(
    ("bounds", "constraint"),
    [
        (Real(1e-3, 10, log=True), LinearConstraint([2, 1], 3, 3)),
        (Real(1e-3, 10), LinearConstraint([2, 1], 3, 3)),
        (Real(1e-3, 10, log=True), {"type": "eq", "fun": lambda p: 2 * p["b"] + p["a"] - 3}),
        *(
            (
                Real(1e-3, 10, log=log),
                NonlinearConstraint(
                    lambda p: 2 * p["b"] + p["a"], 3, 3, jac=lambda p: [2, 1 + 0 * p["a"]]
                ),
            )
            for log in (True, False)
        ),
    ],
)
@pytest.mark.parametrize("optimizer", ["auto", "lshade"])
def test_constraints_are_on_the_values_in_the_order_of_the_dict(bounds, constraint, optimizer):
    options = {"constraints": constraint, "optimizer": optimizer, "random_state": 0}
    bounds = {"b": bounds, "a": Real(-5, 5)}
    result = minimize(lambda p: p["a"] ** 2 + p["b"] ** 2, bounds, max_evals=300, **options)
    assert result.params == pytest.approx({"b": 1.2, "a": 0.6}, abs=5e-3)
    assert result.success


def test_a_callback_sees_values_rather_than_coordinates():
    states, points = [], []
    result = minimize(cost, BOUNDS, callback=states.append, **SMALL)
    minimize(cost, BOUNDS, callback=lambda x, convergence: points.append(x), **SMALL)
    assert (states[-1].params, points[-1].tolist()) == (result.params, result.x.tolist())
    assert result.x.tolist() in states[-1].population.tolist()


def test_the_solver_has_params():
    solver = MetaSolver(n_runs=2, max_evals=1500, random_state=0).fit(cost, BOUNDS)
    assert solver.params_ == BEST
    assert not hasattr(solver.set_params(max_evals=5).fit(sum, [(0, 1)]), "params_")


def test_a_checkpoint_resumes(tmp_path):
    options = SMALL | {"checkpoint": tmp_path / "run.db", "x0": {"rate": 0.01}}
    minimize(cost, BOUNDS, callback=lambda state: state.nit == 2, **options)
    resumed, whole = (minimize(cost, BOUNDS, **options | o) for o in ({}, {"checkpoint": None}))
    assert (resumed.params, resumed.fun) == (whole.params, whole.fun)


@pytest.mark.parametrize(
    "other",
    [
        BOUNDS | {"rate": Real(1e-9, 1, log=True)},
        BOUNDS | {"rate": Real(0, 1)},
        BOUNDS | {"scheme": ["upwind", "lax", "central"]},
        {name.upper(): source for name, source in BOUNDS.items()},
    ],
)
def test_even_trust_does_not_give_stored_points_another_meaning(tmp_path, other):
    minimize(cost, BOUNDS, checkpoint=tmp_path / "run.db", **SMALL)
    with pytest.raises(ValueError, match="differs in variables"):
        minimize(cost, other, checkpoint=tmp_path / "run.db", resume="trust", **SMALL)


@pytest.mark.parametrize(
    "choices",
    [[{"k": 0}, {"k": 5}], [np.zeros(2), np.ones(2)], [lambda: 0, lambda: 5]],
    ids=["dicts", "arrays", "lambdas"],
)
def test_even_trust_refuses_choices_in_another_order(tmp_path, choices):
    options = SMALL | {"checkpoint": tmp_path / "run.db", "resume": "trust"}
    for _ in range(2):
        minimize(lambda p: p["t"], {"c": choices, "t": Real(0, 1)}, **options)
    with pytest.raises(ValueError, match="choices of 'c' in another order"):
        minimize(lambda p: p["t"], {"c": choices[::-1], "t": Real(0, 1)}, **options)


def test_an_edit_of_a_listed_object_is_noticed(tmp_path):
    def solve(*models):
        bounds = {"model": list(models), "t": Real(0, 1)}
        minimize(lambda p: 0 * p["model"]["k"], bounds, checkpoint=tmp_path / "run.db", **SMALL)

    for _ in range(2):
        solve({"k": 1}, {"k": 2})
    with pytest.raises(ValueError, match="differs in bounds"):
        solve({"k": 1}, {"k": 3})


def test_a_worker_needs_no_heavy_import():
    evaluation = pickle.dumps(Objective.of(len, BOUNDS).evaluation())
    code = (
        "import pickle, sys; pickle.load(sys.stdin.buffer); "
        "sys.exit('numba' in sys.modules or 'sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], input=evaluation).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": {"a": (0, 1)}}, r"Real\(0, 1\).*\[0, 1\] for the choices"),
        ({"bounds": {"a": 3}}, r"bounds\['a'\] must be a list"),
        ({"bounds": {}}, "at least one variable"),
        ({"bounds": {1: [1, 2]}}, "bounds must be a dict with"),
        ({"x0": [0.1, 0, 1, 0]}, "x0 must be a dict"),
        ({"x0": {"rates": 0.1}}, "Did you mean 'rate'"),
        ({"x0": {"n": 10}}, r"x0\['n'\] must lie in"),
        ({"x0": {"scheme": "none"}}, r"x0\['scheme'\] must lie in"),
        ({"integrality": True}, "use Integer"),
        ({"constraints": LinearConstraint([0, 1, 0, 1], 0)}, "linear in 'scheme'"),
        ({"fun": get_problem("classic/sphere", dim=4)}, "must be pairs"),
        ({"bounds": {"fun": [1, 2]}, "keep_evaluations": True}, "another name"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": pytest.fail, "bounds": BOUNDS} | arguments)
