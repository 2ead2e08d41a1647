"""Minimise a function."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from skmeta._typing import BoundsLike, Seed
from skmeta._validation import caller_level
from skmeta.optimizers import Optimizer
from skmeta.solve._objective import Objective
from skmeta.solve._scipy import explaining_scipy_calls
from skmeta.solve._setup import solve_once


@explaining_scipy_calls
def minimize(
    fun: Callable[..., Any],
    bounds: BoundsLike | Mapping[str, Any] | None = None,
    *,
    optimizer: str | Optimizer = "auto",
    max_evals: int | None = None,
    x0: ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    args: Any = (),
    vectorized: bool = False,
    integrality: ArrayLike | None = None,
    constraints: Any = (),
    equality_tol: float | None = None,
    noisy: bool = False,
    target: float | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    tol: float = 0.0,
    callback: Callable[..., Any] | None = None,
    on_error: str = "raise",
    eval_timeout: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: str = "check",
    keep_evaluations: bool = False,
    record_diversity: bool = False,
    batch_size: int | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> OptimizeResult:
    """Minimise a function within bounds, by derivative-free global optimization.

    Ctrl-C ends the run with a warning and returns the best point so far.

    Parameters
    ----------
    fun : callable or Problem
        ``fun(x, *args)`` returns a number; NaN counts as the worst. A `Problem` has its own
        bounds and budget, and is always vectorised.
    bounds : sequence of (low, high), scipy.optimize.Bounds or dict
        Finite bounds of each variable. Equal bounds fix it. A dict names the variables, each with
        a `~skmeta.search.Real`, an `~skmeta.search.Integer`, a list of choices or a distribution,
        as in `MetaSearchCV`. ``fun`` and the constraints then get a dict in place of ``x``.
    optimizer : str or Optimizer, default="auto"
        A name from `skmeta.optimizers.list_optimizers`, or an instance.
    max_evals : int, optional
        Maximum number of points to evaluate. By default the problem's own budget, or 10,000 per
        variable.
    x0 : array-like of shape (dim,) or (n, dim), dict or list of dicts, optional
        Points to evaluate first; dicts if ``bounds`` is one.
    args : tuple
        Further arguments of ``fun``.
    vectorized : bool, default=False
        Whether ``fun`` takes points as the rows of an array, or named variables as a dict of
        arrays, and returns a value for each point.
    integrality : bool or array-like of bool, optional
        Which variables are integers.
    constraints : LinearConstraint, NonlinearConstraint, dict or a list of them
        SciPy's forms, added to a problem's own. Their functions take one point. A feasible point
        beats an infeasible one. The default optimizer also follows the constraints' gradients, and
        uses a ``jac``. ``fun`` is not called at points that violate a constraint with
        ``keep_feasible=True``.
    equality_tol : float, optional
        The absolute tolerance of equality constraints. By default the problem's own, or 1e-6.
    noisy : bool, default=False
        Whether ``fun`` returns different values for one point. If True, 20% of the budget (at most
        10,000 evaluations) is used to re-evaluate the best points, to choose among them and to
        estimate the winner's value without bias. This is also done if the search stops early, but
        not after Ctrl-C.
    target : float, optional
        Stop after the first batch that reaches this value.
    max_time : float, optional
        Stop after this many seconds. The time is checked after each call of ``fun``.
    patience : int, optional
        Stop after this many evaluations without an improvement above ``tol``. It is checked after
        each batch; a local search may first finish its current step.
    tol : float, default=0
        Minimum decrease that counts as an improvement. It is used only with ``patience``.
    callback : callable, optional
        Called after each batch with the state so far: ``x``, ``fun``, ``nfev``, ``nit``,
        ``population``, ``diversity`` and any ``params``. It stops the run by returning True or
        raising StopIteration. SciPy's forms ``callback(intermediate_result)`` and
        ``callback(xk, convergence)`` work too; ``convergence`` is the fraction of the budget used.
    on_error : {"raise", "skip"}, default="raise"
        With "skip", an exception, a dead worker or a time-out is treated as NaN and counted in
        ``n_failed``. The points of a vectorised call that failed are tried again one by one.
    eval_timeout : float, optional
        Time limit for one call, in seconds. The function then runs in a worker process, even with
        one job, so a crash cannot end the main process.
    checkpoint : path, optional
        A file to which evaluations are written as they finish. The same call resumes from it,
        and a larger ``max_evals`` extends the run.
    resume : {"check", "trust"}, default="check"
        "check" refuses a checkpoint if your code or its data have changed, or if a few stored
        points give other values when evaluated again. "trust" keeps the stored values anyway.
    keep_evaluations : bool, default=False
        Whether the result holds every evaluation.
    record_diversity : bool, default=False
        Whether the history also holds the population's diversity.
    batch_size : int, optional
        How many points can be evaluated at once; usually the number of workers. The optimizer then
        fills batches of that size, and a vectorised call gets at most that many points. With
        ``max_time`` it defaults to the number of workers.
    n_jobs : int, optional
        Number of workers that evaluate each batch; -1 means all cores. Without ``max_time``, the
        result does not depend on it.
    random_state : int, RandomState, Generator or None
        Pass an int for a reproducible run.
    verbose : int, default=0
        Whether to show a progress bar.

    Returns
    -------
    scipy.optimize.OptimizeResult
        x, fun
            The best point and its value. With ``noisy=True``, ``fun`` is a mean.
        params
            With named variables, the best point as a dict. ``x`` holds the same values in the
            order of ``bounds``; a choice that is not a number appears as its position in the list.
        fun_sem
            With ``noisy=True``, the standard error of ``fun``.
        success, message
            ``success`` is False if ``x`` is not feasible, a target was missed, or the run was
            stopped by the callback or by Ctrl-C.
        feasible
            Whether ``x`` has a value and satisfies the constraints, including those that a CEC2011
            problem adds as penalties.
        constr_violation
            With constraints, the largest violation at ``x``.
        nfev, nit, n_failed, first_error
            The numbers of evaluations, batches and skipped failures, and the first failure if any.
        history
            A structured array of at most about 400 rows: the best ``fun`` after ``nfev``
            evaluations.
        evaluations
            With ``keep_evaluations=True``, a dict of columns for a DataFrame, with a row for each
            evaluation: the variables by name or as ``x0``, ``x1``, ...; ``fun``;
            ``constr_violation`` with constraints; and ``error`` with ``on_error="skip"``.

    See Also
    --------
    MetaSolver : Several independent runs.
    scipy_method : This function as a method of ``scipy.optimize.minimize``.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> result = minimize(rosen, [(-5, 5)] * 3, max_evals=6000, random_state=0)
    >>> result.x.round(3), result.nfev
    (array([1., 1., 1.]), 6000)

    With named variables:

    >>> from skmeta.search import Integer, Real
    >>> def cost(p):
    ...     return abs(p["rate"] / 1e-4 - 1) + abs(p["n"] - 3) + (p["scheme"] != "upwind")
    >>> bounds = {"rate": Real(1e-8, 1, log=True), "n": Integer(1, 9), "scheme": ["lax", "upwind"]}
    >>> best = minimize(cost, bounds, max_evals=1000, random_state=0).params
    >>> round(best["rate"], 6), best["n"], best["scheme"]
    (0.0001, 3, 'upwind')
    """
    objective = Objective.of(fun, bounds, args, vectorized, integrality, constraints, equality_tol)
    try:
        result = solve_once(
            objective,
            random_state,
            optimizer=optimizer,
            max_evals=max_evals,
            x0=x0,
            noisy=noisy,
            target=target,
            max_time=max_time,
            patience=patience,
            tol=tol,
            callback=callback,
            on_error=on_error,
            eval_timeout=eval_timeout,
            checkpoint=checkpoint,
            resume=resume,
            keep_evaluations=keep_evaluations,
            record_diversity=record_diversity,
            batch_size=batch_size,
            n_jobs=n_jobs,
            verbose=verbose,
        )
    except KeyboardInterrupt as interrupt:
        if (result := getattr(interrupt, "unfinished", None)) is None:
            raise
        warnings.warn("Interrupted; returning the best point so far.", stacklevel=caller_level())
    result.pop("selection_mean", None)  # Only MetaSolver needs it.
    return result
