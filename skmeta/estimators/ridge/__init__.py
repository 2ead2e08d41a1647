"""Ridge regression on a random hidden layer: the classic machine, and a quick model for both."""

from skmeta.estimators.ridge._layer import (
    ACTIVATIONS,
    QuickModel,
    RandomLayer,
    noise_variance,
    solve_layer,
)
from skmeta.estimators.ridge._ridge import N_GROUP_FOLDS, PENALTIES, Ridge, solve_ridge

__all__ = [
    "ACTIVATIONS",
    "N_GROUP_FOLDS",
    "PENALTIES",
    "QuickModel",
    "RandomLayer",
    "Ridge",
    "noise_variance",
    "solve_layer",
    "solve_ridge",
]
