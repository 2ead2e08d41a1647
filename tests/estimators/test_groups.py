"""Several rows for each subject, with and without ``groups``."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GroupKFold, cross_validate

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.estimators._identifier import fit_identifier, is_known
from skmeta.estimators._subjects import _clusters, find_subjects
from skmeta.estimators.inputs import Rows, Table, fit_encoder, intraclass_correlation
from skmeta.estimators.ridge import N_GROUP_FOLDS, solve_ridge

REGRESSORS = [
    DNMRegressor(max_iter=150, random_state=0),
    ELMRegressor(200, max_evals=10, random_state=0),
]


def subjects(n_subjects, seed, kind="equal"):
    rng = np.random.default_rng(seed)
    traits, subject = rng.normal(size=(n_subjects, 5)), np.arange(5 * n_subjects) // 5
    level = traits[:, 0] + traits[:, 1] + rng.normal(0, 0.6, n_subjects)
    X = traits[subject]
    if "rounded" in kind:
        X = np.round(2 * X) / 2
    if "jitter" in kind:
        X = X + rng.normal(0, 0.02, X.shape)
    if "visits" in kind:
        X = np.column_stack([X, rng.normal(size=len(X))])
    return X, level[subject] + rng.normal(0, 0.1, len(X)), subject


def customers(seed):
    X, y, customer = subjects(160, seed)
    X = pd.DataFrame(X + np.random.default_rng(seed).normal(0, 0.3, X.shape)).add_prefix("x")
    return X.assign(id=[f"c{seed}-{k}" for k in customer]), y[::5].repeat(5) > 0, customer


@pytest.mark.parametrize("model", REGRESSORS, ids=["DNM", "ELM"])
@pytest.mark.parametrize("kind", ["equal", "visits", "rounded visits", "jitter visits"])
def test_repeated_subjects_are_not_learnt_by_heart(model, kind):
    # The best possible score is 0.84, or 0.82 after rounding.
    assert model.fit(*subjects(160, 0, kind)[:2]).score(*subjects(300, 1, kind)[:2]) > 0.75


@pytest.mark.parametrize(
    ("n_subjects", "n_visits", "n_traits", "jitter", "n_varying", "is_recognised"),
    [
        (100, 30, 5, 0, 1, True),
        (40, 20, 5, 0.02, 1, True),
        (300, 2, 5, 0.02, 0, True),
        (100, 8, 20, 0.4, 0, True),
        (100, 10, 2, 0, 8, True),
        (50, 20, 5, 0.25, 0, False),
    ],
)
def test_subjects_are_found_and_recognised_unless_they_overlap(
    n_subjects, n_visits, n_traits, jitter, n_varying, is_recognised
):
    rng, subject = np.random.default_rng(0), np.arange(2 * n_subjects).repeat(n_visits)
    traits, effect = rng.normal(size=(2 * n_subjects, n_traits)), rng.normal(size=2 * n_subjects)
    both = np.c_[rng.normal(traits[subject], jitter), rng.normal(size=(len(subject), n_varying))]
    (X, X_new), subject = np.split(both, 2), subject[subject < n_subjects]
    y = rng.normal(X[:, 0] + effect[subject], 0.1)
    rows, table = Rows(X, y[:, None], np.full(len(y), 1 / len(y))), Table(X, [None] * X.shape[1])
    found = find_subjects(table, rows, np.arange(X.shape[1]), True, rng)
    assert adjusted_rand_score(subject, found.group) > 0.8
    assert max(found.columns) < n_traits
    identifier = fit_identifier(X, found, rng)
    assert (identifier is not None) == is_recognised
    if is_recognised:
        assert is_known(identifier, X).mean() > 0.95
        assert is_known(identifier, X_new).mean() < 0.05
        assert not is_known(identifier, X * np.nan).any()


def test_a_rounded_trait_is_not_taken_for_an_identifier():
    rng, subject = np.random.default_rng(0), np.arange(2000) // 20
    X = np.c_[rng.normal(size=(100, 3)).round(1)[subject], rng.normal(size=(2000, 5))]
    rows = Rows(X, rng.normal(size=(100, 1))[subject], np.full(2000, 1 / 2000))
    assert find_subjects(Table(X, [None] * 8), rows, np.arange(8), False, rng).columns == [0, 1, 2]


def test_known_subjects_are_still_predicted_from_their_other_visits():
    X, y, _ = subjects(100, 0, "visits")
    is_held_out = np.arange(500) % 5 == 0
    model = ELMRegressor(200, max_evals=10, random_state=0).fit(X[~is_held_out], y[~is_held_out])
    assert model.identifier_["columns"] == [0, 1, 2, 3, 4]
    errors = [1 - m.score(X[is_held_out], y[is_held_out]) for m in (model, model.fallback_)]
    assert errors[0] < errors[1] / 2


def test_a_serial_number_identifies_known_subjects_and_is_not_extrapolated():
    rng = np.random.default_rng(0)
    X, y, subject = subjects(600, 0)
    X = np.c_[rng.normal(X, 0.5), subject]
    is_training = (subject < 300) & (np.arange(3000) % 5 > 0)
    is_later = (subject < 300) & ~is_training
    model = DNMRegressor(max_iter=60, max_evals=20, random_state=0)
    model.fit(X[is_training], y[is_training])
    assert model.identifier_["columns"] == [5]
    assert model.score(X[is_later], y[is_later]) > 0.8  # Without it, 0.68 at best
    assert model.score(X[1500:], y[1500:]) > 0.6
    assert_array_equal(model.predict(X[1500:]), model.predict(X[1500:] * [1, 1, 1, 1, 1, 1000]))


def growth_study(n_subjects=60):
    """Ten weighings of each animal. Time hides the animals' own levels in the target."""
    rng, animal = np.random.default_rng(0), np.arange(n_subjects).repeat(10)
    time, diet = np.tile(np.arange(10), n_subjects), 3 * animal // n_subjects
    expected = time + 0.3 * diet
    y = expected + rng.normal(0, 0.6, n_subjects)[animal] + rng.normal(0, 0.1, len(animal))
    return pd.DataFrame({"animal": animal, "time": time, "diet": diet}), y, expected


@pytest.mark.parametrize("model", REGRESSORS, ids=["DNM", "ELM"])
@pytest.mark.parametrize("kind", [int, "category"])
def test_an_identifier_is_found_behind_a_trend_in_time(model, kind):
    X, y, expected = growth_study()
    X, is_new = X.astype({"animal": kind}), (X["animal"] % 3 == 1).to_numpy()
    model.fit(X[~is_new], y[~is_new])
    assert model.identifier_["columns"] == [0]
    # Giving a new animal its neighbour's level would be 0.6 off.
    assert np.std(model.predict(X[is_new]) - expected[is_new]) < 0.4


def test_subjects_are_found_when_they_differ_in_slope_more_than_in_level():
    rng, subject = np.random.default_rng(0), np.arange(24).repeat(50)
    X = np.c_[rng.normal(size=(24, 3))[subject], rng.normal(size=1200)]
    y = rng.normal(rng.normal(size=24)[subject] * (X[:, 3] + 0.4), 0.1)[:, None]
    assert intraclass_correlation(y, subject) < 0.2
    rows = Rows(X, y, np.full(1200, 1 / 1200))
    found = find_subjects(Table(X, [None] * 4), rows, np.arange(4), True, rng)
    assert adjusted_rand_score(subject, found.group) == 1


def test_a_jagged_effect_with_a_trend_is_no_identifier():
    rng = np.random.default_rng(0)
    age, x = rng.integers(18, 48, 600), rng.normal(size=600)
    y = rng.normal(0.3 * age + 2 * (age % 5 == 0) + x, 0.3)
    assert REGRESSORS[1].fit(np.c_[age, x], y).identifier_ is None


def test_a_missing_identifier_keeps_its_meaning():
    X, y, _ = growth_study()
    is_missing = np.arange(len(y)) % 7 == 0
    X["animal"] = X["animal"].mask(is_missing).astype("category")
    model = REGRESSORS[1].fit(X, y + 3 * is_missing)
    assert model.identifier_["columns"] == [0]
    assert np.mean((model.predict(X) - y)[is_missing]) == pytest.approx(3, abs=0.3)


def test_a_dnm_of_fixed_size_does_not_learn_groups_behind_a_trend_by_heart():
    rng, subject = np.random.default_rng(0), np.arange(240).repeat(12)
    X = np.c_[rng.normal(size=(240, 4))[subject], np.tile(np.arange(12), 240)]
    y = rng.normal(X[:, 4] + rng.normal(size=240)[subject], 0.2)
    model = REGRESSORS[0].fit(X[:480], y[:480], groups=subject[:480])
    assert np.std(model.predict(X[480:]) - X[480:, 4]) < 0.5


def test_the_design_effect_is_moultons():
    subject, rng = np.arange(2000).repeat(5), np.random.default_rng(0)
    X, levels = rng.normal(size=(2, 2000, 1))[:, subject]
    residuals, trend = rng.normal(levels), np.tile(np.arange(5.0), 2000)[:, None]
    rows = Rows(X, 10 * trend + residuals, np.full(10_000, 1e-4), subject)
    assert rows.n_independent(residuals) == pytest.approx(10_000 / (1 + 4 * 0.5), rel=0.05)


@pytest.mark.parametrize("cls", [DNMRegressor, ELMRegressor])
@pytest.mark.parametrize("n_groups", [3, 1000])
def test_growth_holds_out_whole_groups(cls, n_groups):
    X, y, subject = subjects(1000, 0, "jitter")
    model = cls(max_evals=20, random_state=0).fit(X, y, groups=subject % n_groups)
    error = 1 - model.score(*subjects(300, 1)[:2])
    assert model.trainer_ == "growth"
    assert error < 0.25
    assert model.loss_ > 0.75 * error


@pytest.mark.parametrize("cls", [DNMClassifier, ELMClassifier])
def test_an_identifier_helps_with_known_customers_and_does_not_harm_new_ones(cls):
    (X, y, _), (X_new, y_new, _) = customers(0), customers(1)
    known = np.arange(800) % 5 == 0
    model = cls(8 if cls is DNMClassifier else 100, max_evals=10, random_state=0).fit(
        X[~known], y[~known]
    )
    assert model.identifier_["columns"] == [5]
    assert model.score(X[known], y[known]) > 0.95
    assert model.score(X_new, y_new) > 0.78
    mixed = pd.concat([X_new[:9], X[:9]]).iloc[np.argsort(np.arange(18) % 9)]
    one_by_one = np.vstack([model.predict_proba(mixed[k : k + 1]) for k in range(18)])
    assert_allclose(pickle.loads(pickle.dumps(model)).predict_proba(mixed), one_by_one, atol=1e-6)
    if cls is DNMClassifier:
        assert model.to_circuit().score(X_new, y_new) > 0.7


def test_a_category_that_fixes_all_other_features_is_still_learnt():
    X, y, subject = subjects(100, 0)
    X = pd.DataFrame(X).add_prefix("x").assign(id=[f"s{k}" for k in subject])
    known = slice(0, 500, 5)
    model = ELMRegressor(50, optimizer=None, random_state=0)
    assert model.fit(X.drop(X.index[known]), np.delete(y, known)).score(X[known], y[known]) > 0.97


def test_with_groups_an_identifier_is_ignored_and_labels_may_be_anything():
    X, y, customer = customers(0)
    model = ELMClassifier(30, optimizer=None, random_state=0)
    expected = model.fit(X, y, groups=X.id).predict_proba(X)
    assert model.identifier_ is None
    assert model.feature_importances_[5] == 0
    assert_array_equal(
        model.fit(X[::-1], y[::-1], groups=list(X.id[::-1])).predict_proba(X), expected
    )
    for bad, message in [
        (customer[1:], r"shape \(800,\)"),
        (np.where(customer, customer, np.nan), "missing"),
    ]:
        with pytest.raises(ValueError, match=f"groups must .*{message}"):
            model.fit(X, y, groups=bad)


@pytest.mark.parametrize("model", REGRESSORS, ids=["DNM", "ELM"])
@pytest.mark.parametrize("n_sites", [1, 2])
def test_very_few_groups_still_give_a_good_model(model, n_sites):
    X, site = np.random.default_rng(0).normal(size=(1200, 3)), np.arange(1200) % n_sites
    y = X[:, 0] + np.sin(2 * X[:, 1])
    model.fit(X[:600], (y + site - site.mean())[:600], groups=site[:600])
    assert model.score(X[600:], y[600:]) > 0.85


def test_routed_groups_reach_the_splitter_and_the_estimator():
    X, y, customer = customers(0)
    model = ELMClassifier(20, optimizer=None, random_state=0)
    options = {"cv": GroupKFold(2), "return_estimator": True}
    with sklearn.config_context(enable_metadata_routing=True):
        results = cross_validate(model, X, y, params={"groups": customer}, **options)
    assert [each.feature_importances_[5] for each in results["estimator"]] == [0, 0]


def test_target_encoding_does_not_see_a_rows_group():
    rng, group = np.random.default_rng(0), np.arange(30_000) // 150
    table = Table((group // 2.0)[:, None], [np.arange(100).astype(str).astype(object)])
    y = rng.normal(size=200)[group, None]
    rows = Rows(table.values, y, np.full(30_000, 1 / 30_000), group)
    encoded = fit_encoder(table, rows, None, rng)[1].X[:, -1]
    assert np.corrcoef(encoded, y[:, 0])[0, 1] < 0.4  # With its own group, about 0.7


@given(st.lists(st.integers(0, 8), min_size=2, max_size=200), st.integers(2, 5))
def test_folds_keep_groups_whole_and_none_is_empty(labels, n_folds):
    group, rng = np.array(labels), np.random.default_rng(0)
    fold = Rows(None, rng.random((len(group), 1)), None, group).folds(n_folds, rng)
    assert len(set(zip(group, fold, strict=True))) == len(set(labels))
    assert set(fold) == set(range(min(n_folds, len(set(labels)))))


def test_the_grouped_ridge_error_equals_refitting_without_each_fold():
    rng = np.random.default_rng(0)
    X, T, weight = (
        rng.normal(3, 1, (60, 4)),
        rng.normal(size=(60, 2)),
        rng.dirichlet(np.full(60, 5)),
    )
    rows = Rows(X, T, weight, rng.integers(12, size=60))
    fold, held_out = rows.folds(N_GROUP_FOLDS, np.random.default_rng(0)), np.empty_like(T)
    for out in fold == np.arange(N_GROUP_FOLDS)[:, None]:
        share = weight * ~out / weight[~out].sum()
        held_out[out] = Ridge(0.03).fit(X, T, share).predict(X[out])
    ridge = solve_ridge(np.asarray, 4, rows, l2=0.03)
    assert ridge.error == pytest.approx(weight @ np.square(held_out - T).mean(axis=1))
    assert_allclose(ridge.coef.T, Ridge(0.03).fit(X, T, weight).coef_)


@given(st.integers(0, 99), st.integers(1, 6), st.sampled_from([3, 10, 1e6]))
def test_independent_rows_get_no_groups(seed, n_columns, n_values):
    rng = np.random.default_rng(seed)
    X = rng.integers(n_values, size=(300, n_columns)) / n_values
    y = X.sum(axis=1, keepdims=True) + rng.normal(0, 0.1, (300, 1))
    rows = Rows(X, y, np.full(300, 1 / 300))
    table = Table(X, [None] * n_columns)
    assert find_subjects(table, rows, np.arange(n_columns), True, rng) is None


def test_a_chance_elbow_among_few_clusters_is_no_sign_of_subjects():
    rng = np.random.default_rng(0)
    samples = (rng.normal(size=(60, 3)) @ rng.normal(size=(3, 5)) for _ in range(200))
    assert sum(_clusters(X, rng) is not None for X in samples) <= 1


def test_correlated_rounded_measurements_are_no_subjects():
    rng = np.random.default_rng(0)
    size = rng.lognormal(3, 1, 2000).round() * (rng.random(2000) > 0.2)
    X = np.column_stack([size, (2 * size + (size > 0) * rng.integers(2, size=2000))])
    rows = Rows(X / X.std(axis=0), size[:, None] % 2, np.full(2000, 1 / 2000))
    assert find_subjects(Table(X, [None] * 2), rows, np.arange(2), False, rng) is None
