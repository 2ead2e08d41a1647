"""Ranges and choices of named parameters, laid out in a cube that an optimizer can search.

The package is internal; users import `Real`, `Integer` and `Categorical` from `skmeta.search`.
It needs only NumPy.
"""

from skmeta.spaces._axes import Axis, Choices, is_number, token
from skmeta.spaces._dimensions import Categorical, Integer, Real
from skmeta.spaces._space import Candidate, Space

__all__ = [
    "Axis",
    "Candidate",
    "Categorical",
    "Choices",
    "Integer",
    "Real",
    "Space",
    "is_number",
    "token",
]
