import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_friedman1
from sklearn.ensemble import (
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
    VotingRegressor,
)
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC, SVR

from skmeta.search import Integer, Real
from skmeta.search.defaults import TimedStartingPoints, default_space, starting_points
from skmeta.search.defaults._portfolio import SOURCES, Size, _learnt, seconds_per_round
from skmeta.search.defaults._translation import SETUP_ROUNDS
from skmeta.spaces import Space

X, y = make_friedman1(500, random_state=0)
BOOSTER = HistGradientBoostingRegressor()


def starts(estimator, space=None, X=X, y=y, seconds=None):
    """With ``seconds``, those that come before any has been timed."""
    space = Space(default_space(estimator, X, y) if space is None else space)
    if seconds is None:
        return [point.params for point in starting_points(estimator, space, X, y)]
    timed = TimedStartingPoints(estimator, space, X, y)
    return [point.params for point in iter(lambda: timed.next(seconds, 1), None)]


def learnt(name, task="regression", n_rows="500"):
    return _learnt()["portfolios"][name][task][n_rows]


def rows(n):
    """Data of which only the size matters."""
    return {"X": np.broadcast_to(0.0, (n, 10)), "y": np.broadcast_to(0.0, n)}


@pytest.mark.parametrize("package", ["lightgbm", "xgboost"])
@pytest.mark.parametrize("task", ["Classifier", "Regressor"])
def test_the_default_space_holds_the_learnt_portfolio_unchanged(package, task):
    name = {"lightgbm": "LGBM", "xgboost": "XGB"}[package] + task
    model = getattr(pytest.importorskip(package), name)()
    target = y > y.mean() if task == "Classifier" else y
    wanted = learnt(package, "classification" if task == "Classifier" else "regression", "5000")
    found = starts(model, X=np.tile(X, (10, 1)), y=np.tile(target, 10))
    assert [{name: point[name] for name in wanted[0]} for point in found] == wanted


def test_every_learnt_portfolio_is_used_and_has_both_tasks_and_its_timings():
    portfolios, timings = _learnt()["portfolios"], _learnt()["seconds"]
    assert {source.portfolio for source in SOURCES.values()} == set(portfolios)
    for source in SOURCES.values():
        assert set(portfolios[source.portfolio]) == {"classification", "regression"}
        assert not source.rounds or sum(timings[source.timings or source.portfolio])


@pytest.mark.parametrize(
    "kind",
    [
        *(HistGradientBoostingClassifier, HistGradientBoostingRegressor),
        *(GradientBoostingClassifier, GradientBoostingRegressor),
        *(RandomForestClassifier, RandomForestRegressor),
        *(ExtraTreesClassifier, ExtraTreesRegressor),
        *(SVC, SVR),
    ],
)
def test_the_first_point_can_be_fitted(kind):
    model = kind()
    target = np.digitize(y, [12, 16]) if is_classifier(model) else y
    points = starts(model, X=X[:100], y=target[:100], seconds=1e-3)
    assert (
        model.set_params(**points[0]).fit(X[:100], target[:100]).score(X[:100], target[:100]) > 0.3
    )


@pytest.mark.parametrize("model", [BOOSTER, SVR()])
def test_the_first_point_beats_the_defaults_on_a_table_that_it_was_not_learnt_from(model):
    X, y = make_friedman1(1500, noise=1, random_state=1)
    first = starts(model, X=X[:300], y=y[:300])[0]
    tuned, plain = (clone(model).set_params(**params) for params in (first, {}))
    tuned.set_params(**{"random_state": 0} if "random_state" in tuned.get_params() else {})
    scores = [each.fit(X[:300], y[:300]).score(X[300:], y[300:]) for each in (tuned, plain)]
    assert scores[0] > scores[1]


def reach(point):
    return point["learning_rate"] * point["max_iter"]


def test_less_time_gives_fewer_rounds_with_larger_steps():
    full = starts(BOOSTER)[0]
    assert starts(BOOSTER, seconds=1e3)[0] == full
    points = [starts(BOOSTER, seconds=seconds)[0] for seconds in np.geomspace(1e-4, 10, 30)]
    n_rounds = [point["max_iter"] for point in points]
    assert n_rounds == sorted(n_rounds)
    assert n_rounds[0] == 10
    assert len(set(n_rounds)) > 4
    for point in points:
        assert point["learning_rate"] == 0.3 or reach(point) == pytest.approx(reach(full))


def simulate(time_left, slowness, space=None, n_fits=3):
    """The points of a search on a slower or faster machine, and whether each was finished."""
    source, size = SOURCES["sklearn: HistGradientBoosting*"], Size(5_000, 10, 1)
    per_round = slowness * seconds_per_round(source, learnt("lightgbm", n_rows="5000")[0], size)
    timed = TimedStartingPoints(BOOSTER, Space(space or default_space(BOOSTER)), **rows(5_000))
    points = []
    while point := timed.next(time_left / n_fits, n_fits):
        seconds = per_round * (point.params.get("max_iter", 100) + SETUP_ROUNDS)
        can_end = n_fits * seconds <= time_left
        points.append((point.params, n_fits * seconds if can_end else 0))
        time_left -= seconds * (n_fits if can_end else 1)
        timed.learn(point, seconds)
    return points


@pytest.mark.parametrize("n_fits", [1, 3, 5])
@pytest.mark.parametrize("slowness", [0.3, 0.6, 1, 1.3, 2])
def test_the_first_point_is_finished_with_much_of_the_time_on_any_machine(slowness, n_fits):
    time_left = 0.7 * n_fits
    points = simulate(time_left, slowness, n_fits=n_fits)
    leaves = learnt("lightgbm", n_rows="5000")[0]["num_leaves"]
    longest = max(seconds for params, seconds in points if params["max_leaf_nodes"] == leaves)
    assert longest > 0.4 * time_left


@pytest.mark.parametrize("space", [None, {"max_leaf_nodes": Integer(2, 99)}])
def test_with_time_enough_each_point_comes_once_and_whole(space):
    assert [point for point, _ in simulate(1e3, 1, space)] == starts(BOOSTER, space, **rows(5_000))


def test_a_point_is_not_repeated_for_a_few_more_rounds():
    leaves = [point["max_leaf_nodes"] for point, _ in simulate(1, 0.8)]
    assert len(set(leaves)) == len(leaves) > 1


def test_a_point_waits_for_its_timing_while_the_others_go_ahead():
    timed = TimedStartingPoints(BOOSTER, Space(default_space(BOOSTER)), **rows(5_000))
    running = list(iter(lambda: timed.next(1, 1), None))
    assert len(running) == len(timed) == 4
    timed.learn(running[0], 0.01)
    assert timed.next(0.99, 1).params["max_iter"] > 3 * running[0].params["max_iter"]


def test_more_rows_or_classes_leave_time_for_fewer_rounds():
    def n_rounds(n_rows, n_classes):
        model, y = HistGradientBoostingClassifier(), np.arange(n_rows) % n_classes
        return starts(model, X=rows(n_rows)["X"], y=y, seconds=6)[0]["max_iter"]

    assert n_rounds(5_000, 2) > n_rounds(50_000, 2) > n_rounds(50_000, 10)


def test_trees_follow_the_number_of_rows():
    leaves = [starts(BOOSTER, **rows(n))[0]["max_leaf_nodes"] for n in (5_000, 20_000)]
    assert leaves[1] == 2 * leaves[0]
    assert {point["min_samples_leaf"] for point in starts(BOOSTER, **rows(40))} == {2}


def test_the_learning_rate_makes_up_for_rounds_that_are_fixed_or_clipped():
    full, rates = starts(BOOSTER)[0], {"learning_rate": Real(1e-3, 1, log=True)}
    fixed = starts(clone(BOOSTER).set_params(max_iter=80), rates)[0]
    clipped = starts(BOOSTER, rates | {"max_iter": Integer(10, 80)})[0]
    assert clipped == fixed | {"max_iter": 80}
    assert reach(clipped) == pytest.approx(reach(full))


def test_the_rounds_make_up_for_a_learning_rate_that_is_fixed():
    model = clone(BOOSTER).set_params(learning_rate=0.01)
    (point, *_), full = starts(model, {"max_iter": Integer(1, 10_000)}), starts(BOOSTER)[0]
    assert point["max_iter"] == pytest.approx(reach(full) / 0.01, abs=1)


def test_counts_and_fractions_are_converted():
    forest, first = RandomForestRegressor(), learnt("random forest")[0]
    share, n_rows = first["max_features"], first["min_samples_leaf"]
    other_forms = {"max_features": Integer(1, 10), "min_samples_leaf": Real(1e-4, 0.5)}
    assert starts(forest, other_forms)[0] == pytest.approx(
        {"max_features": round(10 * share), "min_samples_leaf": n_rows / 500}
    )
    assert starts(forest, {"max_features": [1, "sqrt", 0.01]})[0] == {"max_features": "sqrt"}


def test_a_default_of_none_becomes_no_limit():
    forest, space = RandomForestRegressor(), {"min_samples_leaf": Integer(1, 9)}
    assert starts(forest, space | {"max_depth": Integer(2, 20)})[0]["max_depth"] == 20
    assert starts(forest, space | {"max_depth": [2, None, 20]})[0]["max_depth"] is None


def test_aliases_and_penalties_outside_the_portfolio():
    xgboost, first = pytest.importorskip("xgboost"), learnt("xgboost")[0]
    space = {"eta": Real(1e-3, 1), "n_estimators": Integer(1, 999), "gamma": stats.uniform(0, 5)}
    point = starts(xgboost.XGBRegressor(), space)[0]
    assert point["eta"] == pytest.approx(first["learning_rate"])
    assert point["gamma"] < 1e-4


def test_xgboost_still_reads_none_as_the_rounds_and_the_rate_that_are_assumed():
    model = pytest.importorskip("xgboost").XGBRegressor(n_jobs=1)
    booster = clone(model).fit(X[:5], y[:5]).get_booster()
    tree = json.loads(booster.save_config())["learner"]["gradient_booster"]["tree_train_param"]
    found = {"n_estimators": booster.num_boosted_rounds(), "learning_rate": float(tree["eta"])}
    assert found == pytest.approx(SOURCES["xgboost: XGB*"].implicit)
    first, rate = learnt("xgboost")[0], starts(model, {"eta": Real(1e-3, 1)})[0]["eta"]
    assert 100 * rate == pytest.approx(first["n_estimators"] * first["learning_rate"])


def test_catboost_starts_under_its_aliases_and_makes_up_for_its_default_rounds():
    model = pytest.importorskip("catboost").CatBoostRegressor(verbose=0, allow_writing_files=False)
    first = learnt("catboost", n_rows="2000")[0]
    assert starts(model)[0] == first
    point = starts(model, {"eta": Real(1e-3, 1), "max_depth": Integer(1, 10)})[0]
    n_rounds = model.set_params(thread_count=1, **point).fit(X[:5, :1], y[:5]).tree_count_
    assert point["max_depth"] == first["depth"]
    assert n_rounds * point["eta"] == pytest.approx(first["iterations"] * first["learning_rate"])


@pytest.mark.parametrize(
    ("sizes", "wanted"),
    [(Integer(8, 128), 34), ([(8,), (34, 34), (40,)], (40,)), ([8, 30, 128], 30)],
)
def test_a_network_starts_with_one_layer_of_the_nearest_width(sizes, wanted):
    assert learnt("mlp", n_rows="1500")[0]["hidden_layer_sizes"] == 34
    assert starts(MLPRegressor(), {"hidden_layer_sizes": sizes})[0]["hidden_layer_sizes"] == wanted


@pytest.mark.parametrize(("max_iter", "growth"), [(1, 10), (50, 4), (200, 1), (1000, 1)])
def test_a_network_with_fewer_epochs_takes_larger_steps(max_iter, growth):
    point = starts(MLPRegressor(max_iter=max_iter), {"learning_rate_init": Real(1e-5, 1)})[0]
    rate = learnt("mlp", n_rows="1500")[0]["learning_rate_init"]
    assert point["learning_rate_init"] == pytest.approx(growth * rate)


@pytest.mark.parametrize(("model", "is_sized"), [(BOOSTER, True), (SVR(), False)])
def test_only_points_with_rounds_claim_to_fit_into_the_time(model, is_sized):
    timed = TimedStartingPoints(model, Space(default_space(model)), X, y)
    assert timed.is_sized(timed.next(1, 1)) == is_sized


def test_an_svm_starts_in_the_units_of_its_data():
    wide = dict.fromkeys(("C", "gamma", "epsilon"), Real(1e-12, 1e12, log=True))
    plain, scaled = starts(SVR(), wide)[0], starts(SVR(), wide, X=100 * X, y=7 * y)[0]
    factors = {name: scaled[name] / plain[name] for name in wide}
    assert factors == pytest.approx({"C": 7, "epsilon": 7, "gamma": 1e-4})
    assert starts(SVR(), wide, X=sparse.csr_array(X))[0] == pytest.approx(plain)


def test_alternatives_take_turns():
    pipeline = Pipeline([("model", Ridge())])
    space = [
        {"model": [Ridge()], "model__alpha": Real(0.1, 1)},
        {"model": [SVR()], "model__C": Real(1e-3, 1e3)},
        {"model": [BOOSTER], "model__max_features": Real(0.1, 1)},
    ]
    models = [point["model"] for point in starts(pipeline, space)]
    assert [type(model) for model in models[:4]] == [SVR, HistGradientBoostingRegressor] * 2
    assert models[1] is BOOSTER


def test_models_side_by_side_start_together():
    first = starts(VotingRegressor([("a", BOOSTER), ("b", SVR())]))[0]
    assert first == {
        f"{name}__{key}": value
        for name, model in [("a", BOOSTER), ("b", SVR())]
        for key, value in starts(model)[0].items()
    }


def test_there_are_none_where_the_portfolio_says_nothing():
    assert starts(Ridge()) == []
    assert starts(SVR(kernel="linear")) == []
    assert starts(BOOSTER, {"max_bins": [15, 255]}) == []
    assert starts(make_pipeline(TfidfVectorizer(), SVR()), X=["one two"] * 500) == []


def test_nothing_is_fitted():
    calls = []
    pipeline = make_pipeline(FunctionTransformer(calls.append), SVR())
    assert starts(pipeline, {"svr__gamma": Real(1e-3, 1)})
    assert not calls


def spans(low, high):
    numbers = st.integers(low, high) if isinstance(low, int) else st.floats(low, high)
    kind = Integer if isinstance(low, int) else Real
    ends = st.lists(numbers, min_size=2, max_size=2, unique=True).map(sorted)
    return ends.map(lambda pair: kind(*pair)) | st.lists(numbers, min_size=1, max_size=3)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.fixed_dictionaries(
        {"max_iter": spans(1, 2000)},
        optional={
            "learning_rate": spans(1e-4, 1.0),
            "max_depth": spans(1, 30),
            "max_leaf_nodes": spans(2, 500),
            "l2_regularization": spans(0.0, 10.0),
            "loss": st.just(["absolute_error", "squared_error"]),
        },
    ),
    st.integers(2, 10**6),
    st.none() | st.floats(1e-6, 1e6),
)
def test_points_are_distinct_and_lie_in_any_space(ranges, n_rows, seconds):
    points = starts(BOOSTER, ranges, seconds=seconds, **rows(n_rows))
    assert len({repr(point) for point in points}) == len(points) > 0
    for point in points:
        assert point.keys() == ranges.keys()
        for name, values in ranges.items():
            if isinstance(values, list):
                assert point[name] in values
            else:
                assert values.low <= point[name] <= values.high
                assert type(point[name]) is type(values.low)
