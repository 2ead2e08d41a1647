import pickle
from pathlib import Path

import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skmeta import MetaSolver
from skmeta.optimizers import DADE
from skmeta.problems import get_problem

PROBLEM = get_problem("classic/rastrigin", dim=4)


def funs(**settings):
    solver = MetaSolver("jade", max_evals=300, random_state=0, **settings).fit(PROBLEM)
    return [run.fun for run in solver.runs_]


def test_runs_differ_and_depend_on_neither_workers_nor_later_runs():
    expected = funs(n_runs=4)
    assert len(set(expected)) == 4
    assert funs(n_runs=2) == expected[:2]
    assert funs(n_runs=4, n_jobs=2) == expected
    with parallel_config("threading"):
        assert funs(n_runs=4, n_jobs=3) == expected


def test_it_is_an_ordinary_estimator():
    solver = clone(MetaSolver(DADE(), n_runs=3, max_evals=70).set_params(optimizer__pop_size=7))
    with pytest.raises(NotFittedError):
        solver.score()
    solver = pickle.loads(pickle.dumps(solver.fit(PROBLEM)))
    assert [run.nit for run in solver.runs_] == [10, 10, 10]
    assert -solver.score() == solver.fun_ == min(run.fun for run in solver.runs_)
    assert PROBLEM(solver.x_) == solver.fun_


def test_ctrl_c_keeps_the_finished_runs():
    calls = []

    def interrupted(x):
        calls.append(x)
        if len(calls) > 250:
            raise KeyboardInterrupt
        return x @ x

    solver = MetaSolver(n_runs=5, max_evals=100)
    with pytest.raises(KeyboardInterrupt):
        solver.fit(interrupted, [(0, 1)])
    assert [run.nfev for run in solver.runs_] == [100, 100]


@pytest.mark.parametrize("setting", ["n_runs", "max_evals", "n_jobs", "optimizer"])
def test_bad_settings_are_refused(setting):
    with pytest.raises(ValueError, match=setting):
        MetaSolver(**{setting: 0}).fit(PROBLEM)


def test_ctrl_c_in_the_first_run_keeps_its_best_point():
    values = []

    def impatient(x):
        if len(values) == 30:
            raise KeyboardInterrupt
        values.append(x @ x)
        return values[-1]

    solver = MetaSolver("de", n_runs=2, random_state=0)
    with pytest.raises(KeyboardInterrupt):
        solver.fit(impatient, [(-1, 1)] * 2)
    assert (solver.fun_, solver.runs_[0].nfev, solver.runs_[0].success) == (min(values), 30, False)


@pytest.mark.parametrize("random_state", [0, None])
def test_each_run_has_a_checkpoint(tmp_path, random_state):
    calls, options = [], {"max_evals": 30, "random_state": random_state, "resume": "trust"}

    def fit(n_runs):
        solver = MetaSolver("de", n_runs=n_runs, checkpoint=tmp_path / "run.db", **options)
        solver.fit(lambda x: calls.append(x) or x @ x, [(0, 1)])
        return [run.fun for run in solver.runs_]

    assert fit(2) == (values := fit(3))[:2]
    assert (len(calls), len(set(values))) == (90, 3)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["run.db", "run.db.2", "run.db.3"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", ["0_1", "0_2"])
def test_a_solver_that_a_release_pickled_still_opens_and_fits(release):
    sample = Path(__file__).parents[1] / "samples" / f"solver_{release}.pickle"
    solver, problem = pickle.loads(sample.read_bytes()), get_problem("classic/sphere", dim=2)
    stored = solver.fun_
    assert stored == pytest.approx(problem(solver.x_))
    assert clone(solver).fit(problem).fun_ == solver.fit(problem).fun_ == pytest.approx(stored)
