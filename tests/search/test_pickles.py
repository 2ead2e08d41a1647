"""Searches and ensembles that earlier releases pickled."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

SAMPLES = Path(__file__).parents[1] / "samples"
X = np.column_stack([np.arange(40) % 7, np.arange(40) % 2 * 1.5 + np.arange(40) % 3])
y = np.arange(40) % 2

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def test_a_search_of_release_0_1_predicts_clones_and_refits():
    search, predicted = pickle.loads((SAMPLES / "search_v0.1.pickle").read_bytes())
    np.testing.assert_allclose(search.predict(X), predicted)
    assert "MetaSearchCV" in repr(search)
    for again in (clone(search), search):
        np.testing.assert_allclose(again.fit(X, y).predict(X), predicted)


@pytest.mark.parametrize("name", ["search", "regressors", "classifiers", "ensemble"])
def test_a_model_of_release_0_2_predicts_clones_and_refits(name):
    model, predicted = pickle.loads((SAMPLES / "search_v0.2.pickle").read_bytes())[name]
    np.testing.assert_allclose(model.predict(X), predicted)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), predicted)
    assert type(model).__name__ in repr(model)
    np.testing.assert_array_equal(clone(model).fit(X, y).predict(X), model.fit(X, y).predict(X))
