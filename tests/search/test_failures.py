"""Fits that raise, hang or kill their process, and searches that end badly."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.exceptions import FitFailedWarning
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skmeta.search import MetaSearchCV, Real

pytestmark = pytest.mark.filterwarnings("ignore:One or more of the test scores")


def fragile(log):
    class Fragile(BaseEstimator):
        def __init__(self, kind="plain"):
            self.kind = kind

        def fit(self, X):
            with open(log, "a") as file:
                print(self.kind, file=file)
            if self.kind == "dies":
                os._exit(3)
            if self.kind == "hangs":
                time.sleep(600)

        def score(self, X):
            return len(self.kind)

    return Fragile()


def scores(search):
    results = search.cv_results_
    return dict(zip(results["param_kind"], results["mean_test_score"], strict=True))


def test_a_dead_worker_is_a_failed_fit_that_names_its_candidate(rows, tmp_path):
    space = {"kind": ["a", "dies", "bb"]}
    options = {"cv": [(np.arange(9), np.arange(9, 20))], "n_jobs": 2, "error_score": 9}
    search = MetaSearchCV(fragile(tmp_path / "log"), space, refit=False, **options)
    with pytest.warns(FitFailedWarning, match="(?s)1 fits failed.*The fit of kind=dies on fold 0"):
        search.fit(rows)
    assert scores(search) == {"a": 1, "dies": 9, "bb": 2}
    assert search.best_params_ == {"kind": "bb"}

    search.set_params(error_score="raise", batch_size=1, initial_params={"kind": "a"})
    with pytest.raises(RuntimeError, match="kind=dies"):
        search.fit(rows)
    assert scores(search)["a"] == 1


def test_a_hang_fails_with_one_job_and_is_tried_only_twice(rows, tmp_path):
    log, cv = tmp_path / "log", [(np.arange(9), np.arange(9, 20))]
    options = {"cv": cv, "refit": False, "checkpoint": tmp_path / "search.db", "resume": "trust"}
    search = MetaSearchCV(fragile(log), {"kind": ["a", "hangs"]}, fit_timeout=1, **options)
    for n_hangs in (1, 2, 2):
        with pytest.warns(FitFailedWarning, match="kind=hangs on fold 0 took more than 1 s"):
            search.fit(rows)
        assert log.read_text().count("hangs") == n_hangs
        assert search.best_params_ == {"kind": "a"}


CRASHING = """
import os, numpy as np
from sklearn.base import BaseEstimator
from skmeta.search import MetaSearchCV

class Model(BaseEstimator):
    def __init__(self, a=0):
        self.a = a
    def fit(self, X):
        if self.a == 3:
            os._exit(7)
    def score(self, X):
        return self.a

search = MetaSearchCV(Model(), {"a": range(5)}, cv=2, random_state=0, checkpoint="search.db")
results = search.fit(np.zeros((4, 1))).cv_results_
print(np.sort(results["mean_test_score"]).tolist())
"""


def test_what_twice_killed_the_main_process_is_skipped(tmp_path):
    command = [sys.executable, "-c", CRASHING]
    run = partial(subprocess.run, command, cwd=tmp_path, capture_output=True, text=True)
    assert [run().returncode, run().returncode] == [7, 7]
    third = run()
    assert third.stdout == "[0.0, 1.0, 2.0, 4.0, nan]\n"
    assert "a=3 on fold 0 has killed the main process twice" in third.stderr


@pytest.mark.filterwarnings("ignore:Scoring failed")
@pytest.mark.parametrize("where", ["fit", "score"])
def test_a_passing_failure_is_tried_again(bowl, bowl_search, rows, tmp_path, where):
    shortage = tmp_path / "shortage"

    def fail_if_short(*arguments):
        if shortage.exists():
            raise MemoryError
        return 1.0

    if where == "fit":
        bowl.on_fit = fail_if_short
    scoring = fail_if_short if where == "score" else None
    search = bowl_search(n_iter=4, error_score=0, scoring=scoring, checkpoint=tmp_path / "s.db")
    shortage.touch()
    for _ in range(3):
        with pytest.raises(ValueError, match=r"fits failed|none can win"):
            search.fit(rows)
        assert search.cv_results_["mean_test_score"].tolist() == [0] * 4
    shortage.unlink()
    assert search.fit(rows).cv_results_["mean_test_score"].all()


@pytest.mark.filterwarnings("ignore:Scoring failed")
@pytest.mark.parametrize("several", [False, True])
def test_a_failure_to_predict_does_not_win_by_its_error_score(several):
    X = np.arange(29.0)[:, None]
    metric = "neg_mean_squared_error"
    options = {"scoring": [metric, "r2"], "refit": metric} if several else {"scoring": metric}
    search = MetaSearchCV(KNeighborsRegressor(), {"n_neighbors": [3, 25]}, cv=3, **options)
    results = search.set_params(error_score=0).fit(X, X[:, 0]).cv_results_
    means = results[f"mean_test_{metric if several else 'score'}"]
    assert results["params"][means.argmax()] == {"n_neighbors": 25}
    assert search.best_params_ == {"n_neighbors": 3}


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_failures_on_some_folds_lift_no_candidate(bowl_search, rows):
    def scoring(model, X):
        if model.a == 2 and X[0, 0] > 0:
            raise ArithmeticError
        return -model.a

    search = bowl_search({"a": [1, 2]}, scoring=scoring, error_score=0).fit(rows)
    assert search.cv_results_["mean_test_score"].max() == -2 / 3
    assert (search.best_params_, search.best_score_) == ({"a": 1}, -1)


def test_a_callable_refit_is_not_shown_a_failure(bowl_search, rows):
    def highest(results):
        return np.argmax(results["mean_test_score"])

    with pytest.warns(FitFailedWarning):
        search = bowl_search({"kind": ["broken", "plain"]}, error_score=0, refit=highest).fit(rows)
    assert search.best_params_ == {"kind": "plain"}


@pytest.mark.parametrize("culprit", ["callback", "fit", "refit"])
def test_an_error_leaves_the_finished_candidates(bowl, bowl_search, rows, culprit):
    def fail_after_eight(_):
        if len(bowl.fits) == 8 * 3:
            raise LookupError("on purpose")

    search = bowl_search(error_score="raise", refit=True, n_iter=8 if culprit == "refit" else 20)
    if culprit == "callback":
        search.set_params(callback=fail_after_eight)
    else:
        bowl.on_fit = fail_after_eight
    with pytest.raises(LookupError, match="on purpose"):
        search.fit(rows)
    assert len(search.cv_results_["params"]) == 8
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()


def test_data_go_to_each_worker_once(tmp_path):
    log = tmp_path / "log"

    class Tracked(list):
        def __reduce__(self):
            return arrive, (list(self),)

    def arrive(items):
        with open(log, "a") as file:
            print(os.getpid(), file=file)
        return items

    space, X = {"p": Real(1, 3)}, Tracked([[float(i)] for i in range(30)])
    search = MetaSearchCV(KNeighborsRegressor(), space, n_iter=16, cv=2, racing=True, n_jobs=2)
    search.fit(X, np.arange(30.0))
    arrivals = log.read_text().split()
    assert 1 <= len(arrivals) == len(set(arrivals)) <= 2


def test_workers_start_without_numba():
    code = "import sys, skmeta.search.loop._fitter; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_a_worker_that_dies_in_a_shared_step_holds_up_no_other(tmp_path):
    def die_once(X):
        try:
            (tmp_path / "died").mkdir()
        except FileExistsError:
            return X
        os._exit(3)

    X, cv = np.arange(30.0)[:, None], [(np.arange(20), np.arange(20, 30))]
    pipeline = Pipeline([("step", FunctionTransformer(die_once)), ("model", KNeighborsRegressor())])
    search = MetaSearchCV(pipeline, {"model__n_neighbors": [1, 2, 3, 4]}, cv=cv, n_jobs=2)
    with pytest.warns(FitFailedWarning, match="1 fits failed out of a total of 4"):
        search.fit(X, X[:, 0])
