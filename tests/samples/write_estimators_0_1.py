"""Wrote estimators_0_1.pickle.gz and circuit_v1_saved.json, under skmeta 0.1.0 (commit 7ff660e)."""

import gzip
import pickle
from pathlib import Path

import numpy as np
from sklearn.datasets import load_iris

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor
from skmeta.optimizers import DE

PUBLISHED = {"soma": "fixed", "synapse_slope": 5, "soma_slope": 5, "scaling": "minmax", "alpha": 0}

if __name__ == "__main__":
    frame, y = load_iris(return_X_y=True, as_frame=True)
    X, species = frame.to_numpy(), np.array(["setosa", "versicolor", "virginica"])[y]
    constant = np.column_stack([X, np.ones(len(X))])
    fits = [
        (DNMClassifier(), frame, species),
        (DNMClassifier(3, optimizer=DE(pop_size=10), max_comparators=None), constant, y == 1),
        (DNMClassifier(6, loss="squared_error", max_comparators=None, **PUBLISHED), X, y),
        (DNMRegressor(), frame, y),
        (DNMRegressor(4, target_scaling="minmax", **PUBLISHED), X[:, :2], X[:, 2:]),
        (ELMClassifier(40), frame, species),
        (ELMClassifier(10, tune="weights", max_evals=50, activation="tanh"), constant, y == 1),
        (ELMRegressor(40), frame, y),
        (ELMRegressor(20, optimizer=None, scaling=None, activation="relu"), X[:, :2], X[:, 2:]),
    ]
    samples = []
    for model, features, targets in fits:
        model.set_params(random_state=0).fit(features, targets)
        rows = 1.2 * np.asarray(features)[::6] - 0.5
        named = frame.iloc[::6] * 0 + rows if features is frame else rows
        sample = {"model": model, "rows": rows, "predict": model.predict(named)}
        if hasattr(model, "classes_"):
            sample["predict_proba"] = model.predict_proba(named)
        if getattr(model, "circuit_", None):
            circuit = model.to_circuit()
            sample |= {"circuit": circuit, "text": str(circuit), "verilog": circuit.to_verilog()}
            sample["circuit_predict"] = circuit.predict(rows)
        samples.append(sample)
    folder = Path(__file__).parent
    (folder / "estimators_0_1.pickle.gz").write_bytes(gzip.compress(pickle.dumps(samples), mtime=0))
    samples[0]["circuit"].save(folder / "circuit_v1_saved.json")
