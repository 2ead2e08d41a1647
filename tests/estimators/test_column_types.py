"""A column is read as it was meant, or is named in a warning."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skmeta import DNMClassifier, ELMClassifier, ELMRegressor
from skmeta.estimators import Circuit
from skmeta.estimators.inputs._cells import UNSEEN, category_codes

K = np.random.default_rng(0).integers(18, 90, 300)
DAYS = pd.Series(pd.Timestamp("2021-01-01") + pd.to_timedelta(K, "D"))


def fit(column, y=K, **settings):
    X = pd.DataFrame({"a": column})
    return ELMRegressor(30, optimizer=None, random_state=0, **settings).fit(X, y), X


def predictions(column):
    model, X = fit(column)
    return model.predict(X)


def read_csv(values):
    return pd.read_csv(io.StringIO("\n".join(["a", *values])))


@pytest.mark.parametrize(
    "categories",
    [
        ("True", "False", "unknown"),
        ("TRUE", "FALSE", "?"),
        ("01", "02", "XX"),
        ("1.5", "2.0", "none"),
    ],
)
def test_a_rows_prediction_does_not_depend_on_the_rest_of_its_file(categories, tmp_path):
    X, y = read_csv(categories * 20), [0, 1, 2] * 20
    neuron = DNMClassifier(max_iter=30, random_state=0).fit(X, y)
    neuron.to_circuit().save(tmp_path / "c")
    later = read_csv(categories[:2])
    assert later.a.dtype.kind in "bif"
    assert_array_equal(neuron.predict_proba(later), neuron.predict_proba(X[:2]))
    assert Circuit.load(tmp_path / "c").predict(later).tolist() == [0, 1]


def test_a_value_is_the_one_category_that_it_could_be():
    categories = ["York", "a", "A", "1", "01", "9007199254740993", "Ås"]
    cells = [" york ", "A", " a", 1, "001", 2**53, "A\u030as", None]
    expected = [0, 2, UNSEEN, 3, UNSEEN, UNSEEN, 6, np.nan]
    assert_array_equal(category_codes(cells, categories, exact=False), expected)


@given(st.lists(st.text("aA 01.", max_size=3), unique=True))
def test_a_known_category_is_always_itself(categories):
    assert category_codes(categories, categories, exact=False) == list(range(len(categories)))


def test_a_circuit_keeps_similar_categories_apart(tmp_path):
    X = pd.DataFrame({"a": ["x", "X", "y", "z", "w"] * 20})
    DNMClassifier(max_iter=30, random_state=0).fit(X, X.a == "x").to_circuit().save(tmp_path / "c")
    assert Circuit.load(tmp_path / "c").score(X, X.a == "x") == 1


def test_a_mostly_unseen_column_is_named_unless_that_is_to_be_expected():
    model, X = fit(np.array(["north", "south"])[K % 2])
    with pytest.warns(UserWarning, match="column 'a' holds mostly unseen categories"):
        model.predict(X.a.str[0].to_frame())
    model, X = fit([f"order {k}" for k in range(300)])
    assert np.ptp(model.predict("new " + X)) < 1e-9


def test_digits_with_an_underscore_are_no_number():
    model, _ = fit([f"{k // 10}_{k % 10}" for k in K])
    assert len(model.categories_[0]) == len(set(K))
    assert category_codes(["1_2"], ["12"], exact=False) == [UNSEEN]


def test_decimals_as_text_are_numbers():
    for column in ((K / 8).astype(str), [Decimal(value) for value in K / 8]):
        assert_array_equal(predictions(column), predictions(K / 8))


def test_integers_as_text_are_numbers_unless_they_act_as_codes():
    with pytest.warns(UserWarning, match="column 'a' holds integers as text.*read as numbers"):
        assert_array_equal(predictions(K.astype(str)), predictions(K))
    effect = np.random.default_rng(0).normal(size=90)[K] + np.arange(300) / 3000
    with pytest.warns(UserWarning, match="read as categories"):
        model, X = fit(K.astype(str), effect)
    assert model.score(X, effect) > 0.9


@pytest.mark.parametrize("marker", ["?", "", "N/A", " - "])
@pytest.mark.parametrize("numbers", [K, K / 8])
def test_a_marker_among_numbers_is_a_missing_value(numbers, marker):
    is_marked = np.arange(300) % 100 == 0
    with pytest.warns(UserWarning, match="column 'a' holds .* read as a missing value"):
        marked = predictions(np.where(is_marked, marker, numbers.astype(str)))
    assert_array_equal(marked, predictions(np.where(is_marked, np.nan, numbers)))


@pytest.mark.parametrize(
    "column",
    [
        *([form.format(k) for k in K] for form in ("${}.50", "{}%", "{},5", "{},000", "{} kg")),
        *(DAYS.dt.strftime(form) for form in ("%d/%m/%Y", "%b %d, %Y", "%d.%m.%y %H:%M")),
        pd.to_timedelta(K, "h").astype(str),
        ["<20" if k < 20 else str(k) for k in K],
        (K % 12).astype(str),
        ["soon", *DAYS.astype(str)[1:]],
        [f"this is remark number {k}" for k in range(300)],
    ],
    ids=lambda column: next(iter(column)),
)
def test_other_text_that_is_not_categorical_is_named(column):
    with pytest.warns(UserWarning, match="column 'a' holds .* counts as a category"):
        fit(column)
    assert fit(pd.Categorical(column))[0].categories_[0] is not None  # And no warning.


def test_dictionary_encoded_numbers_are_categories():
    pa = pytest.importorskip("pyarrow")
    X = pa.table({"a": pa.array([7, None, 3] * 20).dictionary_encode()})
    model = ELMClassifier(20, optimizer=None, random_state=0).fit(X, [0, 1, 2] * 20)
    assert model.input_names_.tolist() == ["a is 3", "a is 7", "a is missing"]


def test_reordered_polars_columns_are_refused():
    X = pytest.importorskip("polars").DataFrame({"a": K, "b": -K})
    with pytest.raises(ValueError, match="feature names should match"):
        ELMRegressor(5, optimizer=None).fit(X, K).predict(X.select("b", "a"))


def test_boolean_categories_are_printed_as_booleans():
    X = pd.DataFrame({"member": pd.Categorical([True, False] * 20)})
    circuit = DNMClassifier(max_iter=30, random_state=0).fit(X, [1, 0] * 20).to_circuit()
    assert circuit.categories in ({0: ["True"]}, {0: ["False"]})
    assert circuit.predict([[1], [0], ["true"], [False]]).tolist() == [1, 0, 1, 0]


@pytest.mark.filterwarnings("ignore:The number of unique classes")
@pytest.mark.parametrize("cls", [DNMClassifier, ELMClassifier])
@pytest.mark.parametrize(
    ("n_rows", "n_classes"), [(30_000, 30_000), (19_000, 5000), (200_000, 900)]
)
def test_values_given_to_a_classifier_are_refused(cls, n_rows, n_classes):
    with pytest.raises(ValueError, match=rf"{n_classes:,} classes in .* above the limit"):
        cls().fit(np.arange(n_rows)[:, None], np.arange(n_rows) % n_classes)
