"""skmeta as a method of ``scipy.optimize.minimize``."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from skmeta._typing import BoundsLike
from skmeta._validation import check_bounds
from skmeta.solve._minimize import minimize
from skmeta.solve._scipy import parameters_of


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    bounds: BoundsLike | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Run `minimize` through ``scipy.optimize.minimize(..., method=scipy_method)``.

    Parameters
    ----------
    fun : callable
        The objective.
    x0 : array-like of shape (dim,)
        The first point to evaluate. As in SciPy, it is moved into the bounds.
    bounds : sequence of (low, high) or scipy.optimize.Bounds
        Finite bounds of each variable. They are required.
    jac, hess, hessp : optional
        Derivatives are not used, and a warning says so.
    callback : callable, optional
        As for SciPy's own methods: ``callback(xk)`` or ``callback(intermediate_result)``. It stops
        the run by raising StopIteration.
    **options
        SciPy's ``args``, ``constraints`` and ``tol``, and its ``options``, which may hold any
        keyword of `minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        As from `minimize`, with ``status``, which is 0 on success and otherwise 1.

    See Also
    --------
    minimize : The same search, called directly.

    Examples
    --------
    >>> from scipy import optimize
    >>> from skmeta import scipy_method
    >>> options = {"max_evals": 4000, "random_state": 0}
    >>> optimize.minimize(
    ...     optimize.rosen, [0, 0], method=scipy_method, bounds=[(-2, 2)] * 2, options=options
    ... ).x.round(3)
    array([1., 1.])
    """
    if bounds is None:
        raise ValueError("scipy_method needs you to pass bounds, such as [(-5, 5)] * 3.")
    if any(given not in (None, False) for given in (jac, hess, hessp)):
        warnings.warn("scipy_method does not use derivatives.", RuntimeWarning, stacklevel=3)
    start = np.atleast_1d(x0)
    if isinstance(bounds, Bounds):  # SciPy lets one pair of limits stand for all variables.
        bounds = Bounds(*np.broadcast_arrays(bounds.lb, bounds.ub, start)[:2])
    box = check_bounds(bounds)
    if len(box) == len(start):
        start = np.clip(start, *box.T)

    takes_result = set(parameters_of(callback)) == {"intermediate_result"}

    def report(state: OptimizeResult) -> None:
        assert callback is not None
        if takes_result:
            callback(intermediate_result=state)
        else:
            callback(state.x)

    result = minimize(fun, box, x0=start, callback=None if callback is None else report, **options)
    result.status = int(not result.success)
    return result
