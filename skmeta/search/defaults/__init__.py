"""What the search knows of common estimators: the ranges to search, and where to start."""

from skmeta.search.defaults._space import default_space
from skmeta.search.defaults._starts import TimedStartingPoints, starting_points

__all__ = ["TimedStartingPoints", "default_space", "starting_points"]
