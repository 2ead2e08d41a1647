"""Tables as they come."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import recall_score
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.estimators.inputs import Rows, Table, fit_encoder, observations
from skmeta.estimators.inputs._scaling import fit_knots

CLASSIFIERS = [
    DNMClassifier(max_iter=100, max_comparators=None, random_state=0),
    ELMClassifier(100, max_evals=10, random_state=0),
]
REGRESSORS = [
    DNMRegressor(max_iter=100, random_state=0),
    ELMRegressor(100, max_evals=10, random_state=0),
]
each_classifier = pytest.mark.parametrize("model", CLASSIFIERS, ids=["DNM", "ELM"])
each_regressor = pytest.mark.parametrize("model", REGRESSORS, ids=["DNM", "ELM"])


def machine(**settings):
    return ELMRegressor(30, optimizer=None, random_state=0, **settings)


@pytest.fixture(scope="module")
def columns():
    rng = np.random.default_rng(0)

    def with_missing(values):
        return [None if rng.random() < 0.15 else value for value in values.tolist()]

    return {
        "size": with_missing(rng.normal(size=600).round(3)),
        "count": with_missing(rng.integers(5, size=600)),
        "member": with_missing(rng.random(600) < 0.5),
        "plan": with_missing(rng.choice(list("abcdefgh"), 600)),
        "town": rng.choice(["Ås", "Bø", ""], 600).tolist(),
    }


def target(X):
    signals = [X["size"].isna(), X.member.eq(True), X.plan.isin(["b", "g"]), X.plan.isna()]
    return np.sum(signals, axis=0) + X["size"].fillna(0).to_numpy() / 2


@each_regressor
def test_strings_booleans_and_missing_values_are_learnt(model, columns):
    X = pd.DataFrame(columns)
    y = target(X)
    assert clone(model).fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.9


@pytest.mark.parametrize(
    "form",
    [
        "nullable",
        "category",
        "polars",
        "enum",
        "arrow",
        "arrow dictionary",
        "pandas arrow",
        "objects",
        "lists",
        "bytes",
    ],
)
def test_every_form_of_a_table_gives_the_same_model(columns, form):
    frame = pd.DataFrame(columns)
    if form in ("polars", "enum"):
        pl = pytest.importorskip("polars")
        types = {"plan": pl.Enum(list("hgfedcba")), "town": pl.Categorical, "count": pl.Int128}
        X = pl.DataFrame(columns).cast(types if form == "enum" else {})
    elif "arrow" in form:
        X = pytest.importorskip("pyarrow").table(columns)
        if form != "arrow":
            X = X.set_column(3, "plan", X["plan"].dictionary_encode())
        if form == "pandas arrow":
            X = X.to_pandas(types_mapper=pd.ArrowDtype)
    else:
        X = {
            "nullable": frame.convert_dtypes(),
            "category": frame.astype({"plan": pd.CategoricalDtype(list("zhgfedcba"))}),
            "objects": frame.convert_dtypes().to_numpy(object),
            "bytes": frame.assign(town=frame.town.str.encode("utf-8")),
            "lists": [list(row) for row in zip(*columns.values(), strict=True)],
        }[form]
    expected = machine().fit(frame, target(frame)).predict(frame)
    assert_array_equal(machine().fit(X, target(frame)).predict(X), expected)


def test_the_inputs_are_named():
    X = pd.DataFrame(
        {"plan": list("abcde") * 4, "age": [np.nan, *range(19)], "sex": list("fm") * 10}
    )
    model = machine().fit(X, np.arange(20))
    assert model.input_names_.tolist() == [
        *("age", "age is missing"),
        *(f"plan is {name}" for name in "abcde"),
        *("plan: mean target 0", "sex is m"),
    ]
    assert len(model.hidden_weights_) == len(model.input_scale_) == 9


@each_regressor
def test_what_training_never_saw_gets_a_middling_answer(model):
    k = np.arange(300)
    X = pd.DataFrame({"x": k / 150 - 1, "plan": np.array(list("abc"))[k % 3], "empty": np.nan})
    model = clone(model).fit(X, X.x + k % 3 - 1)
    new = pd.DataFrame({"x": [np.nan, 0, 0], "plan": ["b", "z", None], "empty": [1, 2, np.nan]})
    assert_allclose(model.predict(new), 0, atol=0.35)


@each_classifier
def test_thousands_of_categories_neither_leak_nor_go_unused(model):
    rng = np.random.default_rng(0)
    shop, x = rng.integers(60, size=1400), rng.normal(size=1400)
    X = pd.DataFrame({"id": rng.integers(3000, size=1400), "shop": shop, "x": x})
    y = x + 2 * (shop % 2) - 1 > 0
    model = clone(model).set_params(categorical_features=["id", "shop"])
    assert model.fit(X[:800], y[:800]).score(X[800:], y[800:]) > 0.9


def test_common_categories_get_one_hot_columns_as_far_as_memory_allows(monkeypatch):
    X = np.append(np.arange(600) % 30, np.arange(100, 200)).astype(str)[:, None]
    X = np.char.add("c", X)
    assert len(machine().fit(X, np.arange(700)).input_names_) == 30 + 1
    monkeypatch.setattr("skmeta.estimators.inputs._categories._MAX_ONE_HOT_SIZE", 700 * 5)
    assert len(machine().fit(X, np.arange(700)).input_names_) == 5 + 1


def test_a_rare_category_does_not_reveal_its_rows_targets():
    rng = np.random.default_rng(0)
    categories = np.arange(1000).astype(str).astype(object)
    table = Table(rng.integers(1000, size=(3000, 1)).astype(float), [categories])
    y = rng.normal(size=(3000, 1))
    encoder, rows = fit_encoder(
        table, Rows(table.values, y, np.full(3000, 1 / 3000)), "robust", rng
    )
    assert abs(np.corrcoef(rows.X[:, -1], y[:, 0])[0, 1]) < 0.06
    assert np.corrcoef(encoder.transform(table.values)[:, -1], y[:, 0])[0, 1] > 0.4


@pytest.mark.parametrize(
    "chosen", [["code"], [1], [False, True], np.array([1]), pd.Index(["code"])]
)
def test_categorical_features(chosen):
    X = pd.DataFrame({"x": np.arange(30.0), "code": np.arange(30) % 3 + 2**60})
    model = machine(categorical_features=chosen).fit(X, np.arange(30) % 3 == 1)
    assert model.categories_[0] is None
    assert model.categories_[1].tolist() == [str(2**60 + k) for k in range(3)]
    assert_array_equal(model.predict(X.astype({"code": str})), model.predict(X))


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        (["plna"], "Did you mean 'plan'"),
        ([2], "indices below 2"),
        ([True], "2 flags"),
        ("plan", "unless a list"),
        (1, "must be 'from_dtype', None, or a list"),
        (None, "column 'plan' must hold numbers; got 'a'"),
    ],
)
def test_bad_categorical_features(chosen, message):
    with pytest.raises(ValueError, match=message):
        machine(categorical_features=chosen).fit(
            pd.DataFrame({"x": [1, 2], "plan": list("ab")}), [0, 1]
        )


@pytest.mark.parametrize("cells", [[[1], [2]], [1j, 2], [datetime.date(2020, 1, 1), 3]])
def test_a_column_that_cannot_be_used_is_named(cells):
    with pytest.raises(ValueError, match=r"column 'odd' cannot be used.*Drop the column"):
        machine().fit(pd.DataFrame({"x": [1, 2], "odd": cells}), [0, 1])


@each_classifier
def test_a_default_one_hot_pipeline_fits(model):
    X = pd.DataFrame({"shop": np.random.default_rng(0).integers(25, size=400).astype(str)})
    y = X.shop.astype(int) % 3 == 0
    pipeline = make_pipeline(make_column_transformer((OneHotEncoder(), ["shop"])), clone(model))
    assert pipeline.fit(X, y).score(X, y) == 1
    assert sparse.issparse(pipeline[0].transform(X))


def test_a_sparse_matrix_beyond_the_limit_is_refused():
    with pytest.raises(ValueError, match="above the limit"):
        machine().fit(sparse.eye(20_000), np.arange(20_000))


DAMAGE = {
    "one outlier": lambda x, k: np.where(k == 0, 9999, x),
    "outliers at both ends": lambda x, k: np.where(k < 2, (-1.0) ** k * np.finfo(float).max, x),
    "a code in 5%": lambda x, k: np.where(k % 20 == 0, -999, x),
    "skewed": lambda x, k: np.exp(4 * x),
}


@each_classifier
@pytest.mark.parametrize("damage", DAMAGE)
def test_outliers_and_skew_do_not_erase_a_feature(model, damage):
    X = np.random.default_rng(0).normal(size=(1400, 5))
    y = X[:, 0] + X[:, 1] / 2 > 0
    X[:, 0] = DAMAGE[damage](X[:, 0], np.arange(1400))
    assert clone(model).fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.92


def knots_for(column, target):
    return fit_knots(column, target[:, None], np.ones(len(column)))


@pytest.mark.parametrize("share", [0.001, 0.05, 0.3, 0.6, 0.9])
def test_a_code_leaves_the_other_values_their_spread_and_order(share):
    x = np.sort(np.random.default_rng(0).normal(size=2000))
    column = np.append(x, np.full(int(2000 * share / (1 - share)), -999))
    straightened = np.interp(column, *knots_for(column, 0 * column))
    assert np.ptp(straightened[:2000]) > 0.3 * np.ptp(straightened)
    assert np.corrcoef(straightened[:2000], x)[0, 1] > 0.97


@given(st.integers(0, 99), st.sampled_from(["normal", "uniform"]))
def test_a_tame_column_is_only_standardised(seed, law):
    column = getattr(np.random.default_rng(seed), law)(size=500)
    assert knots_for(column, column) is None


def test_a_skewed_column_gets_normal_scores_only_if_the_target_follows_its_logarithm():
    logs, noise = np.random.default_rng(0).normal(size=(2, 1000))
    column = np.exp(2 * logs)
    followed = np.interp(column, *knots_for(column, logs + noise / 2))
    assert np.std(followed - logs) < 0.1
    assert_array_equal(knots_for(column, column), knots_for(column, noise))
    assert np.ptp(knots_for(column, noise)[1]) > 2 * np.ptp(followed)
    weight = np.where(np.arange(1000) < 500, 1, 1e-9)
    mixed = np.where(weight == 1, logs, column)[:, None]
    assert_array_equal(fit_knots(column, mixed, weight), knots_for(column, logs))


@pytest.mark.parametrize("kind", ["huge", "subnormal"])
def test_a_column_at_the_limits_of_float64_is_refused(kind):
    column = np.r_[0.1, 0.5, 1, np.repeat([1, -1], 50) * np.finfo(float).max]
    if kind == "subnormal":
        column = np.random.default_rng(0).lognormal(0, 2, 103) * 1e-310
    with pytest.raises(ValueError, match="Column 1 of X cannot be scaled"):
        ELMRegressor(optimizer=None).fit(np.c_[np.arange(103), column], np.arange(103.0))


@pytest.mark.parametrize("scaling", ["standard", "minmax", None])
def test_the_other_scalings_are_linear(scaling):
    X = np.exp(3 * np.random.default_rng(0).normal(size=(50, 2)))
    model = machine(scaling=scaling, activation="tanh").fit(X, np.log(X[:, 0]))
    Z = {"standard": (X - X.mean(0)) / X.std(0), "minmax": (X - X.min(0)) / np.ptp(X, 0), None: X}
    H = np.tanh(Z[scaling] @ model.hidden_weights_ + model.hidden_biases_)
    outputs = (H @ model.output_weights_ + model.output_biases_)[:, 0]
    assert_allclose(
        model.predict(X), model.target_offset_ + model.target_scale_ * outputs, atol=1e-6
    )


@pytest.mark.parametrize("cls", [DNMRegressor, ELMRegressor])
def test_weights_and_copies_add_no_evidence(cls):
    X, X_test, y, y_test = train_test_split(*load_diabetes(return_X_y=True), random_state=0)
    rng, model = np.random.default_rng(0), cls(max_evals=10, random_state=0)
    plain = model.fit(X, y).score(X_test, y_test)
    assert model.fit(X, y, np.full(len(y), 2)).score(X_test, y_test) == pytest.approx(plain)
    assert model.fit(X.repeat(3, 0), y.repeat(3)).score(X_test, y_test) == pytest.approx(plain)
    for low, high in [(1, 6), (500, 3000)]:
        weight = rng.integers(low, high, len(y))
        assert model.fit(X, y, weight).score(X_test, y_test) > plain - 0.06


def test_rows_that_coincide_by_chance_count_and_so_do_their_frequencies():
    rng = np.random.default_rng(0)
    values, y = rng.integers(2, size=(300, 3)).astype(float), rng.integers(2, size=300)
    table = Table(values, [None] * 3)
    index, weight = observations(table, y, np.ones(300))
    assert_array_equal(weight, np.ones(300))
    assert len(observations(table, y, rng.integers(500, 3000, 300) * 1.0)[0]) == 300

    cells, counts = np.unique(np.column_stack([values, y]), axis=0, return_counts=True)
    summary = Table(cells[:, :3], [None] * 3)
    from_counts = observations(summary, cells[:, 3].astype(int), counts * 1.0)[0]
    assert_array_equal(cells[from_counts], np.column_stack([values, y])[index])


@pytest.mark.parametrize("cls", [DNMClassifier, ELMClassifier])
def test_a_rare_class_is_found_as_by_logistic_regression(cls):
    recalls = []
    for seed in range(3):
        X = np.random.default_rng(seed).normal(size=(4000, 5))
        y = np.arange(4000) >= 2988
        X[y, :2] += 2
        models = [cls(max_evals=10, random_state=0), LogisticRegression()]
        for model in models:
            model.set_params(class_weight="balanced").fit(X[:3000], y[:3000])
        recalls.append([recall_score(y[3000:], model.predict(X[3000:])) for model in models])
    ours, peers = np.mean(recalls, axis=0)
    assert ours > peers - 0.05
