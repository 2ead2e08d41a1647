"""The logic circuit: what it computes, how it is found, and its file formats."""

from skmeta.estimators.circuit._circuit import Circuit
from skmeta.estimators.circuit._extract import extract_circuit
from skmeta.estimators.circuit._literals import nameable_categories
from skmeta.estimators.circuit._prune import prune
from skmeta.estimators.circuit._search import Examples, Teacher
from skmeta.estimators.circuit._text import schematic

__all__ = [
    "Circuit",
    "Examples",
    "Teacher",
    "extract_circuit",
    "nameable_categories",
    "prune",
    "schematic",
]
