"""Optimizers: each proposes batches of points and is told their values."""

from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._registry import get_optimizer, list_optimizers
from skmeta.optimizers._run import Run
from skmeta.optimizers.auto import Auto
from skmeta.optimizers.brainstorm import ASBSO, BSO, CBSO, MDBSO
from skmeta.optimizers.cmaes import CMAES
from skmeta.optimizers.dandelion import BDA, DA, DAS, HDA, WDA
from skmeta.optimizers.de import (
    ADDE,
    DADE,
    DE,
    DEAGM,
    JADE,
    JDE,
    JSO,
    LSHADE,
    LSRTDE,
    ODE,
    SHADE,
    CoDE,
    MDEpBX,
    SaDE,
)
from skmeta.optimizers.surrogate import Surrogate

__all__ = [
    "ADDE",
    "ASBSO",
    "BDA",
    "BSO",
    "CBSO",
    "CMAES",
    "DA",
    "DADE",
    "DAS",
    "DE",
    "DEAGM",
    "HDA",
    "JADE",
    "JDE",
    "JSO",
    "LSHADE",
    "LSRTDE",
    "MDBSO",
    "ODE",
    "SHADE",
    "WDA",
    "Auto",
    "CoDE",
    "MDEpBX",
    "Optimizer",
    "Run",
    "SaDE",
    "Surrogate",
    "get_optimizer",
    "list_optimizers",
]
