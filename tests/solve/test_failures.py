"""Functions that raise, crash, hang, or hand back memory that they go on using."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from joblib import parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError
from scipy.optimize import NonlinearConstraint, rosen

from skmeta import MetaSolver, minimize
from skmeta.optimizers import DE
from skmeta.problems import Problem

BOX = [(-1, 1)] * 2
EDGE = 0.55  # Beyond it in the first variable, the functions fail.
UNSTARTED = {"optimizer": DE(pop_size=6), "max_evals": 12, "random_state": 0}
SMALL = UNSTARTED | {"x0": [[0.75, 0.25], [0.1, 0.2], [0.9, 0]]}


def failing(how):
    def simulate(x):
        if np.any(x[..., 0] > EDGE):
            if how == "raise":
                raise ArithmeticError("diverged")
            if how == "exit":
                sys.exit(3)
            os._exit(3) if how == "crash" else time.sleep(600)
        return np.square(x).sum(axis=-1)

    return simulate


@pytest.fixture(scope="module")
def with_nan():
    """The run in which those points give NaN, and how many there are."""
    bad = []
    result = minimize(lambda x: bad.append(1) or np.nan if x[0] > EDGE else x @ x, BOX, **SMALL)
    assert bad
    return result, len(bad)


@pytest.mark.parametrize(
    ("how", "options", "message"),
    [
        ("raise", {}, "ArithmeticError: diverged"),
        ("raise", {"vectorized": True}, "ArithmeticError: diverged"),
        ("exit", {}, "SystemExit: 3"),
        ("crash", {"n_jobs": 2}, "exit code 3"),
    ],
)
def test_a_failure_counts_as_nan(with_nan, how, options, message):
    result = minimize(failing(how), BOX, on_error="skip", **SMALL, **options)
    expected, n_bad = with_nan
    assert (result.n_failed, result.nfev, result.success) == (n_bad, 12, True)
    assert result.x.tolist() == expected.x.tolist()
    assert message in result.message


def test_a_hang_counts_as_nan():
    options = SMALL | {"max_evals": 2, "on_error": "skip", "eval_timeout": 2}
    result = minimize(failing("hang"), BOX, **options)
    assert (result.n_failed, result.nfev, result.success) == (1, 2, True)
    assert result.x.tolist() == [0.1, 0.2]
    assert "took more than 2 s" in result.message


@pytest.mark.parametrize(
    ("how", "options", "error"),
    [
        ("crash", {"n_jobs": 2}, TerminatedWorkerError),
        ("hang", {"eval_timeout": 0.1}, TimeoutError),
    ],
)
def test_by_default_the_point_is_named(how, options, error):
    with pytest.raises(error, match=r"x = \[0.75, 0.25\]"):
        minimize(failing(how), BOX, **SMALL | {"max_evals": 1}, **options)


def test_a_problem_that_loops_over_points_fails_point_by_point():
    calls, simulate = [], failing("raise")
    problem = Problem(lambda x: calls.append(1) or simulate(x), BOX)
    assert minimize(problem, on_error="skip", **SMALL).n_failed > 0
    assert len(calls) == 12


def test_a_constraint_may_fail_too():
    constraint = NonlinearConstraint(failing("raise"), 0.1, np.inf)
    options = SMALL | {"max_evals": 300, "constraints": constraint}
    result = minimize(lambda x: -x[0], BOX, on_error="skip", **options)
    assert result.n_failed > 0
    assert result.constr_violation == 0
    assert EDGE - 0.05 < result.x[0] <= EDGE


def test_when_all_fail_there_is_no_success():
    result = minimize(lambda x: 1 / 0, BOX, on_error="skip", **SMALL)
    assert (result.success, result.n_failed) == (False, 12)


def test_a_function_that_returns_no_number_is_not_skipped():
    with pytest.raises(ValueError, match="must return one number"):
        minimize(lambda x: None, BOX, on_error="skip", **SMALL)


def test_independent_runs_survive_their_workers():
    options = UNSTARTED | {"n_runs": 2, "max_evals": 3, "on_error": "skip"}
    expected = MetaSolver(**options).fit(failing("raise"), BOX).runs_
    crashed = MetaSolver(n_jobs=2, **options).fit(failing("crash"), BOX).runs_
    assert [(run.fun, run.n_failed) for run in crashed] == [(r.fun, r.n_failed) for r in expected]
    assert sum(run.n_failed for run in crashed) > 0


def test_stop_iteration_arrives_as_itself():
    with pytest.raises(StopIteration):
        minimize(lambda x: next(iter(())), BOX, **SMALL)


class Flaky:
    def __init__(self, error):
        self.error, self.calls = error, []

    def __call__(self, x):
        self.calls.append(x)
        if x[0] > EDGE and os.environ.get("SERVER") == "down":
            raise self.error
        return x @ x


@pytest.mark.parametrize(("error", "n_sittings"), [(RuntimeError, 1), (MemoryError, 3)])
def test_a_passing_failure_is_tried_again(tmp_path, monkeypatch, error, n_sittings):
    options = SMALL | {"on_error": "skip", "checkpoint": tmp_path / "run.db"}
    monkeypatch.setenv("SERVER", "down")
    for _ in range(n_sittings):
        assert minimize(Flaky(error), BOX, **options).n_failed > 0
    monkeypatch.setenv("SERVER", "up")
    result = minimize(Flaky(error), BOX, **options)
    assert (result.n_failed, result.fun) == (0, result.x @ result.x)


def test_a_point_that_failed_twice_is_not_paid_for_again(tmp_path, monkeypatch, with_nan):
    options = SMALL | {"on_error": "skip", "checkpoint": tmp_path / "run.db"}
    monkeypatch.setenv("SERVER", "down")
    for _ in range(3):
        result = minimize(function := Flaky(RuntimeError), BOX, **options)
    assert result.n_failed == with_nan[1]
    assert all(x[0] <= EDGE for x in function.calls)
    monkeypatch.setenv("SERVER", "up")
    assert minimize(Flaky(RuntimeError), BOX, resume="trust", **options).n_failed == 0


SUICIDAL = """
import os, signal, sys
import numpy as np
from skmeta import minimize
from skmeta.optimizers import DE
def f(x):
    if np.any(x[..., 0] == 0.75):
        os.kill(os.getpid(), signal.SIGKILL)
    return np.square(x).sum(axis=-1)
def attempt():
    return minimize(f, [(-1, 1)] * 2, x0=[[0.1, 0], [0.75, 0], [0, 0]], optimizer=DE(pop_size=6),
                    max_evals=6, vectorized=sys.argv[1] == "True", checkpoint="run.db")
for _ in range(2):
    if not (pid := os.fork()):
        attempt()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
result = attempt()
print(result.n_failed, result.fun)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize("vectorized", [False, True])
def test_what_twice_killed_the_process_is_skipped(tmp_path, vectorized):
    command = [sys.executable, "-c", SUICIDAL, str(vectorized)]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.stdout.split() == [str(-signal.SIGKILL)] * 2 + ["1", "0.0"]
    assert "has killed the main process twice" in ended.stderr


def test_ctrl_c_keeps_points_that_finished_out_of_order(tmp_path):
    seen = []

    def overtaken(x):
        if x[0] == 0.5:
            while len(seen) < 2:
                time.sleep(0.01)
            raise KeyboardInterrupt
        seen.append(x)
        return x @ x

    with parallel_config("threading"), pytest.warns(UserWarning, match="Interrupted"):
        result = minimize(overtaken, BOX, x0=[[0.5, 0], [0, 0]], n_jobs=2, **UNSTARTED)
    assert (result.x.tolist(), result.fun) == ([0, 0], 0)


def test_a_constraint_may_reuse_its_buffer():
    buffer = np.empty(1)
    constraint = NonlinearConstraint(lambda x: np.add(x[:1], x[1:], out=buffer), 1, np.inf)
    options = SMALL | {"max_evals": 600, "vectorized": True, "constraints": constraint}
    result = minimize(lambda X: np.square(X).sum(axis=1), BOX, **options)
    assert result.x.sum() >= 1


@pytest.mark.parametrize("form", ["scalar", "vectorised", "list", "problem"])
def test_a_masked_value_is_the_worst(form):
    def one(x):
        return np.ma.masked if x[0] > 0 else 1 + x @ x

    function = {
        "scalar": one,
        "vectorised": lambda X: np.ma.masked_where(X[:, 0] > 0, 1.0 * (X[:, 0] <= 0)),
        "list": lambda X: [one(x) for x in X],
        "problem": Problem(one, BOX),
    }[form]
    result = minimize(function, BOX, vectorized=form != "scalar", **SMALL)
    assert result.x[0] <= 0
    assert result.fun >= 1


def outside_the_ball(how):
    def simulate(x):
        if np.any(np.square(x - 1).sum(axis=-1) > 1):
            if how == "nan":
                return np.nan
            return os._exit(3) if how == "crash" else 1 / 0
        return x.sum(axis=-1)

    return simulate


BALL = NonlinearConstraint(lambda x: np.square(x - 1).sum(), -np.inf, 1)


@pytest.mark.parametrize(
    ("how", "options"),
    [
        ("raise", {"max_evals": 400}),
        ("raise", {"max_evals": 400, "vectorized": True}),
        ("raise", {"max_evals": 1500, "optimizer": DE(pop_size=15)}),
        ("crash", {"max_evals": 2, "eval_timeout": 600}),
    ],
)
def test_a_failed_point_keeps_its_constraint_values(how, options):
    options = {"constraints": BALL, "on_error": "skip", "random_state": 0} | options
    result = minimize(outside_the_ball(how), [(-5, 5)] * 6, **options)
    options |= {"vectorized": False, "eval_timeout": None}
    expected = minimize(outside_the_ball("nan"), [(-5, 5)] * 6, **options)
    assert result.x.tolist() == expected.x.tolist()
    assert result.constr_violation == expected.constr_violation < np.inf
    assert result.feasible or how == "crash"


def test_an_equality_may_fail_while_points_are_moved_onto_it():
    circle = NonlinearConstraint(failing("raise"), 0.25, 0.25)
    options = SMALL | {"max_evals": 200, "constraints": circle, "on_error": "skip"}
    result = minimize(lambda x: x[1], BOX, **options)
    assert result.n_failed
    assert (result.success, result.fun) == (True, pytest.approx(-0.5, abs=0.02))


class Server:
    """It answers the calls whose number ``is_up`` accepts."""

    def __init__(self):
        self.values, self.n_calls, self.is_up = [], 0, lambda n: True

    def __call__(self, x):
        self.n_calls += 1
        if not self.is_up(self.n_calls):
            raise RuntimeError("no licence")
        self.values.append(rosen(x))
        return self.values[-1]


@pytest.mark.parametrize(
    "is_up",
    [lambda n: n <= 60, lambda n: n <= 30 or n > 970, lambda n: n % 16 == 0],
    ids=["end", "middle", "flickering"],
)
def test_after_an_outage_the_budget_goes_to_new_points(tmp_path, is_up):
    options = {"max_evals": 1000, "on_error": "skip", "random_state": 0, "keep_evaluations": True}
    server = Server()
    options |= {"checkpoint": tmp_path / "run.db", "bounds": [(-2, 2)] * 4}
    server.is_up, function = is_up, lambda x: globals()["SERVER"](x)
    globals()["SERVER"] = server
    assert minimize(function, **options).n_failed > 930
    server.is_up, paid_for = lambda n: True, set(server.values)
    result = minimize(function, **options)
    assert result.n_failed == 0
    assert result.fun < 1e-6
    assert paid_for <= set(result.evaluations["fun"])
    assert len(server.values) <= 1000 + 4
    assert minimize(function, **options).x.tolist() == result.x.tolist()
    assert len(server.values) <= 1000 + 8


def test_an_outage_that_outlasts_a_resume_is_not_held_against_its_points(tmp_path):
    options = UNSTARTED | {"max_evals": 60, "on_error": "skip", "checkpoint": tmp_path / "run.db"}
    server = Server()
    for is_up, n_failed in [(lambda n: n <= 12, 48), (lambda n: False, 48), (lambda n: True, 0)]:
        server.is_up = is_up
        resume = "trust" if server.n_calls and n_failed else "check"
        globals()["SERVER"] = server
        result = minimize(lambda x: globals()["SERVER"](x), BOX, resume=resume, **options)
        assert result.n_failed == n_failed
