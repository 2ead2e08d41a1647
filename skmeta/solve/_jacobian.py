"""A constraint's ``jac``, which the run calls in this process, under the options for failures."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.constraints import Constraint


def with_safe_jac(constraint: Constraint, *, skip: bool, may_hang: bool) -> Constraint:
    """A copy for which differences replace the ``jac`` where it fails, or if it could hang."""
    if not callable(getattr(constraint, "jac", None)):
        return constraint
    constraint = copy.copy(constraint)
    if may_hang:
        constraint.jac = "2-point"
    elif skip:
        constraint.jac = partial(_or_unknown, constraint.jac)
    return constraint


def _or_unknown(jac: Callable[[FloatArray], Any], x: FloatArray) -> Any:
    try:
        return jac(x)
    except (Exception, SystemExit):
        return np.nan
