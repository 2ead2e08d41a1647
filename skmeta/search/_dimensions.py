"""Where pickles of releases 0.1 and 0.2 look for these classes."""

from skmeta.spaces import Categorical, Integer, Real

__all__ = ["Categorical", "Integer", "Real"]
