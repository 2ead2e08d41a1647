"""SciPy's constraint objects, checked and evaluated on rows of points."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from skmeta._constraints import _call
from skmeta._returned import ReturnValueError, as_numbers
from skmeta._typing import FloatArray
from skmeta._validation import ArgumentTypeError, check_callable, check_choice

Constraint: TypeAlias = Any  # LinearConstraint or NonlinearConstraint, which SciPy leaves untyped.

EQUALITY_TOL = 1e-6


def check_constraints(constraints: Any, dim: int) -> tuple[Constraint, ...]:
    """Return one constraint, or a sequence of them, as a tuple of SciPy's two classes."""
    if constraints is None:
        return ()
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    return tuple(_checked(given, f"constraints[{k}]", dim) for k, given in enumerate(listed))


def _checked(constraint: Any, name: str, dim: int) -> Constraint:
    if isinstance(constraint, dict):
        constraint = _from_dict(constraint, name)
    elif isinstance(constraint, Bounds):
        constraint = LinearConstraint(
            sparse.eye_array(dim, format="csr"),
            constraint.lb,
            constraint.ub,
            constraint.keep_feasible,
        )
    elif not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        raise ArgumentTypeError(
            f"{name} must be SciPy's LinearConstraint or NonlinearConstraint, or a dict such as "
            f"{{'type': 'ineq', 'fun': g}}; got {constraint!r}."
        )
    if isinstance(constraint, LinearConstraint) and constraint.A.shape[1] != dim:
        raise ValueError(f"{name} must have {dim} columns; got {constraint.A.shape[1]}.")
    if not np.all(np.less_equal(constraint.lb, constraint.ub)):
        raise ValueError(f"{name} must have lb <= ub; got {constraint.lb}, {constraint.ub}.")
    return constraint


def _from_dict(given: dict[str, Any], name: str) -> Constraint:
    """SciPy's older form, in which "ineq" means ``fun(x, *args) >= 0``."""
    for key in given:
        check_choice(f"A key of {name}", key, ("type", "fun", "jac", "args"))
    kind = given.get("type")
    kind = kind.lower() if isinstance(kind, str) else kind
    upper = 0 if check_choice(f"{name}['type']", kind, ("eq", "ineq")) == "eq" else np.inf
    check_callable(f"{name}['fun']", given.get("fun"))
    args = tuple(given.get("args", ()))
    jac = partial(_call, given["jac"], args) if callable(given.get("jac")) else "2-point"
    return NonlinearConstraint(partial(_call, given["fun"], args), 0, upper, jac=jac)


def constraint_values(constraint: Constraint, points: FloatArray) -> FloatArray:
    """What the constraint bounds: a row of components for each point."""
    if isinstance(constraint, LinearConstraint):
        if sparse.issparse(constraint.A):
            return (constraint.A @ points.T).T
        return np.einsum("ij,kj->ik", points, constraint.A)  # Unlike BLAS, alike in any batch.
    found = np.array([_components(constraint.fun(point)) for point in points.copy()])
    if not {np.size(constraint.lb), np.size(constraint.ub)} <= {1, found.shape[1]}:
        raise ReturnValueError(
            f"A constraint's function must return one number for each of its limits "
            f"{constraint.lb} and {constraint.ub}; got {found.shape[1]}."
        )
    return found


def _components(returned: Any) -> FloatArray:
    if (numbers := as_numbers(returned)) is None:
        raise ReturnValueError(f"A constraint's function must return numbers; got {returned!r}.")
    return numbers.ravel()


def jacobian_rows(matrix: Any, n_components: int, dim: int) -> FloatArray:
    """A constraint's ``A``, or what its ``jac`` returned, as a dense row for each component."""
    rows = as_numbers(matrix.toarray() if sparse.issparse(matrix) else matrix)
    shape = n_components, dim
    if rows is not None and rows.size == 1 and np.isnan(rows).all():  # Unknown.
        return np.full(shape, np.nan)
    if rows is None or rows.squeeze().shape != np.empty(shape).squeeze().shape:
        shown = repr(matrix) if rows is None else f"shape {rows.shape}"
        raise ReturnValueError(
            f"A constraint's jac must return numbers of shape {shape}, a row for each component; "
            f"got {shown}."
        )
    return rows.reshape(shape)
