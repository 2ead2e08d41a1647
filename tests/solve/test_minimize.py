from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.optimize import Bounds, NonlinearConstraint, rosen

from skmeta import minimize
from skmeta.engine import _loop
from skmeta.optimizers import DE
from skmeta.problems import Problem, get_problem
from skmeta.search import Real

BOX = [(-5, 5)] * 3


def sphere(x, centre=0.0):
    return np.square(x - centre).sum(axis=-1)


def test_scalar_vectorised_and_problem_forms_give_one_search():
    options = {"max_evals": 3000, "random_state": 0}
    results = [
        minimize(sphere, BOX, args=(1.0,), **options),
        minimize(sphere, Bounds([-5] * 3, [5] * 3), args=1.0, vectorized=True, **options),
        minimize(Problem(lambda x: sphere(x, 1.0), BOX), **options),
    ]
    for result in results:
        assert result.success
        np.testing.assert_allclose(result.x, 1, atol=1e-4)
        np.testing.assert_array_equal(result.history, results[0].history)


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_never_change_the_result(vectorized):
    """Pitfall 16."""

    def solve(n_jobs):
        options = {"max_evals": 60, "vectorized": vectorized, "n_jobs": n_jobs, "random_state": 0}
        return minimize(lambda x: np.square(x).sum(axis=-1), BOX, **options).history

    for n_jobs in (2, -1):
        np.testing.assert_array_equal(solve(n_jobs), solve(1))
    with parallel_config("threading", n_jobs=3):
        np.testing.assert_array_equal(solve(None), solve(1))


def test_noise_comes_from_the_seed():
    problem = get_problem("classic/7", dim=3)
    funs = [minimize(problem, max_evals=200, random_state=1, n_jobs=n).fun for n in (1, 1, 2)]
    assert len(set(funs)) == 1


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
def test_generators_serve_as_seeds(make):
    first, second = (minimize(sphere, BOX, max_evals=50, random_state=make(4)) for _ in range(2))
    assert first.fun == second.fun


def test_history_is_the_exact_running_best_and_stays_small():
    seen = []

    def recorded(X):
        seen.extend(np.where(X[:, 0] > 3, np.nan, sphere(X)))
        return seen[-len(X) :]

    result = minimize(recorded, BOX, vectorized=True, max_evals=30_000, random_state=0)
    history = result.history
    running = np.fmin.accumulate(np.fmin(seen, np.inf))
    np.testing.assert_array_equal(history["fun"], running[history["nfev"] - 1])
    assert len(history) <= 401
    assert {1, 300, 10_000, 30_000} <= set(history["nfev"])


def test_target_stops_early_and_a_missed_target_is_no_success():
    hit = minimize(sphere, BOX, target=1e-3, max_evals=10_000, random_state=0)
    assert hit.success
    assert hit.fun <= 1e-3
    assert hit.history["nfev"][-1] == hit.nfev < 10_000
    missed = minimize(sphere, BOX, target=-1, max_evals=50)
    assert not missed.success
    assert "not reached" in missed.message


def test_the_clock_is_read_after_each_call(monkeypatch):
    calls = []
    monkeypatch.setattr(_loop, "monotonic", lambda: len(calls))
    result = minimize(lambda x: calls.append(x) or 1.0, BOX, max_evals=10**12, max_time=7)
    assert result.nfev == len(calls) == 7
    assert result.message == "The time is up."


def test_callback_sees_the_state_and_can_stop():
    states = []

    def watch(state):
        states.append(state)
        return state.nit == 3

    result = minimize(sphere, BOX, optimizer="de", callback=watch, record_diversity=True)
    assert [state.nfev for state in states] == [100, 200, 300]
    assert (result.nfev, result.success, result.fun) == (300, False, states[-1].fun)
    assert states[-1].population.shape == (100, 3)
    assert result.history["diversity"][-1] == states[-1].diversity > 0
    assert minimize(sphere, BOX, callback=lambda state: next(iter(()))).nit == 1


def test_ctrl_c_keeps_every_finished_evaluation():
    values = []

    def interrupted(x):
        if len(values) == 137:
            raise KeyboardInterrupt
        values.append(sphere(x))
        return values[-1]

    with pytest.warns(UserWarning, match="Interrupted"):
        result = minimize(interrupted, BOX, random_state=0)
    assert (result.nfev, result.fun, result.success) == (137, min(values), False)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_users_exception_arrives_as_itself(n_jobs):
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, BOX, n_jobs=n_jobs)


def test_an_objective_may_write_to_its_input():
    def destructive(x):
        value = sphere(x)
        x[:] = 99
        return value

    result = minimize(destructive, BOX, max_evals=200, random_state=0)
    assert sphere(result.x) == result.fun


def test_no_finite_value_is_no_success():
    result = minimize(lambda x: np.nan, BOX, max_evals=20)
    assert (result.success, result.fun) == (False, np.inf)


@pytest.mark.parametrize("value", [2, np.float32(2), np.array([2.0]), Fraction(2)])
def test_any_kind_of_number_will_do(value):
    assert minimize(lambda x: value, BOX, max_evals=3).fun == 2


@pytest.mark.parametrize("value", [None, "1", [1, 2], 1j])
def test_what_is_no_number_is_refused(value):
    with pytest.raises(ValueError, match="fun must return one number"):
        minimize(lambda x: value, BOX)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": None}, "bounds must be given"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"max_time": 0}, "max_time"),
        ({"target": np.nan}, "target"),
        ({"callback": 1}, "callback"),
        ({"vectorized": "yes"}, "vectorized"),
        ({"verbose": -1}, "verbose"),
        ({"on_error": "ignore"}, "on_error"),
        ({"eval_timeout": 0}, "eval_timeout"),
        ({"resume": True}, "resume"),
        ({"patience": 0}, "patience"),
        ({"tol": -1}, "tol"),
        ({"noisy": "yes"}, "noisy"),
        ({"batch_size": 0}, "batch_size"),
        ({"keep_evaluations": 1}, "keep_evaluations"),
        ({"keep_evaluations": True, "max_evals": 10**9}, "above the limit"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, **{"bounds": BOX, **arguments})


def test_progress_shows_only_when_asked(capsys):
    minimize(sphere, BOX, max_evals=70)
    assert capsys.readouterr() == ("", "")
    minimize(sphere, BOX, max_evals=70, verbose=1)
    shown = capsys.readouterr().err
    assert "70/70" in shown
    assert "best=" in shown


@pytest.mark.parametrize(("tol", "nfev"), [(0, 130), (15, 120), (1000, 40)])
def test_patience_counts_from_the_last_gain_above_tol(tol, nfev):
    """The value falls by 10 in each batch of 10 until the 95th call. Small gains add up."""
    calls = []

    def falling(x):
        calls.append(x)
        return -min(len(calls), 95)

    options = {"optimizer": DE(pop_size=10), "patience": 30, "tol": tol}
    result = minimize(falling, BOX, **options)
    assert (result.nfev, result.success) == (nfev, True)
    assert "stopped improving" in result.message


@pytest.mark.parametrize(
    ("function", "dim", "options"),
    [
        (sphere, 300, {"patience": 500, "tol": 1e-3}),
        (rosen, 60, {"patience": 20, "tol": 1e-3}),
        (sphere, 40, {"patience": 10, "tol": 1e-3, "constraints": {"type": "ineq", "fun": sum}}),
    ],
)
def test_patience_waits_for_the_first_step(function, dim, options):
    x0, box = np.full(dim, 0.1 if function is sphere else 0.9), [(-5, 5)] * dim
    result = minimize(function, box, x0=x0, random_state=0, **options)
    assert result.fun < 0.9 * function(x0)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}])
def test_every_evaluation_can_be_kept(options):
    result = minimize(sphere, BOX, max_evals=60, keep_evaluations=True, random_state=0, **options)
    table = pd.DataFrame(result.evaluations)
    assert list(table) == ["x0", "x1", "x2", "fun"]
    np.testing.assert_array_equal(sphere(table.to_numpy()[:, :3]), table["fun"])
    np.testing.assert_array_equal(table["fun"].cummin(), result.history["fun"])
    plain = minimize(sphere, BOX, max_evals=60, random_state=0)
    assert (plain.fun, "evaluations" in plain) == (result.fun, False)


def test_kept_evaluations_have_names_violations_and_errors_also_after_a_resume(tmp_path):
    def solve():
        return minimize(
            lambda p: p["a"] / {"fine": 1, "broken": 0}[p["mesh"]],
            {"a": Real(0.1, 10, log=True), "mesh": ["fine", "broken"]},
            constraints=NonlinearConstraint(lambda p: p["a"], 1, np.inf),
            max_evals=30,
            on_error="skip",
            keep_evaluations=True,
            checkpoint=tmp_path / "run.db",
            random_state=0,
        )

    table, *later = (pd.DataFrame(solve().evaluations) for _ in range(3))
    is_broken = table["mesh"] == "broken"
    assert list(table) == ["a", "mesh", "fun", "constr_violation", "error"]
    assert table["fun"].equals(table["a"].mask(is_broken))
    assert table["constr_violation"].equals((1 - table["a"]).clip(lower=0))
    assert table["error"].notna().equals(is_broken)
    assert table["error"][is_broken].str.startswith("ZeroDivisionError").all()
    assert 0 < is_broken.sum() < 30
    assert all(map(table.equals, later))
