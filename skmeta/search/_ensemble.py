"""Where pickles of release 0.2 look for these classes."""

from skmeta.search.ensemble import EnsembleClassifier, EnsembleRegressor

__all__ = ["EnsembleClassifier", "EnsembleRegressor"]
