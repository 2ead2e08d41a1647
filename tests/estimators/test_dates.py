"""Dates and durations, as inputs and in circuits."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skmeta import DNMClassifier, DNMRegressor, ELMRegressor
from skmeta.estimators import Circuit
from skmeta.estimators.circuit._times import round_time, time_text
from skmeta.estimators.inputs._cells import as_date, to_seconds

RNG = np.random.default_rng(0)
SPANS = pd.Series(pd.to_timedelta(RNG.integers(3 * 365 * 86_400_000, size=700), "ms"))
WHEN = pd.Timestamp("2020-01-01") + SPANS
FRAME = pd.DataFrame({"when": WHEN, "wait": SPANS[::-1].to_numpy()}).mask(
    RNG.random((700, 2)) < 0.05
)


def machine():
    return ELMRegressor(30, optimizer=None, random_state=0)


@pytest.mark.parametrize(
    "model",
    [DNMRegressor(max_iter=150, random_state=0), ELMRegressor(max_evals=10, random_state=0)],
)
def test_the_trend_the_season_the_weekday_and_the_hour_are_learnt(model):
    effects = [
        SPANS.dt.days / 400,
        np.sin(2 * np.pi * WHEN.dt.day_of_year / 365),
        2.0 * (WHEN.dt.day_of_week == 2),
        np.cos(2 * np.pi * WHEN.dt.hour / 24),
    ]
    X, y = WHEN.to_frame("when"), sum(effects)
    assert model.fit(X[:500], y[:500]).score(X[500:], y[500:]) > 0.95
    assert model.feature_importances_.tolist() == [1]


def forms(name):
    utc = FRAME.when.dt.tz_localize("UTC")
    zoned = FRAME.assign(when=utc.dt.tz_convert("America/New_York"))
    if name == "polars":
        pytest.importorskip("pyarrow")
        return pytest.importorskip("polars").from_pandas(zoned)
    if "arrow" in name:
        table = pytest.importorskip("pyarrow").Table.from_pandas(zoned)
        return table if name == "arrow" else table.to_pandas(types_mapper=pd.ArrowDtype)
    return {
        "zone": zoned,
        "ms": FRAME.astype({"when": "M8[ms]", "wait": "m8[ms]"}),
        "ns": FRAME.astype({"when": "M8[ns]", "wait": "m8[ns]"}),
        "objects": zoned.astype(object),
        "datetime": FRAME.assign(
            when=pd.Series([t.to_pydatetime() for t in zoned.when], dtype=object)
        ),
        "text": FRAME.assign(when=[t.isoformat() if t is not pd.NaT else "" for t in zoned.when]),
    }[name]


@pytest.mark.parametrize(
    "name", ["zone", "ms", "ns", "objects", "datetime", "text", "polars", "arrow", "pandas arrow"]
)
def test_zones_units_and_libraries_change_nothing(name):
    y, X = SPANS.dt.days, forms(name)
    model = machine().fit(FRAME, y)
    assert model.temporal_features_ == {0: "date", 1: "duration"}
    assert_array_equal(model.predict(X), model.predict(FRAME))
    assert_array_equal(machine().fit(X, y).predict(FRAME), model.predict(FRAME))


def test_a_zone_may_move_a_date_beyond_pythons_range():
    assert as_date("0001-01-01T00:00:00+02:00") == as_date("0001-01-01") - 7200


def test_days_in_any_form_have_no_hour():
    days, y = WHEN.dt.floor("D"), SPANS.dt.days
    model = machine().fit(days.to_numpy("M8[D]")[:, None], y)
    assert not any("of day" in name for name in model.input_names_)
    expected = model.predict(days.to_numpy()[:, None])
    for same in (days.dt.date, days.dt.to_period("D"), days.dt.strftime("%Y/%m/%d")):
        assert_array_equal(model.predict(same.to_numpy(object)[:, None]), expected)


@given(st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2200, 1, 1)))
def test_every_unit_gives_the_same_seconds(moment):
    assert as_date(moment) == as_date(str(moment)) == to_seconds(np.array([moment], "M8[ns]"))[0]
    assert as_date(moment) == pytest.approx(
        moment.replace(tzinfo=datetime.UTC).timestamp(), abs=1e-5
    )


def test_a_column_that_changes_its_type_is_refused():
    model = machine().fit(FRAME.assign(n=1), SPANS.dt.days)
    with pytest.raises(ValueError, match="column 'when' must hold dates; got 3"):
        model.predict(FRAME.assign(when=3, n=1))
    with pytest.raises(ValueError, match="column 'n' must hold numbers"):
        model.predict(FRAME.assign(n=WHEN))


def test_circuits_state_dates_and_durations(tmp_path):
    X = pd.DataFrame(
        {
            "signed": pd.Timestamp("2023-02-10") + pd.to_timedelta(np.arange(400) % 40, "D"),
            "wait": pd.to_timedelta(np.arange(400) // 40, "D"),
        }
    )
    y = (X.signed >= "2023-03-01") & (X.wait >= "3 days")
    DNMClassifier(max_iter=50, random_state=0).fit(X, y).to_circuit().save(tmp_path / "c")
    circuit = Circuit.load(tmp_path / "c")
    assert '"version": 3' in (tmp_path / "c").read_text()
    text = str(circuit).replace("<", ">=")
    assert "signed >= 2023-03-01" in text
    assert "wait >= 3 days" in text
    assert circuit.score(X.assign(signed=X.signed.astype(str)), y) == 1
    assert f"x0 >= 56'sd{1677628800 * 2**16};  // 2023-03-01" in circuit.to_verilog()


def test_a_saved_circuit_with_dates_opens():
    circuit = Circuit.load(Path(__file__).parents[1] / "samples" / "circuit_v3.json")
    assert str(circuit).splitlines()[0] == "if      signed >= 2023-03-01 and plan in {a}"
    rows = [["2023-03-01", " a"], ["2023-03-01", "a"], ["2023-03-01", "A"], ["2023-02-28", "a"]]
    assert circuit.predict(rows).tolist() == [False, True, False, False]


@given(st.floats(-4e9, 4e9), st.floats(1, 1e8), st.sampled_from(["date", "duration"]))
def test_a_round_time_parts_the_same_rows_and_is_printed_exactly(low, width, kind):
    seconds = round_time(low, low + width + 1e-3, kind)
    assert low < seconds <= low + width + 1e-3
    if kind == "date":
        assert as_date(time_text(seconds, kind).removesuffix(" UTC")) == seconds
