import json
from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.model_selection import ParameterSampler
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from skmeta import spaces
from skmeta.engine import digest
from skmeta.search import Categorical, Integer, MetaSearchCV, Real

Space = partial(spaces.Space, digest=digest)


class Sampled:
    def __init__(self, draw):
        self.draw = draw

    def rvs(self, random_state=None):
        return self.draw(random_state)


def values_on_a_grid(source, n=600):
    space = Space({"p": source})
    return [space.decode(np.array([x])).params["p"] for x in (np.arange(n) + 0.5) / n * 2 - 1]


def exhaust(space):
    seen, rng = [], np.random.default_rng(0)
    while candidate := space.unseen_near(np.zeros(space.dim), set(seen), rng):
        seen.append(candidate)
    return [candidate.params for candidate in seen]


@pytest.mark.parametrize("source", [Integer(2, 4), stats.randint(2, 5), [4, 2, 3], range(2, 5)])
def test_integers_have_equal_cells_in_order_of_size(source):
    values = values_on_a_grid(source)
    assert values == [2] * 200 + [3] * 200 + [4] * 200
    assert {type(value) for value in values} == {int}


@pytest.mark.parametrize(
    "distribution", [stats.loguniform(1e-3, 10), stats.expon(), stats.poisson(4)]
)
def test_a_scipy_distribution_keeps_its_quantiles(distribution):
    expected = distribution.ppf((np.arange(50) + 0.5) / 50)
    np.testing.assert_allclose(values_on_a_grid(distribution, 50), expected)


def test_log_ranges_give_each_decade_the_same_room():
    assert Counter(np.floor(np.log10(values_on_a_grid(Real(0.01, 10, log=True))))) == {
        -2: 200,
        -1: 200,
        0: 200,
    }
    share = np.mean(np.array(values_on_a_grid(Integer(1, 1000, log=True))) <= 10)
    assert share == pytest.approx(np.log(10.5 / 0.5) / np.log(1000.5 / 0.5), abs=0.002)


def test_the_corners_give_the_ends_of_a_range_but_stay_inside_a_distribution():
    space = Space({"a": Real(0.1, 0.7, log=True), "b": stats.norm(), "c": stats.uniform()})
    low, high = (space.decode(np.full(3, corner)).params for corner in (-1.0, 1.0))
    assert (low["a"], high["a"]) == (0.1, 0.7)
    assert -5 < low["b"] < high["b"] < 5
    assert 0 < low["c"] < high["c"] < 1


def test_an_object_with_only_rvs_keeps_its_distribution():
    numbers = values_on_a_grid(Sampled(lambda rng: rng.exponential()))
    assert numbers == sorted(numbers)
    assert stats.kstest(numbers, "expon").statistic < 0.05
    shapes = values_on_a_grid(Sampled(lambda rng: (4,) if rng.rand() < 0.8 else (4, 2)))
    assert shapes.count((4,)) / 600 == pytest.approx(0.8, abs=0.04)
    table = stats.rv_discrete(values=([0.5, 1.5], [0.5, 0.5]))
    assert len(exhaust(Space({"p": table}))) == 2


@pytest.mark.parametrize(
    ("source", "mean"),
    [
        (stats.uniform([0.1, 2], 1), [0.6, 2.5]),
        (stats.randint([1, 5], np.array([4, 8])), [2, 6]),
        (stats.Uniform(a=[0, 1], b=2), [1, 1.5]),
        (stats.multivariate_normal([1, 2], 0.1), [1, 2]),
    ],
)
def test_a_distribution_of_arrays_gives_arrays(source, mean):
    assert np.mean(values_on_a_grid(source), axis=0).tolist() == pytest.approx(mean, abs=0.06)


def test_equal_arrays_are_one_choice():
    assert len(exhaust(Space({"p": stats.randint([1, 5], np.array([3, 8]))}))) == 6


def test_only_lists_of_numbers_are_ordered():
    space = {"a": [1, 0.5], "b": Categorical([1, 2]), "c": [None, 3], "d": [True, False]}
    assert Space(space).unordered.tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("space", "size"),
    [
        ({"p": [1, 1.0, True, "1", 1, np.int64(1)]}, 4),
        ({"p": [{0: 1}, {0: 1}, {0: 2}, (0, 1), [0, 1]]}, 4),
        ([{"p": [1, 2]}, {"p": Integer(2, 4)}, {}], 5),
        ({"p": Integer(1, 300, log=True)}, 300),
        ({"p": stats.bernoulli(0.999), "q": ["only"]}, 2),
    ],
)
def test_a_finite_space_gives_each_candidate_once(space, size):
    assert len(exhaust(Space(space))) == size


MIXED = Space(
    [
        {"a": Real(1e-3, 5, log=True), "b": Integer(-3, 40), "c": ["x", None, (1, 2)]},
        {"a": stats.norm(), "d": stats.geom(0.2), "e": [5, 1, 3], "f": ["fixed"]},
    ]
)
points = st.lists(st.floats(-1, 1), min_size=MIXED.dim, max_size=MIXED.dim).map(np.array)


@given(points, points)
def test_a_candidate_is_found_again_at_its_place(point, elsewhere):
    candidate = MIXED.decode(point)
    moved = MIXED.move(elsewhere, candidate)
    assert MIXED.decode(moved).codes == pytest.approx(candidate.codes, abs=1e-6)
    here, there = MIXED.snap(np.array([point, moved]))
    np.testing.assert_allclose(here, there, atol=1e-5)
    assert (
        np.isnan(here).tolist()
        == [False] + [bool(candidate.alternative)] * 3 + [not candidate.alternative] * 3
    )


def test_initial_params_are_completed():
    listed = SVC(C=3)
    space = Space({"model": [SVC(), listed], "a": Real(0, 4), "b": Integer(1, 9)})
    (candidate,) = space.initial_candidates({"model": SVC(C=3)}, {"a": "scale", "b": 2})
    assert candidate.params == {"model": listed, "a": 2.0, "b": 2}


def test_dimensions_work_in_scikit_learn_too():
    space = {"a": Real(1, 2), "b": Integer(1, 2), "c": Categorical([(1, 2), (3, 4)])}
    drawn = list(ParameterSampler(space, 30, random_state=0))
    assert len({params["a"] for params in drawn if 1 <= params["a"] <= 2}) == 30
    assert {params["b"] for params in drawn} == {1, 2}
    assert {params["c"] for params in drawn} == {(1, 2), (3, 4)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(1, 1), "high must be"),
        (lambda: Real(0, 1, log=True), "low must be"),
        (lambda: Real(0, np.inf), "high must be"),
        (lambda: Integer(0.5, 3), "low must be an integer"),
        (lambda: Integer(0, 3, log=True), "low must be an integer"),
        (lambda: Categorical([]), "at least one choice"),
        (lambda: Space({"kernel": "rbf"}), r"\['kernel'\] must be a list of choices"),
        (lambda: Space({"kernel": {"a", "b"}}), "must be a list of choices"),
        (lambda: Space({"C": 3}), r"such as \[3\]"),
        (lambda: Space({"C": stats.loguniform(0, 1)}), "no finite quantiles"),
        (lambda: Space({"C": stats.Uniform(a=1, b=0)}), "no finite quantiles"),
        (lambda: Space({"C": stats.uniform([0, 1], -1)}), "no finite quantiles"),
        (lambda: Space([]), "at least one dict"),
        (lambda: Space([[1]]), "must be a dict"),
    ],
)
def test_a_bad_space_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_random_state_is_drawn_from_as_it_is():
    drawn = Real(0, 1).rvs(3, random_state=np.random.RandomState(0))
    np.testing.assert_array_equal(drawn, np.random.RandomState(0).random_sample(3))


@pytest.mark.parametrize(
    ("variable", "frozen"),
    [
        (stats.Uniform(a=0.1, b=1), stats.uniform(0.1, 0.9)),
        (stats.exp(stats.Uniform(a=-3, b=0)), stats.loguniform(np.exp(-3), 1)),
        (2 * stats.Normal() + 1, stats.norm(1, 2)),
        (stats.truncate(stats.Normal(), 0, 1), stats.truncnorm(0, 1)),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]), stats.uniform(0, 2)),
    ],
)
def test_scipys_random_variables_keep_their_quantiles(variable, frozen):
    assert values_on_a_grid(variable, 6) == pytest.approx(values_on_a_grid(frozen, 6))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy has them from 1.16 on")
def test_scipys_discrete_variables_give_integers():
    values = values_on_a_grid(stats.Binomial(n=5, p=0.3), 20)
    assert values == values_on_a_grid(stats.binom(5, 0.3), 20)
    assert {type(value) for value in values} == {int}
    assert len(exhaust(Space({"p": stats.Binomial(n=3, p=0.5)}))) == 4


@pytest.mark.parametrize(
    ("kind", "arguments", "same"),
    [
        ("Float", {"low": 0.01, "high": 10, "log": True}, Real(0.01, 10, log=True)),
        ("Float", {"low": 0.1, "high": 0.5, "step": 0.1}, [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("Float", {"low": 1, "high": 3, "step": 1}, [1.0, 2.0, 3.0]),
        ("Float", {"low": 2, "high": 2}, [2.0]),
        ("Int", {"low": 1, "high": 99, "log": True}, Integer(1, 99, log=True)),
        ("Int", {"low": 10, "high": 40, "step": 10}, [10, 20, 30, 40]),
        ("Categorical", {"choices": [3, None, "a"]}, Categorical([3, None, "a"])),
    ],
)
def test_optunas_distributions_are_ranges(kind, arguments, same):
    source = getattr(pytest.importorskip("optuna.distributions"), f"{kind}Distribution")(
        **arguments
    )
    values = values_on_a_grid(source, 60)
    assert repr(values) == repr(values_on_a_grid(same, 60))
    space = Space({"p": source})
    for value in values[::7]:
        (candidate,) = space.initial_candidates({"p": value}, {})
        assert candidate.params == {"p": value}
        assert space.restore(space.record(candidate)) == candidate


def test_a_search_takes_other_libraries_ranges():
    optuna = pytest.importorskip("optuna.distributions")
    space = {"C": stats.Uniform(a=0.1, b=1), "degree": optuna.IntDistribution(1, 5, step=2)}
    search = clone(MetaSearchCV(SVC(), space, n_iter=12, cv=2, random_state=0))
    tried = search.fit(*load_iris(return_X_y=True)).cv_results_["params"]
    assert len({params["C"] for params in tried if 0.1 <= params["C"] <= 1}) > 8
    assert {params["degree"] for params in tried} == {1, 3, 5}


@pytest.mark.parametrize(
    ("source", "value"),
    [
        (np.arange(0.1, 1, 0.1), 0.3),
        (np.arange(0.1, 1, 0.1, dtype=np.float32), 0.7),
        (np.arange(-1, 1, 0.1), 0),
        (np.logspace(-5, 0, 6), 1e-5),
        ([None, 0.1 + 0.2], 0.3),
        (stats.uniform(0.7, 0.1), 0.8),
    ],
)
def test_initial_params_may_differ_by_rounding(source, value):
    (candidate,) = Space({"p": source}).initial_candidates({"p": value}, {})
    assert candidate.params["p"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("source", "value"),
    [(np.arange(0.1, 1, 0.1), 0.3001), ([1e-15, 1], 0), ([10**13], 10**13 + 1), (["a"], 1)],
)
def test_initial_params_may_not_differ_by_more(source, value):
    with pytest.raises(ValueError, match="must lie in"):
        Space({"p": source}).initial_candidates({"p": value}, {})


@given(points)
def test_a_record_restores_its_candidate(point):
    candidate = MIXED.decode(point)
    assert MIXED.restore(json.loads(json.dumps(MIXED.record(candidate)))) == candidate
    for name in "abde":
        expected = candidate.params.get(name, np.nan)
        assert MIXED.values(point[None], name)[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("before", "after", "kept"),
    [
        (Integer(1, 4), Integer(3, 9, log=True), [3, 4]),
        ([0.5, 2.0, 9.0], Real(0, 2), [0.5, 2.0]),
        (Integer(1, 3), [3, "a", 1.0], [3]),
        ([1, 1.0, True, None], Real(0, 2), [1.0]),
        ([(1, 2), None, np.inf, "a"], [np.inf, (3,), None, (1, 2)], [(1, 2), None, np.inf]),
        ([SVC(), SVC(C=2)], [SVC(C=3), SVC(C=2)], [SVC(C=2)]),
    ],
)
def test_a_changed_range_keeps_the_candidates_that_it_holds(before, after, kept):
    old, new = Space({"p": before}), Space([{"q": [0]}, {"p": after}])
    records = json.loads(json.dumps([old.record(each) for each in old._every_candidate()]))
    assert repr([each.params["p"] for each in map(new.restore, records) if each]) == repr(kept)


def test_the_nearest_candidate_has_the_estimators_own_settings():
    tree = DecisionTreeClassifier(min_samples_leaf=7, max_features=1.0)
    of_tree = {"m__min_samples_leaf": [1, 5, 20], "m__max_features": Integer(2, 6)}
    of_svc = {"m__C": Real(2, 9), "m__degree": Integer(1, 9), "m__gamma": Real(0, 1)}
    space = Space([{"m": [tree], **of_tree}, {"m": [SVC()], **of_svc}])
    own = Pipeline([("m", SVC())]).get_params()
    assert list(space.nearest(own).params.values())[1:] == [2.0, 3, 0.5]
    assert list(space.nearest(own, 0).params.values()) == [tree, 4, 5]
