"""What all four estimators promise."""

import random
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.datasets import load_breast_cancer, load_iris, make_classification
from sklearn.exceptions import NotFittedError
from sklearn.metrics import log_loss, recall_score
from sklearn.model_selection import train_test_split
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.estimators.dnm import _dense
from skmeta.estimators.ridge import _ridge
from skmeta.optimizers import DE, list_optimizers

X, y = load_iris(return_X_y=True)
QUICK = [
    DNMClassifier(max_evals=30, max_iter=40, max_comparators=2, random_state=0),
    DNMRegressor(max_evals=30, max_iter=40, random_state=0),
    ELMClassifier(30, max_evals=12, random_state=0),
    ELMRegressor(30, max_evals=12, random_state=0),
]


@pytest.fixture(params=QUICK, ids=lambda model: type(model).__name__)
def model(request):
    return clone(request.param)


@pytest.fixture(params=[DNMClassifier, ELMClassifier])
def classifier(request):
    return request.param(random_state=0)


def outputs(model, X=X):
    return model.predict_proba(X) if is_classifier(model) else model.predict(X)


# As a list: scikit-learn 1.6 gives a generator, of which pytest warns.
CHECKS = parametrize_with_checks(QUICK)


@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_kind_and_feature_names(model):
    assert (
        is_classifier(model) == type(model).__name__.endswith("Classifier") != is_regressor(model)
    )
    check_dataframe_column_names_consistency(type(model).__name__, model)


def test_defaults_on_raw_breast_cancer(classifier):
    X, X_test, y, y_test = train_test_split(*load_breast_cancer(return_X_y=True), random_state=0)
    assert classifier.fit(X, y).score(X_test, y_test) >= 0.93
    assert log_loss(y_test, classifier.predict_proba(X_test)) < 0.2


def test_probabilities_are_near_the_true_ones(classifier):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 2))
    truth = 1 / (1 + np.exp(2 - 2 * X[:, 0]))
    classifier.fit(X, rng.random(1500) < truth)
    assert abs(classifier.predict_proba(X)[:, 1] - truth).mean() < 0.03


def test_text_labels(classifier):
    labels = pd.Series(np.array(["c", "a", "b"])[y], dtype="category")
    assert (classifier.fit(X, labels).predict(X) == labels).mean() > 0.95


def test_class_weight_is_a_sample_weight_by_class(classifier):
    X, y = make_classification(300, 4, weights=[0.9], class_sep=0.3, flip_y=0.1, random_state=0)
    plain = recall_score(y, classifier.set_params(max_evals=12).fit(X, y).predict(X))
    weighted = clone(classifier).fit(X, y, sample_weight=(0.7 / np.bincount(y))[y])
    classifier.set_params(class_weight="balanced").fit(X, y)
    assert recall_score(y, classifier.predict(X)) > plain + 0.1
    assert_allclose(outputs(classifier, X), outputs(weighted, X), atol=0.02)


def test_a_class_without_weight_is_never_predicted(classifier):
    classifier.set_params(max_evals=12)
    for fitted in (
        clone(classifier).fit(X, y, sample_weight=y != 1),
        classifier.set_params(class_weight={1: 0}).fit(X, y),
    ):
        assert_array_equal(fitted.classes_, [0, 1, 2])
        assert set(fitted.predict(X)) == {0, 2}


def test_one_seed_fixes_the_fit_and_global_generators_are_left_alone(model):
    first = outputs(model.fit(X, y))
    np.random.random(), random.random()  # noqa: NPY002
    before = joblib.hash((np.random.get_state(), random.getstate()))  # noqa: NPY002
    assert_array_equal(outputs(model.fit(X[::-1], y[::-1])), first)
    assert not np.array_equal(outputs(model.set_params(random_state=None).fit(X, y)), first)
    assert joblib.hash((np.random.get_state(), random.getstate())) == before  # noqa: NPY002


def test_parallel_runs_are_the_same_and_load_in_a_new_process(tmp_path):
    saved = []
    for model in QUICK:
        serial = clone(model).set_params(n_runs=3).fit(X, y)
        assert serial.loss_ <= clone(model).fit(X, y).loss_
        parallel = clone(serial).set_params(n_jobs=2).fit(X, y)
        assert_array_equal(outputs(parallel), outputs(serial))
        saved.append((parallel, X, y, serial.predict(X)))
    joblib.dump(saved, tmp_path / "models")
    # The multiprocessing backend forks, so it needs a process without threads.
    script = """
import joblib
for model, X, y, expected in joblib.load("models"):
    assert (model.predict(X) == expected).all()
with joblib.parallel_config(backend="multiprocessing"):
    assert (model.set_params(n_jobs=-1).fit(X, y).predict(X) == expected).all()
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=900)


def test_threads_do_not_change_the_fit(model, monkeypatch):
    monkeypatch.setattr(_dense, "_SYNAPSES_PER_CHUNK", 1)
    monkeypatch.setattr(_ridge, "_NUMBERS_PER_CHUNK", 1)
    X, y = make_classification(900, 5, random_state=0)
    serial = outputs(model.fit(X, y), X)
    assert_array_equal(outputs(model.set_params(n_jobs=2).fit(X, y), X), serial)


def test_fitted_state_is_plain_and_public(model):
    def is_plain(value):
        if isinstance(value, dict):
            return is_plain(list(value.values()))
        if isinstance(value, list):
            return all(map(is_plain, value))
        return value is None or isinstance(value, np.ndarray | str | int | float)

    for name in vars(model.fit(X, y)).keys() - model.get_params().keys():
        assert name.endswith("_")
        assert not name.startswith("_")
        assert is_plain(getattr(model, name)), name


def test_loss_curve_falls_and_the_budget_holds(model):
    model.set_params(max_evals=103).fit(X, y)
    assert model.n_evals_ == 103
    assert np.diff(model.loss_curve_).max() < 1e-6
    assert model.loss_curve_[-1] < model.loss_curve_[0]


@pytest.mark.parametrize("optimizer", list_optimizers())
def test_any_optimizer_trains(optimizer):
    for model in QUICK[::2]:
        assert clone(model).set_params(optimizer=optimizer).fit(X, y).score(X, y) > 0.9


@pytest.mark.parametrize("unit", [2.0**-600, 2.0**600])
def test_units_do_not_matter(model, unit):
    expected = outputs(model.fit(X[:, :1].round(), y), X[:, :1])
    model.fit(X[:, :1].round() * unit, y)
    assert_allclose(outputs(model, X[:, :1] * unit), expected, atol=0.1)


def test_constant_columns_are_ignored_and_float32_is_taken(model):
    def with_constant(value):
        return np.column_stack([X, np.full(len(X), value)]).astype(np.float32)

    model.fit(with_constant(0.1), y)
    assert model.score(with_constant(0.1), y) > 0.9
    assert_array_equal(outputs(model, with_constant(-7)), outputs(model, with_constant(0.1)))


def test_only_constant_columns_give_the_prior(model):
    model.fit(np.ones((40, 2)), np.arange(40) < 30)
    assert outputs(model, [[1, 1]]).ravel()[-1] == pytest.approx(0.75, abs=0.02)


def test_far_rows_get_finite_outputs(model):
    assert np.isfinite(outputs(model.fit(X, y), [[1e307, -1e307, 0, 1e40]])).all()


def test_a_failed_fit_leaves_the_model_as_it_was(model):
    expected = outputs(model.fit(X, y))
    with pytest.raises(ValueError, match="infinity in column 'a'"):
        model.fit(pd.DataFrame({"a": [1, np.inf]}), [0, 1])
    with pytest.raises(ValueError, match="pop_size"):
        model.set_params(optimizer=DE(pop_size=1)).fit(X[:, :2], y % 2)
    assert_array_equal(outputs(model), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"optimizer": "shad"}, "Did you mean 'shade'"),
        ({"scaling": "min_max"}, "Did you mean 'minmax'"),
        ({"max_evals": 0}, "max_evals must be"),
        ({"n_runs": 1.5}, "n_runs must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"alpha": -1}, "alpha.* must be"),
        ({"random_state": "7"}, "random_state must be"),
    ],
)
def test_bad_settings(model, settings, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(**settings).fit(X, y)


def test_negative_weights_are_refused(model):
    with pytest.raises(ValueError, match=r"Negative values.*sample_weight"):
        model.fit(X, y, sample_weight=y - 1)


class Interrupting(DE):
    generations_left = 0

    def propose(self):
        Interrupting.generations_left -= 1
        if Interrupting.generations_left < 0:
            raise KeyboardInterrupt
        return super().propose()


def test_ctrl_c_keeps_what_was_finished(model):
    def interrupt_after(generations):
        Interrupting.generations_left = generations
        with pytest.raises(KeyboardInterrupt):
            model.fit(X, y)
        return model

    first_run = clone(model).set_params(optimizer=DE(pop_size=10), max_evals=30).fit(X, y)
    model.set_params(optimizer=Interrupting(pop_size=10), max_evals=30, n_runs=2)
    with pytest.raises(NotFittedError):
        interrupt_after(0).predict(X)
    assert interrupt_after(2).loss_curve_ == first_run.loss_curve_[:2]
    assert np.isfinite(outputs(model)).all()
    assert_array_equal(outputs(interrupt_after(4)), outputs(first_run))


@pytest.mark.parametrize(("n_runs", "unit"), [(1, "eval"), (2, "run")])
def test_progress_is_shown_on_request(model, capsys, n_runs, unit):
    model.set_params(n_runs=n_runs).fit(X, y)
    assert capsys.readouterr().err == ""
    model.set_params(verbose=1).fit(X, y)
    assert unit in capsys.readouterr().err
