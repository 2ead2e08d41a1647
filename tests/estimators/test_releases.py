"""Estimators and circuits that earlier releases wrote predict as they did."""

import gzip
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

from skmeta.estimators import Circuit

FOLDER = Path(__file__).parents[1] / "samples"


def load(version):
    with warnings.catch_warnings():  # Other versions of scikit-learn wrote them.
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return pickle.loads(
            gzip.decompress((FOLDER / f"estimators_{version}.pickle.gz").read_bytes())
        )


SAMPLES = load("0_1") + load("0_2")


def rows_of(sample):
    names = getattr(sample["model"], "feature_names_in_", None)
    return sample["rows"] if names is None else pd.DataFrame(sample["rows"], columns=names)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample["model"]).__name__)
def test_estimators(sample):
    model, X = sample["model"], rows_of(sample)
    if "predict_proba" in sample:
        assert_array_equal(model.predict(X), sample["predict"])
        assert_allclose(model.predict_proba(X), sample["predict_proba"], atol=1e-5)
    else:
        assert_allclose(model.predict(X), sample["predict"], atol=1e-5)
    assert repr(clone(model)) == repr(model)


def test_an_estimator_of_0_1_still_refuses_missing_values():
    with pytest.raises(ValueError, match="NaN"):
        SAMPLES[0]["model"].predict(rows_of(SAMPLES[0]) * np.nan)


def test_an_old_estimator_can_be_fitted_again():
    model = pickle.loads(pickle.dumps(SAMPLES[0]["model"]))
    X, y = [["a"], ["b"], [None]] * 5, [0, 1, 1] * 5
    assert model.fit(X, y).score(X, y) == model.to_circuit().score(X, y) == 1


@pytest.mark.parametrize("sample", [sample for sample in SAMPLES if "circuit" in sample])
def test_circuits(sample, tmp_path):
    sample["circuit"].save(tmp_path / "again.json")
    circuits = [
        sample["circuit"],
        sample["model"].to_circuit(),
        Circuit.load(tmp_path / "again.json"),
    ]
    if sample is SAMPLES[0]:
        circuits.append(Circuit.load(FOLDER / "circuit_v1_saved.json"))
    for circuit in circuits:
        assert_array_equal(circuit.predict(rows_of(sample)), sample["circuit_predict"])
        assert (str(circuit), circuit.to_verilog()) == (sample["text"], sample["verilog"])
        table = circuit.rules_table(rows_of(sample), sample["circuit_predict"])
        assert np.nanmin(table["precision"]) == 1
