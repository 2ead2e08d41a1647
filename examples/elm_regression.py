"""Let an optimizer tune the scale of each feature in an extreme learning machine (ELM)."""

import numpy as np
from sklearn.datasets import make_friedman1

from skmeta import ELMRegressor

X, y = make_friedman1(1500, noise=0.5, random_state=0)  # Only the first five features matter.

for optimizer in (None, "lshade"):
    elm = ELMRegressor(optimizer=optimizer, tune="scales", random_state=0)
    elm.fit(X[:1000], y[:1000])
    print(f"optimizer={optimizer}: R² on new rows is {elm.score(X[1000:], y[1000:]):.3f}")
    print("  mean weight of each feature:", np.abs(elm.hidden_weights_).mean(axis=1).round(2))
