"""SciPy's constraints, their violations, finite differences and projection. Internal.

Workers import this package, so it must import neither Numba nor scikit-learn.
"""

from skmeta.constraints._differences import (
    NOISE_POSITIONS,
    NOISE_SPANS,
    along_axes,
    derivatives,
    estimate_noise,
    inward,
    two_sided,
)
from skmeta.constraints._forms import (
    EQUALITY_TOL,
    Constraint,
    check_constraints,
    constraint_values,
    jacobian_rows,
)
from skmeta.constraints._projection import Projection, project
from skmeta.constraints._violations import excess, forbids_objective, violations

__all__ = [
    "EQUALITY_TOL",
    "NOISE_POSITIONS",
    "NOISE_SPANS",
    "Constraint",
    "Projection",
    "along_axes",
    "check_constraints",
    "constraint_values",
    "derivatives",
    "estimate_noise",
    "excess",
    "forbids_objective",
    "inward",
    "jacobian_rows",
    "project",
    "two_sided",
    "violations",
]
