"""Programs written for SciPy."""

import inspect
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, differential_evolution, rosen

from skmeta import minimize, scipy_method
from skmeta.optimizers import DE
from skmeta.problems import Problem

BOX = [(0, 2)] * 2
SMALL = {"optimizer": DE(pop_size=10), "max_evals": 20, "random_state": 0}


@pytest.mark.parametrize(
    "form",
    [
        "xk, convergence",
        "xk, convergence=None",
        "xk, *, convergence",
        "x, c",
        "xk, c=0",
    ],
)
def test_the_older_callback_gets_a_point_and_a_number(form):
    seen = []
    callback = eval(f"lambda {form}: seen.append(list(locals().values()))", {"seen": seen})
    result = minimize(rosen, BOX, callback=callback, **SMALL)
    assert [convergence for _, convergence in seen] == [0.5, 1]
    assert seen[-1][0].tolist() == result.x.tolist()


@pytest.mark.parametrize(
    ("form", "first"),
    [
        ("x, *rest", "x"),
        ("p, *rest, **more", "p"),
        ("*given", "given[0]"),
        ("x, c=None", "x"),
        ("params, c=0.0", "params"),
        ("intermediate_result", "intermediate_result"),
    ],
)
def test_a_callback_gets_what_scipy_would_pass(form, first):
    seen = []
    callback = eval(f"lambda {form}: seen.append(type({first}))", {"seen": seen})
    differential_evolution(rosen, BOX, maxiter=1, polish=False, callback=callback)
    minimize(rosen, BOX, callback=callback, **SMALL)
    assert seen == seen[:1] * 3


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_a_callbacks_annotations_are_not_evaluated():
    exec("def stop(state: OnlyForTypeCheckers): return True", namespace := {})
    assert minimize(rosen, BOX, callback=namespace["stop"], **SMALL).nfev == 10


@pytest.mark.parametrize(
    "form",
    [
        "intermediate_result",
        "*, intermediate_result",
        "state",
        "xk",
        "state, log=None",
        "state, *rest",
        "s, k=3",
        "x, log=[]",
    ],
)
def test_other_callbacks_get_the_state(form):
    seen = []
    callback = eval(f"lambda {form}: seen.append(list(locals().values())[0])", {"seen": seen})
    result = minimize(rosen, BOX, callback=callback, **SMALL)
    assert (seen[-1].fun, seen[-1].nfev) == (result.fun, 20)


OURS = inspect.signature(minimize).parameters
THEIRS = {"seed", *inspect.signature(differential_evolution).parameters}


@pytest.mark.parametrize("name", sorted(THEIRS - OURS.keys()))
def test_each_of_scipys_other_keywords_is_translated(name):
    with pytest.raises(TypeError, match=f"For SciPy's {name}, use ({'|'.join(OURS)})"):
        minimize(rosen, BOX, **{name: None})


def test_all_hints_come_at_once():
    with pytest.raises(TypeError, match=r"random_state.*n_jobs.*'max_evals'\?.*args="):
        minimize(rosen, BOX, (), seed=0, workers=2, max_eval=9)


def test_dict_and_bounds_constraints():
    constraints = [
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (1.5,)},
        {"type": "eq", "fun": lambda x: x[1] - x[0] + 1},
        Bounds([0, 0.6], [2, 2]),
    ]
    result = minimize(sum, BOX, constraints=constraints, max_evals=3000, random_state=0)
    np.testing.assert_allclose(result.x, [1.6, 0.6], atol=1e-4)
    with pytest.raises(ValueError, match="Did you mean 'ineq'"):
        minimize(sum, BOX, constraints={"type": "inequ", "fun": sum})


@pytest.mark.parametrize("dim", [2, 3, 10])
@pytest.mark.parametrize("pop_size", [10, 12])
@pytest.mark.parametrize("function", [rosen, lambda x: x[0] + x[-1] * x[1]])
@pytest.mark.parametrize("wrapped", [False, True])
def test_points_as_columns_are_never_misread(dim, pop_size, function, wrapped):
    box, options = [(0, 2)] * dim, {"optimizer": DE(pop_size=pop_size), "max_evals": 100}
    function = Problem(function, box, vectorized=True) if wrapped else function
    with pytest.raises((ValueError, IndexError), match="transpose"):
        minimize(function, box, vectorized=True, **options)


def test_square_batches_of_rows_are_fine():
    options = {"optimizer": DE(pop_size=10), "max_evals": 100, "random_state": 0}
    result = minimize(lambda X: rosen(X.T), [(0, 2)] * 10, vectorized=True, **options)
    assert result.fun == pytest.approx(minimize(rosen, [(0, 2)] * 10, **options).fun, rel=1e-12)


def test_as_a_method_of_scipys_minimize():
    seen = []
    result = optimize.minimize(
        lambda x, centre: np.sum((x - centre) ** 2),
        [9, 0],
        args=(1,),
        method=scipy_method,
        bounds=Bounds(0, 2),
        constraints={"type": "ineq", "fun": lambda x: x[0] - 1.5},
        tol=1e-9,
        callback=lambda xk: seen.append(xk),
        options={"max_evals": 3000, "random_state": 0},
    )
    np.testing.assert_allclose(result.x, [1.5, 1], atol=1e-3)
    assert result.history["fun"][0] == 2  # The value at x0, moved into the box.
    assert (seen[-1].tolist(), result.status) == (result.x.tolist(), 0)
    with pytest.raises(ValueError, match="pass bounds"):
        optimize.minimize(rosen, [0, 0], method=scipy_method)


def table_of_the_manual():
    page = Path(__file__).parents[2] / "docs" / "guide" / "from-scipy.md"
    rows = [
        line.split("|")[1:3] for line in page.read_text("utf-8").splitlines() if line[:3] == "| `"
    ]
    assert len(rows) > 8
    return [[re.findall("`(.*?)`", cell) for cell in row] for row in rows]


@pytest.mark.parametrize(("theirs", "ours"), table_of_the_manual())
def test_both_columns_of_the_manuals_table_run(theirs, ours):
    bounds = [(0, 2)] * 3
    columns = [
        (theirs, differential_evolution, {"maxiter": 2, "polish": False}),
        (ours, minimize, {"max_evals": 50}),
    ]
    for spellings, function, short in columns:
        for spelling in spellings:
            keywords = eval(f"dict({spelling})", {"DE": DE, "bounds": bounds})
            result = function(rosen, bounds, **short | keywords)
            assert result.fun == rosen(result.x)
