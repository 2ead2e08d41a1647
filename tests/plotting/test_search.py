import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import loguniform, uniform
from sklearn.base import BaseEstimator

from skmeta.plotting._search import (
    plot_parameter_importance,
    plot_pareto_front,
    plot_search_history,
    plot_search_parameters,
)
from skmeta.search import MetaSearchCV, Real


class Model(BaseEstimator):
    def __init__(self, strong=1.0, idle=0.0, kind="good"):
        self.strong, self.idle, self.kind = strong, idle, kind

    def fit(self, X):
        if self.kind == "broken":
            raise RuntimeError
        return self

    def score(self, X):
        return -abs(np.log10(self.strong)) - 5 * (self.kind == r"$\poor$")


def fitted(space, **options):
    search = MetaSearchCV(Model(), space, n_iter=30, cv=3, random_state=0, **options)
    with warnings.catch_warnings(action="ignore"):
        return search.fit(np.zeros((6, 1)))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def search():
    return fitted({"strong": loguniform(1e-3, 1e3), "idle": uniform()})


def importances(search):
    ax = plot_parameter_importance(search)
    names = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(names, [bar.get_width() for bar in ax.patches], strict=True))


def test_history_shows_every_score_and_the_best_so_far(search):
    ax = plt.subplots()[1]
    assert plot_search_history(search, ax=ax) is ax
    means = search.cv_results_["mean_test_score"]
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), np.c_[1:31, means])
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), np.maximum.accumulate(means))


def test_dropped_and_failed_candidates_are_marked_apart():
    search = fitted({"strong": Real(0.1, 10), "kind": ["good", "broken"]}, racing=True)
    results = search.cv_results_
    marks = {line.get_label(): line.get_xdata() - 1 for line in plot_search_history(search).lines}
    np.testing.assert_array_equal(marks["dropped"], np.flatnonzero(results["dropped"]))
    assert set(results["param_kind"][marks["failed"]]) == {"broken"}


def test_each_parameter_has_a_panel_on_its_own_scale(search):
    idle, strong, _ = plot_search_parameters(search).axes
    assert (idle.get_xlabel(), idle.get_xscale(), strong.get_xscale()) == ("idle", "linear", "log")
    expected = np.c_[search.cv_results_["param_strong"], search.cv_results_["mean_test_score"]]
    np.testing.assert_array_equal(strong.collections[0].get_offsets(), expected)


def test_importance_finds_the_parameter_that_matters(search):
    shares = importances(search)
    assert shares["strong"] > 0.85
    assert sum(shares.values()) == pytest.approx(1)


def test_a_parameter_gets_no_credit_for_its_alternative():
    search = fitted([{"kind": [kind], "idle": Real(0, 1)} for kind in ("good", r"$\poor$")])
    search_with_gaps = fitted([{"kind": ["good"], "idle": Real(0, 1)}, {"kind": [r"$\poor$"]}])
    assert importances(search)["kind"] > 0.9
    assert importances(search_with_gaps)["kind"] > 0.9
    plot_search_parameters(search_with_gaps).canvas.draw()  # The dollar signs stay text.


def test_bad_input_is_refused(search):
    with pytest.raises(ValueError, match="must be a fitted MetaSearchCV"):
        plot_search_history(MetaSearchCV(Model(), {}))
    with pytest.raises(ValueError, match="metric must be one of score"):
        plot_search_history(search, metric="f1")
    with pytest.raises(ValueError, match="more than one value"):
        plot_search_parameters(fitted({}))


def test_the_pareto_front_and_the_limits_are_drawn(search):
    scoring = {"low": lambda m, X: -m.strong - m.idle, "high": lambda m, X: m.strong}
    options = {"scoring": scoring, "refit": "high", "limits": {"high": (None, 0.7)}}
    traded = fitted({"strong": Real(0, 1), "idle": Real(0, 1)}, steer_by=list(scoring), **options)
    results, ax = traded.cv_results_, plot_pareto_front(traded, x="high")
    outside, front, best = (line.get_xydata() for line in ax.lines)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mean test high", "mean test low")
    assert front[:, 0].tolist() == sorted(results["mean_test_high"][traded.pareto_index_])
    assert outside[:, 0].min() > 0.7 >= best[0, 0] == traded.best_score_
    assert plot_search_history(traded, metric="high").lines[0].get_ydata()[-1] == traded.best_score_
    with pytest.raises(ValueError, match="several names in steer_by"):
        plot_pareto_front(search)


def test_a_flattering_error_score_is_not_drawn_as_the_best():
    failing = fitted({"kind": ["good", "broken"], "strong": [5, 10]}, error_score=0)
    assert plot_search_history(failing).lines[0].get_ydata()[-1] == failing.best_score_ < 0
