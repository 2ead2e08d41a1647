"""Fit a raw table with strings and missing values, and read the DNM's rules."""

import numpy as np
from sklearn.model_selection import train_test_split

from skmeta import DNMClassifier, ELMClassifier

# Made-up customers. A pandas or polars frame would do as well as this array of objects.
rng, n_rows = np.random.default_rng(0), 3000
plan = rng.choice(list("abcdefgh"), n_rows)
age = np.where(rng.random(n_rows) < 0.1, np.nan, rng.integers(18, 80, n_rows))
calls = rng.poisson(3, n_rows)
shop = np.array([f"shop {k}" for k in rng.integers(500, size=n_rows)])
at_risk = np.isnan(age) | (np.isin(plan, ["b", "g"]) & (calls >= 3))
y = np.where(rng.random(n_rows) < np.where(at_risk, 0.9, 0.05), "leaves", "stays")
X = np.array([plan, age, calls, shop], dtype=object).T
X, X_test, y, y_test = train_test_split(X, y, random_state=0)

dnm = DNMClassifier(random_state=0).fit(X, y)
elm = ELMClassifier(random_state=0).fit(X, y)

circuit = dnm.to_circuit(["plan", "age", "calls", "shop"])
print(circuit, end="\n\n")
table = circuit.rules_table()
for rule, support, precision in zip(
    table["rule"], table["support"], table["precision"], strict=True
):
    print(f"{rule}: covers {support:.0%} of the rows, and is right on {precision:.0%} of them")
for name, model in {"DNM": dnm, "ELM": elm, "circuit": circuit}.items():
    print(f"The {name}'s accuracy on new rows is {model.score(X_test, y_test):.3f}")
