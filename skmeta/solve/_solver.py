"""Independent runs in scikit-learn's manner."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skmeta._typing import BoundsLike, Seed
from skmeta._validation import ArgumentTypeError, check_verbose
from skmeta.engine import check_resume, independent_runs
from skmeta.optimizers import Optimizer
from skmeta.solve._objective import Objective
from skmeta.solve._setup import prepare_loop, solve_once

_RUN_OPTIONS = (
    "optimizer",
    "max_evals",
    "noisy",
    "patience",
    "tol",
    "on_error",
    "eval_timeout",
    "batch_size",
)


class MetaSolver(BaseEstimator):
    """Minimise a problem by independent runs over joblib, and keep the best.

    After Ctrl-C, the attributes describe the runs that had finished. If no run had finished, they
    describe the interrupted run, provided that it ran in the main process.

    Parameters
    ----------
    optimizer : str or Optimizer, default="auto"
        A name from `skmeta.optimizers.list_optimizers`, or an instance.
    n_runs : int, default=1
        Number of runs. Adding runs never changes the earlier ones.
    max_evals : int, optional
        Budget of each run. By default the problem's own, or 10,000 per variable.
    noisy : bool, default=False
        Whether the function returns different values for one point. Each run then ends by
        evaluating its best points again, as in `minimize`.
    patience : int, optional
        End a run after this many evaluations without an improvement above ``tol``.
    tol : float, default=0
        Minimum decrease that counts as an improvement.
    on_error : {"raise", "skip"}, default="raise"
        With "skip", an exception, a dead worker or a time-out is treated as NaN and counted in the
        run's ``n_failed``.
    eval_timeout : float, optional
        Time limit for one call, in seconds. The function then runs in a worker process.
    checkpoint : path, optional
        A file to which the first run's evaluations are written, as in `minimize`. The other runs
        get ``.2``, ``.3`` and so on after its name.
    resume : {"check", "trust"}, default="check"
        As in `minimize`.
    batch_size : int, optional
        How many points of a run can be evaluated at once. A single run then evaluates each batch
        on ``n_jobs`` workers.
    n_jobs : int, optional
        Number of runs in parallel; -1 means all cores. A single run uses it only with
        ``batch_size``. The result does not depend on it.
    random_state : int, RandomState, Generator or None
        Pass an int for reproducible runs.
    verbose : int, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    x_ : ndarray of shape (dim,)
        The best point of all runs; a feasible one, if any run found one.
    fun_ : float
        Its value. With ``noisy=True`` it is an unbiased mean, from evaluations that were not used
        to choose the best run. So another run's ``fun`` may be lower.
    fun_sem_ : float
        With ``noisy=True``, the standard error of ``fun_``.
    params_ : dict
        With named variables, the best point as a dict.
    feasible_ : bool
        Whether it is feasible, as `Problem.explain` judges. If not, `fit` warns.
    runs_ : list of scipy.optimize.OptimizeResult
        Each run's result, as from `minimize`.

    Examples
    --------
    >>> from skmeta.problems import get_problem
    >>> solver = MetaSolver("dade", n_runs=3, random_state=0)
    >>> solver.fit(get_problem("classic/rastrigin", dim=5)).fun_ < 1e-8
    True
    """

    # For solvers that were pickled before these settings existed.
    patience: int | None = None
    tol: float = 0.0
    on_error: str = "raise"
    eval_timeout: float | None = None
    noisy: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    resume: str = "check"
    batch_size: int | None = None

    def __init__(
        self,
        optimizer: str | Optimizer = "auto",
        *,
        n_runs: int = 1,
        max_evals: int | None = None,
        noisy: bool = False,
        patience: int | None = None,
        tol: float = 0.0,
        on_error: str = "raise",
        eval_timeout: float | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: str = "check",
        batch_size: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.optimizer = optimizer
        self.n_runs = n_runs
        self.max_evals = max_evals
        self.noisy = noisy
        self.patience = patience
        self.tol = tol
        self.on_error = on_error
        self.eval_timeout = eval_timeout
        self.checkpoint = checkpoint
        self.resume = resume
        self.batch_size = batch_size
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self, problem: Callable[..., Any], bounds: BoundsLike | Mapping[str, Any] | None = None
    ) -> Self:
        """Solve a `Problem`, or a function of one point within ``bounds``, as in `minimize`."""
        objective = Objective.of(problem, bounds)
        options = {name: getattr(self, name) for name in _RUN_OPTIONS}
        prepare_loop(objective, 0, **options)  # Bad settings fail here, not in a worker.
        # A single run shows its evaluations; several show the runs.
        verbose, single = check_verbose(self.verbose), self.n_runs == 1
        if single and self.batch_size is not None:
            options["n_jobs"] = self.n_jobs
        options |= self._checkpoint_options()
        run_once = partial(_solve_run, objective, verbose=verbose * single, **options)
        runs = independent_runs(
            run_once,
            self.n_runs,
            n_jobs=self.n_jobs,
            random_state=self.random_state,
            verbose=verbose * (not single),
            # A run that kills its worker is done again, with the function in a process of its own.
            rerun=partial(run_once, isolate=True) if self.on_error == "skip" else None,
        )
        finished: list[OptimizeResult] = []
        try:
            for result in runs:
                finished.append(result)
        except KeyboardInterrupt as interrupt:
            if not finished and (unfinished := getattr(interrupt, "unfinished", None)):
                finished.append(unfinished)
            raise
        finally:
            runs.close()
            if finished:
                best = min(finished, key=_rank_key)
                self.runs_, self.x_, self.fun_ = finished, best.x, best.fun
                self.feasible_ = best.feasible
                for name in {"params_", "fun_sem_"} & set(vars(self)):  # Of an earlier fit.
                    delattr(self, name)
                if "params" in best:
                    self.params_ = best.params
                if "fun_sem" in best:
                    self.fun_sem_ = best.fun_sem
        if not self.feasible_:
            warnings.warn(
                f"No run ended at a feasible point. The best run's message: {best.message}",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def score(self, problem: object = None) -> float:
        """``-fun_``, since scikit-learn takes higher scores as better. ``problem`` is unused."""
        check_is_fitted(self)
        return -self.fun_

    def _checkpoint_options(self) -> dict[str, Any]:
        check_resume(self.resume)
        if self.checkpoint is None:
            return {}
        if not isinstance(self.checkpoint, str | os.PathLike):
            raise ArgumentTypeError(f"checkpoint must be a path; got {self.checkpoint!r}.")
        path = Path(self.checkpoint).expanduser().absolute()
        return {"checkpoint": path, "resume": self.resume, "root_seed": self.random_state}


def _solve_run(
    objective: Objective, seed: np.random.SeedSequence, **options: Any
) -> OptimizeResult:
    """One of the runs, whose number is the last key of its seed."""
    if "checkpoint" in options and (number := seed.spawn_key[-1]):
        options["checkpoint"] = f"{options['checkpoint']}.{number + 1}"
    return solve_once(objective, seed, **options)


def _rank_key(run: OptimizeResult) -> tuple[bool, float, float]:
    return not run.feasible, run.get("constr_violation", 0), run.get("selection_mean", run.fun)
