import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

from skmeta import minimize
from skmeta.engine import _loop
from skmeta.optimizers import DE
from skmeta.problems import Problem, get_problem

BOX = [(-5, 5)] * 3
SAMPLES = Path(__file__).parents[1] / "samples"
CALLS = []
N_CHECKS = 3  # The best, the worst and the first point are evaluated again on a resume.


def sphere(x, centre=0.0):
    CALLS.extend(np.atleast_2d(x).tolist())
    return np.square(x - centre).sum(axis=-1)


@pytest.fixture
def path(tmp_path):
    CALLS.clear()
    return tmp_path / "run.db"


def assert_same(result, expected):
    assert (result.x.tolist(), result.nit) == (expected.x.tolist(), expected.nit)
    np.testing.assert_array_equal(result.history, expected.history)


@pytest.mark.parametrize(
    "options",
    [{}, {"vectorized": True}, {"constraints": LinearConstraint([1, 1, 1], 1, 1)}],
    ids=["scalar", "vectorised", "projected"],
)
def test_a_stopped_run_resumes_as_if_it_had_not_stopped(path, options):
    options = {"max_evals": 500, "random_state": 0, **options}
    minimize(sphere, BOX, checkpoint=path, callback=lambda state: state.nfev > 200, **options)
    resumed = minimize(sphere, BOX, checkpoint=path, resume="trust", **options)
    again = minimize(sphere, BOX, checkpoint=path, resume="trust", **options)
    expected = minimize(sphere, BOX, **options)
    assert CALLS[:500] == CALLS[500:]
    assert_same(resumed, expected)
    assert_same(again, expected)


def test_a_noisy_problem_resumes_with_the_same_noise(path):
    problem, options = get_problem("classic/7", dim=3), {"max_evals": 300, "random_state": 0}
    minimize(problem, checkpoint=path, callback=lambda state: state.nit == 4, **options)
    assert_same(minimize(problem, checkpoint=path, **options), minimize(problem, **options))


KILLED = """
import os, signal, sys
from skmeta import minimize
calls = []
def sphere(x):
    if len(calls) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    calls.append(x)
    return x @ x
result = minimize(sphere, [(-5, 5)] * 3, max_evals=400, random_state=0, checkpoint="run.db")
print(len(calls), result.fun)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_process_repeats_nothing(tmp_path):
    def attempt(fatal_call):
        command = [sys.executable, "-c", KILLED, str(fatal_call)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert attempt(137).returncode == -signal.SIGKILL
    expected = minimize(lambda x: x @ x, BOX, max_evals=400, random_state=0).fun
    assert attempt(-1).stdout.split() == [str(400 - 137 + N_CHECKS), str(expected)]


def test_a_larger_budget_extends_an_unseeded_run(path):
    """Like None, a generator gives each call another seed, and the file's own seed is used."""
    options = {"optimizer": "de", "checkpoint": path, "random_state": np.random.default_rng(0)}
    first, longer = (minimize(sphere, BOX, max_evals=n, **options) for n in (300, 900))
    assert longer.nfev == 900 < len(CALLS) <= 900 + N_CHECKS
    assert longer.fun < first.fun == longer.history["fun"][longer.history["nfev"] == 300]


class Counted:
    def __init__(self, centre):
        self.centre, self.calls = centre, 0

    def __call__(self, x):
        self.calls += 1
        return sphere(x, self.centre)


def test_a_callable_is_known_by_its_settings_and_not_by_its_count(path):
    counted = Counted(1.0)
    for budget in (40, 60):
        minimize(counted, BOX, max_evals=budget, checkpoint=path)
    assert 60 < counted.calls <= 60 + N_CHECKS
    with pytest.raises(ValueError, match="differs in fun"):
        minimize(Counted(2.0), BOX, checkpoint=path)


@pytest.mark.parametrize(
    "change",
    [
        {"fun": lambda x: x[0]},
        {"bounds": [(-5, 6)] * 3},
        {"args": (1.0,)},
        {"optimizer": "de"},
        {"random_state": 1},
        {"x0": [0, 0, 0]},
        {"integrality": True},
        {"constraints": LinearConstraint([1, 1, 1], 0)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_job_is_refused_saying_what_differs(path, change):
    job = {"fun": sphere, "bounds": BOX, "max_evals": 20, "random_state": 0, "checkpoint": path}
    minimize(**job)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"differs in {next(iter(change))}"):
        minimize(**job | change)
    assert path.read_bytes() == before


def newer(path):
    minimize(sphere, BOX, max_evals=5, checkpoint=path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")


def foreign(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE notes (text)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (newer, "upgrade skmeta"),
        (foreign, "not a skmeta checkpoint"),
        (lambda path: path.write_text("x"), "not a skmeta checkpoint"),
        (lambda path: path.write_text("notes " * 99), "not a sound skmeta checkpoint"),
    ],
)
def test_other_files_are_refused_and_left_untouched(path, make, message):
    make(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        minimize(sphere, BOX, checkpoint=path)
    assert path.read_bytes() == before


def test_a_second_writer_is_refused(path):
    def intrude(state):
        minimize(sphere, BOX, checkpoint=path)

    with pytest.raises(OSError, match="Another job is using it"):
        minimize(sphere, BOX, checkpoint=path, callback=intrude)


def test_bad_arguments_leave_no_file(path):
    with pytest.raises(ValueError, match="max_evals"):
        minimize(sphere, BOX, max_evals=0, checkpoint=path)
    assert not path.exists()


def test_a_version_1_file_still_opens(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript((SAMPLES / "minimize_de_v1.sql").read_text())
        # No evaluation would give this value, so it can only come from the file.
        database.execute("""INSERT INTO entries VALUES (3, '8', '[[[1.0, 2.0]], [-7.0]]')""")
        database.commit()
    options = {"optimizer": DE(pop_size=4), "max_evals": 20, "random_state": 0}
    problem = get_problem("classic/sphere", dim=2)
    with pytest.raises(ValueError, match="holds -7 for a point at which the function gives 5"):
        minimize(problem, checkpoint=path, **options)
    result = minimize(problem, checkpoint=path, resume="trust", **options)
    assert result.history["fun"][result.history["nfev"] == 8] == 917.7315456086756
    assert (result.x.tolist(), result.fun, result.nfev) == ([1, 2], -7, 20)


def test_the_clock_starts_once_the_journal_is_replayed(path, monkeypatch):
    """Otherwise a run of many short sittings would never get past its own journal."""
    ticks = count()
    monkeypatch.setattr(_loop, "monotonic", lambda: next(ticks))
    # All within one generation, so that the clock is read once per point.
    options = {"optimizer": DE(pop_size=50), "max_time": 9, "checkpoint": path, "resume": "trust"}
    reached = [minimize(sphere, BOX, **options).nfev for _ in range(4)]
    assert reached == [9, 18, 27, 36]
    assert len(CALLS) == 36


def test_a_wrapped_problem_does_not_pass_for_a_built_in(path):
    def wrapped(fun):
        return Problem(Problem(fun, BOX), BOX, name="mine/bowl")

    minimize(wrapped(sphere), max_evals=20, checkpoint=path)
    with pytest.raises(ValueError, match="differs in fun"):
        minimize(wrapped(lambda x: x[0]), max_evals=20, checkpoint=path)


def test_patience_does_not_cut_a_replay_short(path):
    options = {"optimizer": DE(pop_size=10), "max_evals": 300, "checkpoint": path}
    whole = minimize(sphere, BOX, **options)
    assert minimize(sphere, BOX, patience=1, tol=1e3, **options).fun == whole.fun


@pytest.mark.parametrize("seed", range(4))
def test_a_short_run_that_is_extended_loses_little(path, seed):
    """The short run follows another plan, whose points must not be taken for differences."""
    for max_evals in (15, 600):
        result = minimize(rosen, BOX, max_evals=max_evals, checkpoint=path, random_state=seed)
    assert result.fun < 1e-8
