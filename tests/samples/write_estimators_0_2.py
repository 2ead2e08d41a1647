"""Wrote estimators_0_2.pickle.gz under skmeta 0.2.0 (commit d438c3a) and scikit-learn 1.6.1.

Tables are stored as dicts of lists, so that the file holds none of pandas' state.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from skmeta import DNMClassifier, DNMRegressor, ELMClassifier, ELMRegressor

PUBLISHED = {"soma": "fixed", "synapse_slope": 5, "soma_slope": 5, "scaling": "minmax", "alpha": 0}


def untidy(n_rows, rng):
    def with_missing(values):
        return [None if rng.random() < 0.1 else value for value in values.tolist()]

    return {
        "age": with_missing(rng.integers(18, 80, n_rows)),
        "income": np.where(np.arange(n_rows) == 3, 1e9, rng.lognormal(10, 1, n_rows)).tolist(),
        "member": with_missing(rng.random(n_rows) < 0.5),
        "plan": with_missing(rng.choice(list("abcdefgh"), n_rows)),
        "shop": [f"shop {k}" for k in rng.zipf(1.3, n_rows) % 90],
        "code": rng.integers(4, size=n_rows).astype(str).tolist(),
        "price": (rng.integers(1, 90, n_rows) / 4).astype(str).tolist(),
        "opened": [f"2020-01-0{k}" for k in rng.integers(1, 7, n_rows)],
        "flag": rng.choice(["True", "False", "unknown"], n_rows).tolist(),
    }


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X, rows = pd.DataFrame(untidy(1000, rng)), untidy(60, rng)
    rows["plan"][0], rows["shop"][1], rows["income"][2] = "z", "new", None
    score = (
        X.age.isna() * 1.0
        + X.plan.isin(["b", "g"])
        + X.member.eq(True)
        + X.code.eq("2")
        + X.opened.eq("2020-01-03")
        + X.shop.str.endswith("1") / 2
    ).to_numpy() + rng.normal(0, 0.2, 1000)
    tier = np.array(["low", "mid", "high"])[np.digitize(score, [0.7, 1.6])]
    fits = [
        (DNMClassifier(max_iter=60), 1000, score > 1.5),
        (DNMClassifier(4), 300, tier),
        (DNMClassifier(4, max_comparators=None, **PUBLISHED), 300, score > 0.6),
        (DNMRegressor(max_iter=60), 1000, score),
        (DNMRegressor(4, categorical_features=[2, 3, 4, 5, 6, 7, 8]), 300, np.c_[score, -score]),
        (ELMClassifier(), 1000, score > 1.5),
        (ELMClassifier(30, class_weight="balanced"), 300, tier),
        (ELMRegressor(30, scaling="standard", activation="softplus"), 300, score),
    ]
    samples, new = [], pd.DataFrame(rows)
    for model, n_rows, y in fits:
        model.set_params(random_state=0).fit(X[:n_rows], y[:n_rows])
        sample = {"model": model, "rows": rows, "predict": model.predict(new)}
        if hasattr(model, "classes_"):
            sample["predict_proba"] = model.predict_proba(new)
        if getattr(model, "circuit_", None):
            circuit = model.to_circuit()
            sample |= {"circuit": circuit, "text": str(circuit), "verilog": circuit.to_verilog()}
            sample["circuit_predict"] = circuit.predict(new)
        samples.append(sample)
    path = Path(__file__).with_name("estimators_0_2.pickle.gz")
    path.write_bytes(gzip.compress(pickle.dumps(samples), mtime=0))
