"""What users of other search libraries ran into, and what steers and stops a search."""

import random
import subprocess
import sys
import time
import warnings

import joblib
import numpy as np
import pytest
from scipy.stats import uniform
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.metrics import accuracy_score
from sklearn.model_selection import GroupKFold, KFold, LeaveOneGroupOut
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted

from skmeta import MetaSearchCV
from skmeta.optimizers import DE, list_optimizers
from skmeta.search import Integer, Real

C = {"C": Real(1e-3, 1e3, log=True)}


def tried(search):
    return search.cv_results_["params"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("sizes", [[(4,), (4, 2), (8, 2)], [(4, 2), (8, 2)]])
def test_a_choice_may_be_a_tuple(iris, sizes):
    space = {"hidden_layer_sizes": sizes}
    search = MetaSearchCV(MLPClassifier(max_iter=2, random_state=0), space, cv=2).fit(*iris)
    assert sorted(search.cv_results_["param_hidden_layer_sizes"]) == sizes
    assert search.best_estimator_.hidden_layer_sizes == search.best_params_["hidden_layer_sizes"]
    assert search.best_estimator_.hidden_layer_sizes in sizes


def test_two_numbers_are_two_choices(iris):
    search = MetaSearchCV(KNeighborsClassifier(), {"n_neighbors": [3, 9]}, cv=2).fit(*iris)
    assert sorted(search.cv_results_["param_n_neighbors"]) == [3, 9]


@pytest.mark.parametrize("optimizer", list_optimizers())
def test_no_candidate_is_paid_for_twice(bowl, bowl_search, rows, optimizer):
    bowl_search({"a": [1, 2, 3], "kind": ["x", "y"]}, n_iter=50, optimizer=optimizer).fit(rows)
    assert len(bowl.fits) == 6 * 3
    assert len({fit[:3] for fit in bowl.fits}) == 6


@pytest.mark.parametrize("optimizer", ["auto", DE(pop_size=20)])
def test_n_iter_counts_distinct_candidates(bowl, bowl_search, rows, optimizer):
    space = {"a": Integer(0, 10), "b": Integer(0, 10)}
    search = bowl_search(space, n_iter=103, optimizer=optimizer, cv=2).fit(rows)
    assert len(bowl.fits) == 103 * 2
    assert len({fit[:2] for fit in bowl.fits}) == len(tried(search)) == 103


def test_overlapping_alternatives_end_when_all_is_tried(bowl_search, rows):
    search = bowl_search([{"a": [1, 2, 3]}, {"a": [2, 3, 4]}, {"b": [1]}, {}]).fit(rows)
    expected = [{"a": 1}, {"a": 2}, {"a": 3}, {"a": 4}, {"b": 1}, {}]
    assert sorted(tried(search), key=str) == expected
    assert search.cv_results_["param_a"].mask.sum() == 2


def test_the_first_population_has_its_rows(iris):
    search = MetaSearchCV(SVC(), C, optimizer=DE(pop_size=8), n_iter=8, cv=2).fit(*iris)
    assert {len(column) for column in search.cv_results_.values()} == {8}
    assert (
        search.best_estimator_.C
        == search.best_params_["C"]
        == tried(search)[search.best_index_]["C"]
    )
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()


def test_ranks_cover_the_whole_search(iris):
    search = MetaSearchCV(SVC(), C, optimizer=DE(pop_size=5), n_iter=15, cv=2, random_state=0)
    results = search.fit(*iris).cv_results_
    means, ranks = results["mean_test_score"], results["rank_test_score"]
    assert ranks.tolist() == [1 + np.sum(means > mean) for mean in means]
    assert ranks[search.best_index_] == 1 < ranks.max()


def toward(a):
    return lambda model, X, y=None: -abs(model.a - a)


@pytest.mark.parametrize(
    "scoring",
    [
        {"low": toward(0.2), "high": toward(0.8)},
        lambda model, X: {"low": toward(0.2)(model, X), "high": toward(0.8)(model, X)},
    ],
)
def test_the_named_metric_steers(bowl_search, rows, scoring):
    for options, best in [({"refit": "high"}, 0.8), ({"steer_by": "low"}, 0.2)]:
        search = bowl_search({"a": Real(0, 1)}, scoring=scoring, n_iter=24, **options).fit(rows)
        assert np.sort(abs(search.cv_results_["param_a"] - best))[4] < 0.03
        assert hasattr(search, "best_score_") == ("refit" in options)
    for refit in (False, lambda results: 0):
        with pytest.raises(
            ValueError, match=r"Nothing says which of the metrics \['low', 'high'\]"
        ):
            bowl_search(scoring=scoring, refit=refit).fit(rows)
    with pytest.raises(ValueError, match="refit must be set to a scorer key"):
        bowl_search(scoring=scoring, refit=True).fit(rows)


@pytest.mark.parametrize("cv", [GroupKFold(3), LeaveOneGroupOut()])
def test_groups_reach_the_splitter(bowl, bowl_search, rows, cv):
    groups = np.arange(30) % 6
    bowl_search(cv=cv, n_iter=2).fit(rows, groups=groups)
    assert len(bowl.fits) == 2 * cv.get_n_splits(groups=groups)
    for fit in bowl.fits:
        assert set(np.bincount(groups[np.array(fit[3], int)], minlength=6)) == {0, 5}


def test_weights_follow_their_rows(bowl, bowl_search, rows):
    bowl_search(n_iter=2, refit=True).fit(rows, sample_weight=rows[:, 0] + 100)
    assert [len(fit[4]) for fit in bowl.fits] == [20] * 6 + [30]
    assert all((fit[4] - 100).tolist() == fit[3] for fit in bowl.fits)


@pytest.mark.parametrize("as_generator", [False, True])
def test_all_candidates_share_their_folds(bowl, bowl_search, rows, as_generator):
    cv = KFold(3, shuffle=True, random_state=np.random.RandomState(0))
    bowl_search(cv=cv.split(rows) if as_generator else cv).fit(rows)
    assert len(bowl.fits) == 48
    assert len({tuple(fit[3]) for fit in bowl.fits}) == 3


@pytest.mark.parametrize("batch_size", [None, 1])
def test_a_bad_candidate_neither_ends_the_search_nor_wins(iris, batch_size):
    space = {"max_depth": [-1, 2, 4]}
    search = MetaSearchCV(DecisionTreeClassifier(), space, cv=2, batch_size=batch_size)
    search.set_params(initial_params={"max_depth": -1})
    with pytest.warns(FitFailedWarning, match="2 fits failed"), pytest.warns(match="non-finite"):
        results = search.fit(*iris).cv_results_
    assert np.isnan(results["mean_test_score"][0])
    assert results["rank_test_score"][0] == 3
    assert search.best_params_["max_depth"] > 0


def test_a_flattering_error_score_does_not_win(bowl_search, rows):
    with pytest.warns(FitFailedWarning):
        search = bowl_search({"kind": ["broken", "plain"]}, error_score=0).fit(rows)
    assert search.cv_results_["mean_test_score"].max() == 0
    assert search.best_params_ == {"kind": "plain"}


def test_failure_everywhere_is_an_error(bowl_search, rows):
    with pytest.raises(ZeroDivisionError, match="on purpose"):
        bowl_search({"kind": ["broken", "plain"]}, error_score="raise").fit(rows)
    with pytest.raises(ValueError, match="All the 48 fits failed"):
        bowl_search({"kind": ["broken"], "a": Real(0, 1)}).fit(rows)
    with pytest.warns(match="non-finite"), pytest.raises(ValueError, match="none can win"):
        bowl_search(scoring=lambda model, X: np.nan).fit(rows)


def test_failures_steer_the_search_away(bowl_search, rows):
    space = {"a": Real(0, 1), "b": Real(0, 1), "kind": ["broken", "plain"]}
    with warnings.catch_warnings(action="ignore"):
        search = bowl_search(space, n_iter=40, error_score=0).fit(rows)
    assert np.sum(search.cv_results_["param_kind"][10:] == "broken") <= 4


@pytest.mark.parametrize("seed", [lambda: 7, lambda: np.random.default_rng(7)])
def test_one_seed_fixes_everything(bowl_search, rows, seed):
    first = tried(bowl_search(random_state=seed()).fit(rows))
    np.random.random(), random.random()  # noqa: NPY002
    assert tried(bowl_search(random_state=seed()).fit(rows)) == first
    assert tried(bowl_search(random_state=8).fit(rows)) != first


@pytest.mark.parametrize("seed", [7, None])
def test_global_random_state_is_left_alone(bowl_search, rows, seed):
    def states():
        return joblib.hash((np.random.get_state(), random.getstate()))  # noqa: NPY002

    before = states()
    bowl_search({"a": uniform()}, random_state=seed).fit(rows)
    assert states() == before


@pytest.mark.parametrize("racing", [False, True])
def test_results_do_not_depend_on_the_workers(iris, racing):
    def results(n_jobs, backend="loky"):
        search = MetaSearchCV(SVC(), C, n_iter=14, cv=3, n_jobs=n_jobs, random_state=0)
        search.set_params(scoring=lambda model, X, y: accuracy_score(y, model.predict(X)))
        with joblib.parallel_config(backend):
            search.set_params(racing=racing).fit(*iris)
        return {key: column for key, column in search.cv_results_.items() if "time" not in key}

    alone = results(1)
    for workers in [(2,), (-1,), (2, "threading")]:
        np.testing.assert_equal(results(*workers), alone)


def test_a_fitted_search_loads_in_a_new_process(iris, tmp_path):
    search = MetaSearchCV(SVC(), C, n_iter=4, cv=2, n_jobs=2).fit(*iris)
    joblib.dump((search, iris[0]), tmp_path / "search")
    code = "from joblib import *; s, X = load('search'); dump((s.predict(X), s.cv_results_), 'out')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    np.testing.assert_equal(
        joblib.load(tmp_path / "out"), (search.predict(iris[0]), search.cv_results_)
    )


def test_a_named_optimizer_runs_as_itself(bowl_search, rows, monkeypatch):
    proposed, propose = [], DE.propose
    monkeypatch.setattr(
        DE, "propose", lambda self: proposed.append(propose(self).copy()) or proposed[-1]
    )
    search = bowl_search(optimizer=DE(pop_size=8), n_iter=24, batch_size=3).fit(rows)
    settings = [[params["a"], params["b"]] for params in tried(search)]
    np.testing.assert_allclose(settings, (np.vstack(proposed) + 1) / 2)


def test_the_default_search_closes_in(bowl_search, rows):
    space = [{"a": Real(0, 1), "b": Real(0, 1), "kind": ["x", "y", "z"]}, {"a": Real(0.6, 1)}]
    best = bowl_search(space, n_iter=40).fit(rows).best_params_
    assert np.hypot(best["a"] - 0.3, best["b"] - 0.7) < 0.06


@pytest.mark.parametrize("optimizer", ["auto", "de"])
def test_initial_params_come_first_and_exactly(bowl_search, rows, optimizer):
    trusted = [{"a": 0.1 * k, "b": 1 / 3} for k in range(10)]
    search = bowl_search(initial_params=[*trusted, trusted[0], {"a": 1}], optimizer=optimizer)
    assert tried(search.fit(rows))[:11] == [*trusted, {"a": 1.0, "b": 0.5}]
    assert len(tried(search)) == 16


def test_racing_drops_the_hopeless_and_marks_them(bowl, bowl_search, rows):
    search = bowl_search(racing=True, cv=5, n_iter=40, return_train_score=True).fit(rows)
    results = search.cv_results_
    dropped, folds = results["dropped"], [results[f"split{k}_test_score"] for k in range(5)]
    assert len(bowl.fits) == results["n_folds"].sum() < 0.8 * 200
    np.testing.assert_array_equal(results["n_folds"], np.isfinite(folds).sum(axis=0))
    np.testing.assert_array_equal(dropped, results["n_folds"] < 5)
    for column in ("mean_test_score", "std_test_score", "mean_train_score"):
        np.testing.assert_array_equal(dropped, np.isnan(results[column]))
    assert results["rank_test_score"][dropped].min() > results["rank_test_score"][~dropped].max()
    assert search.best_score_ > -0.003

    # NumPy's argmax would pick the first NaN.
    search.set_params(refit=lambda results: np.argmax(results["mean_test_score"])).fit(rows)
    assert search.best_index_ == np.nanargmax(results["mean_test_score"])


def test_max_time_bounds_a_huge_budget(bowl, bowl_search, rows):
    bowl.on_fit = lambda model: time.sleep(0.01)
    search = bowl_search(n_iter=10**9, max_time=0.2, refit=True).fit(rows)
    assert 1 <= len(tried(search)) <= 7
    assert len(bowl.fits) < 3 * 8
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()


def test_max_time_stops_workers_without_a_warning(bowl, bowl_search, rows):
    bowl.on_fit = lambda model: time.sleep(0.01)
    with joblib.parallel_config("threading"):
        search = bowl_search(n_iter=10**9, max_time=1e-3, n_jobs=2).fit(rows)
    assert 1 <= len(tried(search)) < 8
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_patience_counts_candidates_since_the_best(bowl_search, rows):
    search = bowl_search(n_iter=500, patience=7, batch_size=1).fit(rows)
    assert len(tried(search)) == search.best_index_ + 1 + 7


def test_a_callback_sees_the_best_and_can_stop(bowl_search, rows):
    states = []
    search = bowl_search(batch_size=2, callback=lambda s: states.append(s) or len(states) == 5)
    search.fit(rows)
    assert [state.n_candidates for state in states] == [2, 4, 6, 8, 10]
    assert len(tried(search)) == 10
    seen, results = [each for state in states for each in state.candidates], search.cv_results_
    assert [each.index for each in seen] == list(range(10))
    assert [each.params for each in seen] == tried(search)
    assert [each.score for each in seen] == results["mean_test_score"].tolist()
    assert [each.fold_scores[2] for each in seen] == results["split2_test_score"].tolist()
    assert (states[-1].best_score, states[-1].best_params) == (
        search.best_score_,
        search.best_params_,
    )


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ({}, [8, 4, 2]),
        ({"max_time": 1e6, "batch_size": 6}, [6, 6, 2]),
        ({"max_time": 1e6}, [1] * 14),
    ],
)
def test_a_callback_is_called_after_each_batch(bowl_search, rows, options, sizes):
    states = []
    bowl_search(n_iter=14, callback=states.append, **options).fit(rows)
    assert [len(state.candidates) for state in states] == sizes


def test_progress_shows_the_best_score(bowl_search, rows, capsys):
    bowl_search().fit(rows)
    assert capsys.readouterr() == ("", "")
    search = bowl_search(verbose=1).fit(rows)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "16/16" in last
    assert f"best={search.best_score_:.6g}" in last


def test_more_verbosity_prints_a_line_a_fit(bowl_search, rows, capsys):
    search = bowl_search({"a": [0.5]}, verbose=3).fit(rows)
    lines, score = capsys.readouterr().out.splitlines(), search.cv_results_["split1_test_score"][0]
    assert len(lines) == 3
    assert lines[1].startswith(f"[CV 2/3] END a=0.5; score={score:.3f} total time=")


def test_ctrl_c_keeps_the_finished_candidates(bowl, bowl_search, rows):
    search = bowl_search(refit=True)
    whole = tried(search.fit(rows))

    def interrupt(model):
        if len(bowl.fits) == 3 * 9 + 1:
            raise KeyboardInterrupt

    bowl.fits, bowl.on_fit = [], interrupt
    with pytest.raises(KeyboardInterrupt):
        search.fit(rows)
    assert tried(search) == whole[:9]
    assert search.best_score_ == search.cv_results_["mean_test_score"].max()
    with pytest.raises(NotFittedError):
        check_is_fitted(search)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_iter": 0}, "n_iter must be"),
        ({"n_iter": None}, "max_time or patience must end"),
        ({"fit_timeout": 0}, "fit_timeout must be"),
        ({"resume": "thrust"}, "Did you mean 'trust'"),
        ({"ensemble": None}, "ensemble must be"),
        ({"batch_size": 0}, "batch_size must be"),
        ({"patience": 1.5}, "patience must be"),
        ({"max_time": -1}, "max_time must be"),
        ({"racing": "yes"}, "racing must be"),
        ({"callback": 3}, "callback must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"cv": []}, "at least one split"),
        ({"optimizer": "jaed"}, "Did you mean 'jade'"),
        ({"steer_by": "f1"}, "steer_by needs several metrics"),
        ({"initial_params": {"a": 2}}, "initial_params must lie in"),
        ({"initial_params": {"aa": 1}}, "Did you mean 'a'"),
        ({"space": [{"a": [1]}, {"knid": ["x"]}]}, "did you mean 'kind'"),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(bowl, bowl_search, rows, options, message):
    with pytest.raises(ValueError, match=message):
        bowl_search(**options).fit(rows)
    assert not bowl.fits
