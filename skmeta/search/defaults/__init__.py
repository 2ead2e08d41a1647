"""What the search knows of common estimators: the ranges to search, and where to start."""

from skmeta.search.defaults._space import default_space
from skmeta.search.defaults._starts import starting_points

__all__ = ["default_space", "starting_points"]
