"""Importances, wide tables, feature crosses and counts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.inspection import partial_dependence
from sklearn.metrics import mean_poisson_deviance

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.estimators._losses import PoissonLoss
from skmeta.estimators._screening import screen_inputs
from skmeta.estimators.dnm._kernels import LANES, POISSON, block_loss
from skmeta.estimators.inputs import Rows

each_regressor = pytest.mark.parametrize(
    "model",
    [
        DNMRegressor(max_iter=150, max_evals=20, random_state=0),
        ELMRegressor(max_evals=20, random_state=0),
    ],
    ids=["DNM", "ELM"],
)


@each_regressor
@pytest.mark.parametrize("n_rows", [400, 1000])
def test_importances_are_in_the_users_columns_and_follow_the_effects(model, n_rows):
    rng = np.random.default_rng(0)
    plan, (x, noise) = rng.integers(8, size=n_rows), rng.normal(size=(2, n_rows))
    X = pd.DataFrame({"noise": noise, "plan": np.array(list("abcdefgh"))[plan], "x": x, "same": 1})
    model.fit(X, 3 * x + 2 * (plan % 2) + rng.normal(0, 0.1, n_rows))
    assert_allclose(model.feature_importances_, [0, 0.25, 0.75, 0], atol=0.04)
    assert model.feature_importances_.sum() == pytest.approx(1)
    curve = partial_dependence(model, X[:50], ["x"], grid_resolution=5)
    assert np.polyfit(curve["grid_values"][0], curve["average"][0], 1)[0] == pytest.approx(3, 0.05)


@pytest.mark.parametrize(
    "model", [DNMClassifier(max_iter=60, max_comparators=None), ELMClassifier(100)]
)
def test_selectors_find_the_columns_that_matter_only_together(model):
    X = np.random.default_rng(0).normal(size=(300, 5))
    y, model = X[:, 1] * X[:, 3] > 0, clone(model).set_params(max_evals=10, random_state=0)
    for selector in (SelectFromModel(model), RFE(model, n_features_to_select=2, step=2)):
        assert selector.fit(X, y).get_support(indices=True).tolist() == [1, 3]


def test_screening_keeps_trends_bends_and_partners_and_all_of_many_weak_inputs():
    rng = np.random.default_rng(0)
    X, weight = rng.normal(size=(400, 150)), np.full(400, 1 / 400)
    y = X[:, 5] + X[:, 20] ** 2 + X[:, 5] * X[:, 90]
    kept = screen_inputs(Rows(X, y[:, None], weight), rng)
    assert {5, 20, 90} <= set(kept)
    assert len(kept) < 25
    assert len(screen_inputs(Rows(X, X.mean(axis=1, keepdims=True), weight), rng)) == 150


@each_regressor
def test_a_wide_table_is_learnt_from_the_columns_that_matter(model):
    X = np.random.default_rng(0).normal(size=(600, 300))
    y = np.sin(X[:, 7]) + X[:, 100] + X[:, 100] * X[:, 250]
    assert model.fit(X[:300], y[:300]).score(X[300:], y[300:]) > 0.85
    assert model.feature_importances_[[7, 100, 250]].sum() > 0.9


@pytest.mark.parametrize("cls", [DNMRegressor, ELMClassifier])
def test_pairs_of_categories_that_interact_are_crossed(cls):
    rng = np.random.default_rng(0)
    shop, day, other = rng.integers([[20], [10], [4]], size=(3, 6000))
    X = pd.DataFrame({"other": other, "shop": [f"s{k}" for k in shop], "day": day})
    y = rng.integers(2, size=(20, 10))[shop, day]
    model = cls(max_evals=20, random_state=0)
    model.set_params(**{"max_iter": 12} if cls is DNMRegressor else {}).fit(X[:5000], y[:5000])
    assert model.crosses_[0]["columns"] == [1, 2]
    assert model.score(X[5000:], y[5000:]) > 0.97
    assert model.feature_importances_[0] < 0.1
    unseen = X[:3].assign(day=[3.5, np.nan, 99])
    with_cross, model.crosses_ = model._predict_outputs(unseen), model.crosses_[1:]
    assert_allclose(with_cross, model._predict_outputs(unseen))


def test_a_numeric_code_gets_an_offset_for_each_value():
    rng = np.random.default_rng(0)
    code, x = rng.integers(150, size=3000), rng.normal(size=3000)
    X, y = np.c_[x, code], x + rng.normal(size=150)[code]
    model = DNMRegressor(max_iter=30, max_evals=20, random_state=0).fit(X[:2500], y[:2500])
    assert [cross["columns"] for cross in model.crosses_] == [[1]]
    assert model.score(X[2500:], y[2500:]) > 0.95


@each_regressor
@pytest.mark.parametrize(("n_rows", "level"), [(400, 0), (1500, -1.5), (1000, 6)])
def test_counts_get_positive_means_near_the_true_ones(model, n_rows, level):
    rng = np.random.default_rng(0)
    X = rng.uniform(-1.5, 1.5, (2 * n_rows, 3))
    mean = np.exp(level + X[:, 0] + np.sin(2 * X[:, 1]))
    model = clone(model).set_params(loss="poisson").fit(X[:n_rows], rng.poisson(mean[:n_rows]))
    truth, predicted = mean[n_rows:], model.predict(X[n_rows:])
    constant = np.full(n_rows, truth.mean())
    assert mean_poisson_deviance(truth, predicted) < 0.08 * mean_poisson_deviance(truth, constant)
    far = model.predict(1e6 * X[:50])
    assert ((far > 0) & np.isfinite(far)).all()


@each_regressor
def test_a_poisson_loss_takes_several_targets_and_refuses_what_are_no_counts(model):
    X, model = np.linspace(0, 2, 60)[:, None], clone(model).set_params(loss="poisson")
    Y = np.exp(X * [1, -1] + [5, 0])
    assert_allclose(model.fit(X, Y).predict(X), Y, rtol=0.05)
    for y, message in [(X[:, 0] - 1, "non-negative y"), (0 * X[:, 0], "positive sum")]:
        with pytest.raises(ValueError, match=message):
            model.fit(X, y)
    with pytest.raises(ValueError, match="Did you mean 'poisson'"):
        model.set_params(loss="poison").fit(X, Y)


def test_the_poisson_kernel_equals_the_deviance_and_its_gradient():
    rng = np.random.default_rng(0)
    v, y, weight = rng.normal(size=LANES), rng.poisson(1, LANES), np.full(LANES, 1 / LANES)
    V = np.float32([v])
    loss = block_loss(V, np.float32([y]), np.float32(weight), POISSON)
    assert loss == pytest.approx(mean_poisson_deviance(y, np.exp(v)), rel=1e-5)
    assert loss == pytest.approx(PoissonLoss().reported(v[:, None], y[:, None], weight), rel=1e-5)
    assert_allclose(
        V[0], approx_fprime(v, lambda v: mean_poisson_deviance(y, np.exp(v))), atol=1e-5
    )


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (DNMRegressor(max_iter=5), "fixed size"),
        (ELMRegressor(10, max_evals=5), "scales"),
        (ELMRegressor(10, max_evals=5, tune="weights"), "weights"),
        (ELMRegressor(10, optimizer=None), "random"),
    ],
)
def test_the_trainer_is_named(model, name):
    assert model.fit(np.eye(5), np.arange(5)).trainer_ == name
