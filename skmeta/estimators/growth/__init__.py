"""What growing a neuron and growing a machine share: where to add to it, and when to stop."""

from skmeta.estimators.growth._interactions import SEARCH_EVALS, SEARCH_ROWS, InteractionSearch
from skmeta.estimators.growth._regions import Bins, Regions
from skmeta.estimators.growth._stopping import MAX_ROWS, N_FOLDS, can_grow, has_stalled

__all__ = [
    "MAX_ROWS",
    "N_FOLDS",
    "SEARCH_EVALS",
    "SEARCH_ROWS",
    "Bins",
    "InteractionSearch",
    "Regions",
    "can_grow",
    "has_stalled",
]
