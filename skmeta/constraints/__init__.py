"""SciPy's constraints, their violations, finite differences and projection. Internal.

Workers import this package, so it must import neither Numba nor scikit-learn.
"""

from skmeta.constraints._forms import (
    EQUALITY_TOL,
    Constraint,
    check_constraints,
    constraint_values,
    jacobian_rows,
)
from skmeta.constraints._projection import Projection
from skmeta.constraints._violations import excess, forbids_objective, violations

__all__ = [
    "EQUALITY_TOL",
    "Constraint",
    "Projection",
    "check_constraints",
    "constraint_values",
    "excess",
    "forbids_objective",
    "jacobian_rows",
    "violations",
]
