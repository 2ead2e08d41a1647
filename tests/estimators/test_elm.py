import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris, make_friedman1, make_moons
from sklearn.linear_model import LogisticRegression, Ridge

from skmeta import ELMClassifier, ELMRegressor
from skmeta.estimators._losses import LogLoss, SquaredError
from skmeta.estimators.elm._candidates import forward_selection
from skmeta.estimators.elm._output_layer import OutputProblem
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import ACTIVATIONS, solve_ridge


@given(st.integers(0, 99), st.integers(3, 12), st.integers(1, 15))
def test_leave_one_out_equals_refitting_without_each_row(seed, n_rows, n_features):
    rng = np.random.default_rng(seed)
    X, T = rng.normal(3, 1, (n_rows, n_features)), rng.normal(size=(n_rows, 2))
    weight = rng.dirichlet(np.full(n_rows, 5))
    ridge = solve_ridge(np.asarray, n_features, Rows(X, T, weight), l2=0.03)
    held_out = np.array(
        [Ridge(0.03).fit(X, T, weight * ~out).predict(X)[out][0] for out in np.eye(n_rows) > 0]
    )
    assert_allclose(ridge.coef.T, Ridge(0.03).fit(X, T, weight).coef_, atol=1e-9)
    assert_allclose(ridge.held_out, held_out, atol=1e-9)
    assert ridge.error == pytest.approx(weight @ np.square(held_out - T).mean(axis=1))


def test_the_chosen_penalty_is_the_best_and_chunks_change_nothing(monkeypatch):
    X, y = make_friedman1(700, noise=3, random_state=0)
    machine = ELMRegressor(100, optimizer=None, random_state=0).fit(X, y)
    alpha, loss, expected = machine.alpha_, machine.loss_, machine.predict(X)
    for factor in (0.1, 10):
        assert machine.set_params(alpha=factor * alpha).fit(X, y).loss_ > loss
    monkeypatch.setattr("skmeta.estimators.ridge._ridge._NUMBERS_PER_CHUNK", 1)
    assert machine.set_params(alpha=alpha).fit(X, y).loss_ == pytest.approx(loss)
    assert_allclose(machine.predict(X), expected, rtol=1e-7)


def test_alpha_is_that_of_ridge_with_weights_too():
    X, y = make_friedman1(80, noise=1, random_state=0)
    weight = np.arange(80) % 3 + 1
    machine = ELMRegressor(10, activation="tanh", alpha=7, scaling=None, optimizer=None)
    machine.set_params(random_state=0).fit(X, y, weight)
    H = np.tanh(X @ machine.hidden_weights_ + machine.hidden_biases_)
    assert_allclose(machine.predict(X), Ridge(7).fit(H, y, weight).predict(H))


@pytest.mark.parametrize("n_classes", [0, 2, 4])
def test_the_output_layer_converges_to_scikit_learns(n_classes):
    rng = np.random.default_rng(0)
    H = np.vstack([np.ones(300), rng.normal(size=(5, 300))]).astype(np.float32)
    weight, y = rng.uniform(0.5, 2, 300).astype(np.float32), H[1] + rng.normal(size=300)
    if n_classes:
        y = np.digitize(y, np.linspace(-2, 2, n_classes + 1)[1:-1])
        targets = np.eye(n_classes)[y] if n_classes > 2 else y[:, None]
        loss, peer = LogLoss(), LogisticRegression(tol=1e-8)
    else:
        targets, loss, peer = y[:, None], SquaredError(), Ridge()

    def chunks():
        return [(H[:, rows], rows) for rows in (slice(100), slice(100, None))]

    start = np.zeros((6, targets.shape[1]))
    problem = OutputProblem(chunks, targets.astype(np.float32), weight, loss, start)
    coef = problem.solve(np.r_[0, np.ones(5)], 30 if n_classes else 1)
    expected = peer.fit(H[1:].T.astype(float), y, weight).coef_
    assert_allclose(coef[1:].T, np.atleast_2d(expected), atol=2e-3)


def test_forward_selection_equals_trying_every_candidate():
    rng = np.random.default_rng(0)
    nodes = rng.normal(size=(15, 15)) @ rng.normal(size=(15, 80))
    targets = rng.normal(size=(80, 2))

    def penalised_error(kept):
        H = nodes[kept].T
        ridge = Ridge(2, fit_intercept=False).fit(H, targets)
        return np.square(targets - ridge.predict(H)).sum() + 2 * np.square(ridge.coef_).sum()

    kept = [0, 1, 2]
    for _ in range(4):
        kept.append(min(set(range(15)) - set(kept), key=lambda k: penalised_error([*kept, k])))
    chosen = forward_selection(nodes[:3], np.full(3, 2.0), nodes[3:], targets, 2, 4)
    assert (3 + chosen).tolist() == kept[3:]


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_every_activation_learns(activation):
    X, y = make_moons(400, noise=0.1, random_state=0)
    machine = ELMClassifier(40, activation=activation, max_evals=10, random_state=0)
    assert machine.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.97
    x = np.linspace(-1, 1, 100)[:, None]
    machine = ELMRegressor(40, activation=activation, max_evals=10, random_state=0)
    assert machine.fit(x, x**3 + np.cos(5 * x)).score(x, x**3 + np.cos(5 * x)) > 0.99


@pytest.mark.parametrize("tune", ["scales", "weights"])
def test_tuning_beats_the_random_layer_on_new_rows(tune):
    X, y = make_friedman1(600, random_state=0)
    machine = ELMRegressor(20, tune=tune, max_evals=300, random_state=0)
    tuned = machine.fit(X[:300], y[:300]).score(X[300:], y[300:])
    machine.set_params(optimizer=None).fit(X[:300], y[:300])
    assert tuned > machine.score(X[300:], y[300:]) + 0.02
    assert (machine.n_evals_, machine.loss_curve_) == (0, [machine.loss_])


def test_noise_is_not_learnt_though_the_layer_could_memorise_it():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(80, 10)), rng.normal(size=80)
    assert ELMRegressor(100, random_state=0).fit(X, y).score(X, y) < 0.5


def test_two_features_among_a_thousand_are_found():
    X = np.random.default_rng(0).normal(size=(800, 1000))
    y = X[:, 3] + X[:, 700] > 0
    machine = ELMClassifier(200, max_evals=10, random_state=0).fit(X[:500], y[:500])
    assert machine.score(X[500:], y[500:]) > 0.75


def test_repeated_inputs_are_learnt():
    rng = np.random.default_rng(0)
    categories = np.arange(600) % 6
    machine = ELMRegressor(50, random_state=0)
    machine.fit(np.eye(6)[categories], categories % 2 + rng.normal(0, 0.3, 600))
    assert_allclose(machine.predict(np.eye(6)), np.arange(6) % 2, atol=0.1)


@pytest.mark.parametrize(("fan_in", "expected"), [("auto", 3), (2, 2), (None, 10), (99, 10)])
def test_fan_in(fan_in, expected):
    machine = ELMRegressor(20, fan_in=fan_in, optimizer=None).fit(*make_friedman1(random_state=0))
    assert set(np.count_nonzero(machine.hidden_weights_, axis=0)) == {expected}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"activation": "sigmod"}, "Did you mean 'sigmoid'"),
        ({"tune": "scale"}, "Did you mean 'scales'"),
        ({"fan_in": 0}, "fan_in"),
        ({"n_hidden": 10**6}, "above the limit"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ELMClassifier(**settings).fit(*load_iris(return_X_y=True))
