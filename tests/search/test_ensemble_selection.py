"""The pool and the ensembles, given fold models that the tests fit themselves."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification, make_friedman1, make_multilabel_classification
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge, RidgeClassifier
from sklearn.metrics import check_scoring, mean_absolute_error
from sklearn.model_selection import FixedThresholdClassifier, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.multiclass import OneVsRestClassifier
from sklearn.multioutput import MultiOutputClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils.estimator_checks import check_estimator

from skmeta.search import EnsembleClassifier, EnsembleRegressor
from skmeta.search.ensemble import _selection as selection
from skmeta.search.ensemble import check_averageable
from skmeta.search.ensemble._blends import BlendScorer
from skmeta.search.ensemble._formulas import FORMULAS
from skmeta.search.loop import Goal

NUMBERS = make_friedman1(120, 5, noise=1, random_state=0)
CLASSES = make_classification(120, 6, n_informative=4, flip_y=0.1, random_state=0)
CLASSES = CLASSES[0], np.array(["no", "yes"])[CLASSES[1]]
REGRESSORS = [Ridge(), KNeighborsRegressor(3), DecisionTreeRegressor(max_depth=4, random_state=0)]
TREE = DecisionTreeClassifier(min_samples_leaf=8, random_state=0)
CLASSIFIERS = [GaussianNB(), KNeighborsClassifier(7), TREE]


@pytest.fixture(autouse=True)
def few_picks(monkeypatch):
    monkeypatch.setattr(selection, "N_PICKS", 5)


class Job:
    def __init__(self, estimators, data, scoring=None, cv=None, weights=None, metric="score"):
        self.estimators, (self.X, self.y), self.weights = estimators, data, weights
        self.folds = list((cv or KFold(2)).split(self.X))
        self.scoring, self.metric = scoring, metric
        self.scorer = check_scoring(estimators[0], scoring)
        self.models = [self.fit_folds(row) for row in range(len(estimators))]
        self.scores = [self.score(models) for models in self.models]
        self.refitted_rows = []

    def fit_folds(self, row):
        return [clone(self.estimators[row]).fit(self.X[t], self.y[t]) for t, _ in self.folds]

    def held_out(self, fold):
        rows = self.folds[fold][1]
        params = {} if self.weights is None else {"sample_weight": self.weights[rows]}
        return self.X[rows], self.y[rows], params

    def score(self, models):
        parts = map(self.held_out, range(len(self.folds)))
        scores = [self.scorer(m, X, y, **kw) for m, (X, y, kw) in zip(models, parts, strict=True)]
        return np.mean([each[self.metric] if isinstance(each, dict) else each for each in scores])

    def pool(self, order=None, gone=()):
        sizes = [len(train) for train, _ in self.folds]
        goal = Goal(self.scoring, self.metric, None, None)
        blends = BlendScorer(self.held_out, len(sizes), self.scorer, self.scoring, goal)
        pool = selection.EnsemblePool(blends, sizes)
        for row in order or range(len(self.scores)):
            pool.offer(row, self.scores[row], None if row in gone else self.models[row])
        return pool

    def build(self, order=None, gone=(), refitted=None):
        def fit_again(row):
            self.refitted_rows.append(row)
            return self.fit_folds(row)

        selected = self.pool(order, gone).select(fit_again)
        self.chosen = [member.number for member in selected.members]
        return selected.as_estimator(self.estimators.__getitem__, refitted or {})

    def cross_validate(self, ensemble):
        """The ensemble's score when it is fitted afresh on each fold."""
        return self.score([clone(ensemble).fit(self.X[t], self.y[t]) for t, _ in self.folds])


def on_shifted_rows(estimator, X, y):
    return -mean_absolute_error(y, estimator.predict(X + 0.1))


@pytest.mark.parametrize(
    ("estimators", "data", "options"),
    [
        (REGRESSORS, NUMBERS, {}),
        (REGRESSORS, NUMBERS, {"scoring": "neg_median_absolute_error", "cv": TimeSeriesSplit(2)}),
        (REGRESSORS, NUMBERS, {"cv": ShuffleSplit(3, test_size=0.6, random_state=0)}),
        (REGRESSORS, NUMBERS, {"scoring": on_shifted_rows}),
        (REGRESSORS, NUMBERS, {"scoring": ["r2", "explained_variance"], "metric": "r2"}),
        (REGRESSORS, (NUMBERS[0], NUMBERS[1][:, None]), {}),
        (REGRESSORS, (NUMBERS[0], np.c_[NUMBERS[1], NUMBERS[0][:, 0] ** 2]), {}),
        (CLASSIFIERS, CLASSES, {"scoring": "neg_log_loss"}),
        (CLASSIFIERS, CLASSES, {"scoring": "roc_auc", "weights": np.arange(120) % 5}),
        ([RidgeClassifier(), *CLASSIFIERS], CLASSES, {"scoring": "roc_auc"}),
    ],
)
def test_selection_equals_one_that_cross_validates_every_blend(estimators, data, options):
    job = Job(estimators, data, **options)
    ensemble = job.build()
    ranked = np.argsort(job.scores)[::-1]

    def score(weights):
        members = [estimators[row] for row in ranked[weights > 0]]
        blend = clone(ensemble).set_params(estimators=members, weights=weights[weights > 0])
        return job.cross_validate(blend)

    counts = selection.greedy_counts(score, len(ranked), np.inf)
    expected = {row: n / counts.sum() for row, n in zip(ranked, counts, strict=True) if n}
    assert dict(zip(job.chosen, ensemble.weights, strict=True)) == expected
    assert not job.refitted_rows


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_equals_its_scorer(name):
    classify = name in ("accuracy", "neg_log_loss", "roc_auc")
    weights = None if name == "roc_auc" else np.arange(120) % 4
    estimators, data = (CLASSIFIERS, CLASSES) if classify else (REGRESSORS, NUMBERS)
    job = Job(estimators, data, name, weights=weights)
    pool = job.pool()
    members, blend = [estimators[each.number] for each in pool._members], [0.2, 0.5, 0.3]
    ensemble = EnsembleRegressor(members, blend)
    if classify:
        ensemble = EnsembleClassifier(members, blend, vote_by="predict_proba")
    formula = pool._blends._by_formula(pool._members, "predict_proba" if classify else "predict")
    assert formula(np.array(blend)) == pytest.approx(job.cross_validate(ensemble), rel=1e-12)


def test_greedy_picks_find_the_weights_that_cancel_errors():
    errors = np.array([1.0, -3.0, 50.0])
    counts = selection.greedy_counts(lambda weights: -abs(weights @ errors), 3, np.inf)
    assert counts.tolist() == [3, 1, 0]
    assert selection.greedy_counts(lambda w: -abs(w @ errors), 3, 0).tolist() == [1, 0, 0]


def test_predictions_are_the_weighted_mean_of_the_fold_models_and_the_refit():
    job = Job(REGRESSORS, NUMBERS, cv=TimeSeriesSplit(2))
    best, X = int(np.argmax(job.scores)), job.X
    refit = clone(REGRESSORS[best]).fit(*NUMBERS)
    ensemble = pickle.loads(pickle.dumps(job.build(refitted={best: refit})))
    expected = 0
    for row, weight in zip(job.chosen, ensemble.weights, strict=True):
        of_folds = (job.models[row][0].predict(X) + 2 * job.models[row][1].predict(X)) / 3
        expected += weight * (refit.predict(X) if row == best else of_folds)
    np.testing.assert_allclose(ensemble.predict(X), expected)
    assert ensemble.n_features_in_ == 5


@pytest.mark.parametrize("limit", [{"MAX_CANDIDATES": 3}, {"MAX_BYTES": 20_000}, {"MAX_BYTES": 1}])
def test_the_pool_is_bounded_and_the_same_in_any_order_and_after_a_resume(monkeypatch, limit):
    for name, value in limit.items():
        monkeypatch.setattr(selection, name, value)
    job = Job([*REGRESSORS, *(KNeighborsRegressor(k) for k in (1, 6, 20, 50))], NUMBERS)
    kept = [member.number for member in job.pool()._members]
    assert kept == np.argsort(job.scores)[::-1][: len(kept)].tolist()
    assert len(kept) == 1 if limit == {"MAX_BYTES": 1} else 1 < len(kept) <= 3
    expected = job.build().predict(job.X)
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(7).tolist()
        np.testing.assert_array_equal(job.build(order, order[:3]).predict(job.X), expected)
    assert job.refitted_rows


@pytest.mark.parametrize("estimators", [CLASSIFIERS, [RidgeClassifier(), LogisticRegression()]])
def test_classes_that_a_fold_lacks_keep_their_columns(estimators):
    y = np.r_[np.tile(["c", "d"], 20), np.tile(["b", "c", "d"], 20), np.tile(["a", "b"], 10)]
    X = (y[:, None] == np.array(list("abcd"))) + np.random.default_rng(0).normal(0, 0.05, (120, 4))
    job = Job(estimators, (X, y), cv=TimeSeriesSplit(2))
    ensemble = job.build(refitted={-1: clone(estimators[0]).fit(X, y)})
    assert ensemble.classes_.tolist() == list("abcd")
    assert ensemble.predict(X[:40]).tolist() == y[:40].tolist()
    support = getattr(ensemble, ensemble.vote_by)(X)
    assert (support[:, 0] <= support[:, 1:].min(axis=1)).all()
    assert support[y == "b", 1].min() > support[y != "b", 1].max()


def test_a_moved_threshold_is_kept():
    smooth = [GaussianNB(), LogisticRegression(), KNeighborsClassifier(15)]
    eager = [FixedThresholdClassifier(each, threshold=0.2) for each in smooth]
    job = Job(eager, CLASSES, "f1_macro")
    ensemble = job.build()
    votes = ensemble.weights_ @ [model.predict(job.X) == "yes" for model in ensemble.estimators_]
    clear = ~np.isclose(votes, 0.5)
    np.testing.assert_array_equal(ensemble.predict(job.X)[clear] == "yes", votes[clear] > 0.5)
    assert (ensemble.predict_proba(job.X)[votes > 0.5, 1] < 0.5).any()


@pytest.mark.parametrize("other", [KNeighborsClassifier(), OneVsRestClassifier(GaussianNB())])
def test_several_labels(other):
    X, Y = make_multilabel_classification(120, 8, n_classes=3, random_state=0)
    job = Job([TREE, other], (X, Y), "f1_micro")
    assert job.cross_validate(job.build()) >= max(job.scores)
    ensemble = EnsembleClassifier([TREE, other], [1, 3]).fit(X, Y)
    np.testing.assert_array_equal(ensemble.predict(X), ensemble.estimators_[1].predict(X))
    tree, second, both = (
        np.array(p)[:, :, 1].T if isinstance(p := model.predict_proba(X), list) else p
        for model in [*ensemble.estimators_, ensemble]
    )
    np.testing.assert_allclose(both, (tree + 3 * second) / 4)


def test_several_outputs_of_several_classes_are_scored_as_the_members_are():
    X = NUMBERS[0]
    job = Job([MultiOutputClassifier(TREE)], (X, (3 * X[:, :2]).astype(int)))
    assert job.cross_validate(job.build()) == job.scores[0]


def test_a_step_that_works_in_place_does_not_disturb_the_next_model():
    def members(copy):
        same = FunctionTransformer(lambda X: X)
        return [make_pipeline(same, StandardScaler(copy=copy), each) for each in REGRESSORS]

    in_place, copying = (Job(members(copy), NUMBERS).build() for copy in (False, True))
    np.testing.assert_allclose(in_place.predict(NUMBERS[0].copy()), copying.predict(NUMBERS[0]))


def test_single_precision_probabilities_sum_to_one():
    X, y = CLASSES[0].astype(np.float32), CLASSES[1]
    ensemble = EnsembleClassifier([LogisticRegression(), GaussianNB()]).fit(X, y)
    np.testing.assert_allclose(ensemble.predict_proba(X).sum(axis=1), 1, rtol=1e-14)


def test_rounding_never_carries_a_probability_above_one():
    ensemble = EnsembleClassifier([KNeighborsClassifier(1)] * 9).fit(*CLASSES)
    assert sum(ensemble.weights_.tolist(), start=np.float64(0)) > 1
    assert ensemble.predict_proba(CLASSES[0]).max() == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "ensemble",
    [EnsembleRegressor([Ridge()]), EnsembleClassifier([GaussianNB()], vote_by="predict_proba")],
)
def test_an_ensemble_passes_scikit_learns_checks(ensemble):
    check_estimator(ensemble)


def test_a_scorer_that_looks_inside_a_model_fails_at_the_first_candidate():
    job = Job([Ridge()], NUMBERS, lambda estimator, X, y: -abs(estimator.coef_).sum())
    with pytest.raises(AttributeError, match="given an average of models"):
        job.pool()


@pytest.mark.parametrize(
    ("estimators", "message"),
    [
        ([Ridge(), KMeans()], "is neither"),
        ([SVC(), SVC(kernel="precomputed")], "precomputed"),
        ([Ridge(), SVC()], "classifiers with regressors"),
        ([make_pipeline(StandardScaler(), PoissonRegressor())], "Name the metric"),
    ],
)
def test_what_cannot_be_averaged_is_refused(estimators, message):
    check_averageable([*CLASSIFIERS, make_pipeline(StandardScaler(), SVC())], None)
    check_averageable([PoissonRegressor()], "r2")
    with pytest.raises(ValueError, match=message):
        check_averageable(estimators, None)


@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        (EnsembleClassifier(CLASSIFIERS, [1, 2]), "each of the 3"),
        (EnsembleClassifier(CLASSIFIERS, [1, -1, 1]), "weights must be a number"),
        (EnsembleClassifier([SVC()], vote_by="predict_proba"), "vote_by must be one of"),
    ],
)
def test_bad_settings_are_refused(ensemble, message):
    with pytest.raises(ValueError, match=message):
        ensemble.fit(*CLASSES)
