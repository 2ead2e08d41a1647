import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from scipy.special import expit
from sklearn.datasets import load_iris, make_circles, make_friedman1

from skmeta import DNMClassifier, DNMRegressor

PUBLISHED = {
    "soma": "fixed",
    "synapse_slope": 3,
    "soma_slope": 3,
    "soma_threshold": 0.5,
    "weight_range": 10,
    "alpha": 0,
    "scaling": None,
    "polish": False,
    "random_state": 0,
}
X_IRIS, Y_IRIS = load_iris(return_X_y=True)


def published_output(neuron, X):
    Y = expit(3 * (neuron.synapse_weights_ * X[:, None] - neuron.synapse_thresholds_))
    return expit(3 * (Y.prod(axis=2).sum(axis=1) - 0.5))


def test_published_classifier_reaches_the_floor_of_the_balloon_problem():
    X = np.array(list(itertools.product([0, 1], repeat=4)))
    X = np.vstack([X, X[-4:]])
    y = X[:, 0] & X[:, 1]
    neuron = DNMClassifier(7, loss="squared_error", max_evals=10_000, **PUBLISHED).fit(X, y)
    output = published_output(neuron, X)
    assert_allclose(neuron.predict_proba(X)[:, 1], output, atol=1e-5)
    assert neuron.loss_ == pytest.approx(np.mean((output - y) ** 2), rel=1e-5)
    assert neuron.loss_ == pytest.approx(expit(-1.5) ** 2 * 12 / 20, rel=1e-3)
    assert (neuron.n_evals_, neuron.n_iter_) == (10_000, 0)


@pytest.mark.parametrize("scaling", [None, "minmax"])
def test_published_regressor(scaling):
    X = np.linspace(0, 1, 30)[:, None]
    y = 0.3 + 0.5 * X[:, 0] ** 2
    neuron = DNMRegressor(4, target_scaling=scaling, max_evals=500, **PUBLISHED).fit(X, y)
    low, span = (0.3, 0.5) if scaling else (0, 1)
    output = published_output(neuron, X)
    assert_allclose(neuron.predict(X), low + span * output, atol=1e-5)
    assert neuron.loss_ == pytest.approx(np.mean((output - (y - low) / span) ** 2), rel=1e-4)


def test_a_fixed_soma_can_reach_every_target_by_default():
    X = np.linspace(0, 1, 30)[:, None]
    y = 100 * X[:, 0] - 500
    assert_allclose(DNMRegressor(soma="fixed", random_state=0).fit(X, y).predict(X), y, atol=2)


def test_a_fixed_soma_shares_its_dendrites_among_the_classes():
    neuron = DNMClassifier(6, loss="squared_error", **PUBLISHED)
    neuron.set_params(scaling="minmax", max_evals=10_000, polish=True).fit(X_IRIS, Y_IRIS)
    assert_array_equal(neuron.dendrite_strengths_, np.hstack([np.eye(3)] * 2))
    assert neuron.score(X_IRIS, Y_IRIS) > 0.9
    assert_allclose(neuron.predict_proba(X_IRIS).sum(axis=1), 1)
    with pytest.raises(ValueError, match="n_dendrites must be at least 3"):
        neuron.set_params(n_dendrites=2).fit(X_IRIS, Y_IRIS)


def test_the_polish_keeps_to_the_weight_range():
    neuron = DNMClassifier(weight_range=0.5, random_state=0).fit(X_IRIS, Y_IRIS)
    assert abs(np.array([neuron.synapse_weights_, neuron.synapse_thresholds_])).max() == 0.5


@pytest.mark.parametrize("soma", ["trained", "fixed"])
@pytest.mark.parametrize("cls", [DNMClassifier, DNMRegressor])
def test_search_and_polish_minimise_the_same_loss(cls, soma):
    neuron = cls(3, soma=soma, synapse_slope=2, soma_slope=3, alpha=5)
    data = neuron._read((X_IRIS - X_IRIS.mean(0)) / X_IRIS.std(0), Y_IRIS, None, None)
    trainer = neuron._trainer_factory(data)(np.random.SeedSequence(0), 0)
    x = trainer.rng.normal(trainer.prior_mean, 0.3)
    loss, gradient = trainer.loss_and_gradient(x)
    assert loss == pytest.approx(trainer.losses(x[None])[0], rel=1e-6)
    slopes = approx_fprime(x, lambda x: trainer.losses(x[None])[0], 3e-4)
    assert_allclose(gradient, slopes, atol=5e-3, rtol=5e-3)


def test_a_curved_boundary_without_the_search():
    X, y = make_circles(400, noise=0.1, factor=0.5, random_state=0)
    neuron = DNMClassifier(optimizer=None, random_state=0).fit(X[:200], y[:200])
    assert neuron.score(X[200:], y[200:]) > 0.95
    assert neuron.n_evals_ == 0


@pytest.mark.parametrize(("n_bits", "n_copies"), [(2, 1), (3, 20)])
def test_parity_with_the_defaults(n_bits, n_copies):
    X = np.array(list(itertools.product([0, 1], repeat=n_bits)) * n_copies)
    y = X.sum(axis=1) % 2
    neuron = DNMClassifier(random_state=0).fit(X, y)
    assert neuron.score(X, y) == neuron.to_circuit().score(X, y) == 1


def test_a_thousand_features_train():
    X = np.random.default_rng(0).normal(size=(500, 1000))
    y = np.arange(500) % 2
    X[:, :40] += y[:, None]
    neuron = DNMClassifier(max_evals=30, max_iter=30, random_state=0).fit(X[:300], y[:300])
    assert neuron.score(X[300:], y[300:]) > 0.9


def test_few_noisy_rows_are_not_interpolated():
    X, y = make_friedman1(600, noise=2, random_state=0)
    assert DNMRegressor(random_state=0).fit(X[:150], y[:150]).score(X[150:], y[150:]) > 0.55


def test_several_targets_in_their_own_units():
    X, y = make_friedman1(400, 5, random_state=0)
    Y = np.column_stack([1e6 * y, 1e-6 * X[:, 0] * X[:, 1] + 1])
    assert DNMRegressor(random_state=0).fit(X[:300], Y[:300]).score(X[300:], Y[300:]) > 0.98


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"optimizer": None, "polish": False}, "would train nothing"),
        ({"loss": "logloss"}, "Did you mean 'log_loss'"),
        ({"n_dendrites": 0}, "n_dendrites"),
        ({"n_dendrites": 10**9}, "above the limit"),
        ({"weight_range": (-1, 1)}, "weight_range must be a number"),
        ({"class_weight": "balance"}, "Did you mean 'balanced'"),
        ({"class_weight": {0: -1}}, r"class_weight\[0\]"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        DNMClassifier(**settings).fit(X_IRIS, Y_IRIS)
