"""``ensemble=``: a weighted mean of a search's best candidates.

`_builder.py` connects the search to `_selection.py`, which chooses the members and their weights
by the scores of `_blends.py`. The result is one of the estimators in `_estimators.py`.
"""

from skmeta.search.ensemble._builder import EnsembleBuilder
from skmeta.search.ensemble._checks import check_averageable
from skmeta.search.ensemble._estimators import EnsembleClassifier, EnsembleRegressor

__all__ = ["EnsembleBuilder", "EnsembleClassifier", "EnsembleRegressor", "check_averageable"]
