"""Minimising a function, once or over independent runs."""

from skmeta.solve._checkpoint import stored_random_state as stored_random_state
from skmeta.solve._method import scipy_method
from skmeta.solve._minimize import minimize
from skmeta.solve._objective import Objective as Objective
from skmeta.solve._setup import solve_once as solve_once
from skmeta.solve._solver import MetaSolver

# The other names are for skmeta's experiments and command line, and are not part of the interface.
__all__ = ["MetaSolver", "minimize", "scipy_method"]
