"""Neurons and machines that are grown, as they are by default on a thousand rows."""

from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.estimators.dnm import _growing as neuron_growth
from skmeta.estimators.elm import _growing as machine_average
from skmeta.estimators.elm import _machine as machine_growth
from skmeta.estimators.growth import Bins

RNG = np.random.default_rng(0)
X, X_TEST = RNG.uniform(-1, 1, (2, 1000, 4))


def steps(X):
    return np.floor(3 * X[:, 0]) % 2 + (X[:, 1] > 0.3) * (X[:, 2] < 0) + X[:, 3] / 4


Y = steps(X) + RNG.normal(0, 0.05, len(X))


@pytest.fixture(scope="module", params=[DNMRegressor, ELMRegressor])
def grown(request):
    return request.param(random_state=0).fit(X, Y)


def test_growth_follows_steps_that_a_fixed_size_cannot(grown):
    size = {"n_dendrites": 16} if isinstance(grown, DNMRegressor) else {"n_hidden": 500}
    fixed = clone(grown).set_params(max_evals=12, **size).fit(X, Y)
    errors = [1 - model.score(X_TEST, steps(X_TEST)) for model in (grown, fixed)]
    assert errors[0] < min(0.1, 0.7 * errors[1])


def test_the_loss_is_a_held_out_one(grown):
    error = np.mean((grown.predict(X_TEST) - steps(X_TEST)) ** 2) / Y.var()
    assert 0.7 * error < grown.loss_ < 3 * error


def test_threads_order_and_equal_weights_change_nothing(grown):
    again = clone(grown).set_params(n_jobs=2).fit(X[::-1], Y[::-1], np.full(len(Y), 4))
    assert_array_equal(again.predict(X_TEST), grown.predict(X_TEST))


def test_the_attributes_give_the_predictions_by_the_formula(grown):
    Z = (X_TEST[:50] - grown.input_offset_) / grown.input_scale_
    if isinstance(grown, DNMRegressor):
        H = expit(grown.synapse_weights_ * Z[:, None] - grown.synapse_thresholds_).prod(axis=2)
        outputs = H @ grown.dendrite_strengths_.T - grown.soma_thresholds_
    else:
        H = np.exp(-((Z @ grown.hidden_weights_ + grown.hidden_biases_) ** 2) / 2)
        outputs = H @ grown.output_weights_ + grown.output_biases_
    expected = grown.target_offset_ + grown.target_scale_ * outputs[:, 0]
    assert_allclose(grown.predict(X_TEST[:50]), expected, atol=1e-4)


@pytest.mark.parametrize("cls", [DNMRegressor, ELMRegressor])
def test_noise_stops_the_growth_and_constants_give_the_mean(cls):
    noise = np.random.default_rng(1).normal(size=(len(X), 2))
    assert cls(random_state=0).fit(X, noise).predict(X_TEST).std() < 0.2
    model = cls(max_evals=10, random_state=0)
    assert_allclose(model.fit(0 * X, 3 + noise).predict(X[:1]), 3, atol=0.1)
    assert_array_equal(model.fit(X, np.full(len(X), 7)).predict(X[:1]), 7)


@pytest.mark.parametrize("cls", [DNMClassifier, ELMClassifier])
def test_several_classes_of_which_one_has_one_row_and_one_no_weight(cls):
    y = np.digitize(X[:, 0] * X[:, 1], [-0.1, 0.1])
    y[:2] = 3, 4
    model = cls(random_state=0).fit(X, y, sample_weight=y != 4)
    assert model.score(X_TEST, np.digitize(X_TEST[:, 0] * X_TEST[:, 1], [-0.1, 0.1])) > 0.9


def test_the_optimizer_finds_a_parity_that_gradients_miss():
    X = np.random.default_rng(1).normal(size=(2000, 11))
    y = X[:, 1] * X[:, 5] * X[:, 7] > 0
    neuron = DNMClassifier(max_comparators=None, random_state=1)
    assert neuron.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) > 0.9
    neuron.set_params(optimizer=None)
    assert neuron.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:]) < 0.7


def test_the_round_on_all_rows_does_not_repeat_one_that_was_rejected(monkeypatch):
    plans, train = [], neuron_growth.NeuronGrowth._round

    def recorded(self, plan, holds_out=True):
        plans.append(plan)
        return train(self, plan, holds_out)

    monkeypatch.setattr(neuron_growth.NeuronGrowth, "_round", recorded)
    monkeypatch.setattr(neuron_growth, "_TOLERANCE", 0)
    DNMRegressor(optimizer=None, random_state=0).fit(X, np.random.default_rng(1).random(len(X)))
    assert plans[-1].n_dendrites == 0
    assert plans[-1].first_rate < plans[-2].first_rate


def test_the_budgets_hold():
    neuron = DNMRegressor(max_evals=103, max_iter=45, random_state=0).fit(X, Y)
    assert (neuron.n_evals_, neuron.n_iter_) == (103, 45)
    assert np.diff(neuron.loss_curve_).max() <= 0


@pytest.mark.parametrize("cls", [DNMRegressor, ELMRegressor])
def test_ctrl_c_keeps_what_has_grown(monkeypatch, cls):
    def interrupt():
        raise KeyboardInterrupt

    bar = nullcontext(SimpleNamespace(update=interrupt))
    for module in (neuron_growth, machine_average):
        monkeypatch.setattr(module, "progress_bar", lambda *arguments: bar)
    model = cls(random_state=0)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, Y)
    assert model.score(X_TEST, steps(X_TEST)) > 0.15


def test_rows_beyond_those_that_a_machine_grows_on_count_in_its_output_layer(monkeypatch):
    monkeypatch.setattr(machine_growth, "MAX_ROWS", 100)
    monkeypatch.setattr(machine_growth, "_CHUNK_ROWS", 300)
    monkeypatch.setattr(machine_growth, "_MAX_ROUNDS", 1)
    # With an unpenalised bias, the errors sum to zero on just the rows that were fitted.
    errors = ELMRegressor(random_state=0).fit(X, Y).predict(X) - Y
    assert abs(errors.mean()) < 1e-4


def test_a_region_is_where_the_error_is():
    inside = (X[:, 1] > 0.3) & (X[:, 2] < 0)
    bins, gradient = Bins(X[:, 1:3]), -1.0 * inside[:, None]
    rng, sizes = np.random.default_rng(0), np.full(20, 2)
    regions = bins.find_regions(np.arange(len(X)), gradient, np.ones_like(gradient), sizes, rng)
    first = np.flatnonzero(regions.sizes == 2)[0]
    tests = slice(regions.sizes[:first].sum(), regions.sizes[: first + 1].sum())
    inputs, order = regions.inputs[tests], regions.inputs[tests].argsort()
    assert_allclose(bins.thresholds[inputs, regions.cuts[tests]][order], [0.3, 0], atol=0.05)
    assert regions.sides[tests][order].tolist() == [1, -1]
    assert regions.steps[first] > 0
