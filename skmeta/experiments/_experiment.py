"""Optimizers x problems x runs."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skmeta._typing import FloatArray, Seed
from skmeta._validation import (
    ArgumentTypeError,
    check_bool,
    check_choice,
    check_int,
    check_n_jobs,
    check_real,
    check_size,
    check_verbose,
    import_extra,
)
from skmeta.engine import check_resume
from skmeta.experiments import _summary
from skmeta.experiments._comparison import Comparison, compare
from skmeta.experiments._ecdf import ecdf_frame
from skmeta.experiments._plan import gather_problems, label_optimizers, make_plan
from skmeta.experiments._results import Outcome, Results, error_line
from skmeta.experiments._runner import complete
from skmeta.experiments._store import Store
from skmeta.experiments.report import FORMATS, Tables, write_report
from skmeta.optimizers import Optimizer
from skmeta.problems import Problem

if TYPE_CHECKING:
    from pandas import DataFrame

Choice: TypeAlias = str | Optimizer
Path: TypeAlias = str | os.PathLike[str]

# A run takes about 3 kB of memory.
MAX_RUNS = 2_000_000


class FailedRunsWarning(RuntimeWarning):
    """Some of an experiment's runs failed. ``results_["failure"]`` has the tracebacks.

    Examples
    --------
    Under this filter, `Experiment.fit` raises it at the end if any run has failed:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=FailedRunsWarning):
    ...     experiment = Experiment("de", n_runs=2, max_evals=100).fit("classic/sphere")
    """


class Experiment(BaseEstimator):
    """Run each optimizer on each problem many times, and compare them.

    A run's seed depends only on ``random_state``, the problem and the run's number, so adding
    runs, problems or optimizers never changes the other runs. A run that raises an error is
    recorded and reported in a warning, and the rest go on. After Ctrl-C, the attributes describe
    the runs that had finished. It needs the ``report`` extra.

    Parameters
    ----------
    optimizers : list or dict
        Names, instances or (label, optimizer) pairs, or a dict from labels to optimizers.
    n_runs : int, default=25
        Number of runs of each optimizer on each problem.
    max_evals : int, optional
        Budget of each run. By default the problem's own, or 10,000 per variable.
    run_timeout : float, optional
        Time limit for one run, in seconds. A run that takes longer is stopped and counts as failed.
        Worker processes are then used even with one job, so a crash ends only its own run.
    store : path, optional
        A SQLite file to which each run is written when it ends. `fit` then does only the runs
        that are missing from it or failed. It raises an error if a stored label now has other
        settings.
    resume : {"check", "trust"}, default="check"
        "check" refuses a store whose runs came from another function: it compares the code, and
        evaluates a few stored points of each problem again. "trust" keeps the runs although
        your code has changed, for edits that do not change the function's values.
    n_jobs : int, optional
        Number of runs in parallel; -1 means all cores. The results do not depend on it.
    random_state : int, RandomState, Generator or None
        Pass an int for reproducible runs. None takes the store's seed, if it has one.
    verbose : int, default=0
        Whether to show a progress bar with the time left.

    Attributes
    ----------
    results_ : pandas.DataFrame
        A row for each run: ``optimizer``, ``problem``, ``dim``, ``run``, ``fun``, ``error`` (above
        the best known value), ``violation`` (0 if feasible), ``nfev``, ``seconds``, ``seed`` (the
        ``random_state`` with which `minimize` repeats it), ``version`` and ``failure`` (a
        traceback, or missing).
    seed_ : int
        The ``random_state`` that repeats the experiment.

    See Also
    --------
    skmeta.MetaSolver : Independent runs of one optimizer on one problem.
    skmeta.plotting.plot_ecdf : All optimizers on all problems in one figure.

    Examples
    --------
    >>> experiment = Experiment(["dade", "de"], n_runs=5, max_evals=5000, random_state=0)
    >>> experiment.fit(["classic/sphere", "classic/step"], dim=2).summary()["success_rate"]
    problem         optimizer
    classic/sphere  dade         1.0
                    de           1.0
    classic/step    dade         1.0
                    de           1.0
    Name: success_rate, dtype: float64
    """

    # For experiments that were pickled without these settings.
    resume: str = "check"
    run_timeout: float | None = None

    def __init__(
        self,
        optimizers: Choice | Iterable[Choice | tuple[str, Choice]] | Mapping[str, Choice],
        *,
        n_runs: int = 25,
        max_evals: int | None = None,
        run_timeout: float | None = None,
        store: Path | None = None,
        resume: str = "check",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.optimizers = optimizers
        self.n_runs = n_runs
        self.max_evals = max_evals
        self.run_timeout = run_timeout
        self.store = store
        self.resume = resume
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self, problems: str | Problem | Iterable[str | Problem], *, dim: int | None = None
    ) -> Self:
        """Run every optimizer on every problem.

        Parameters
        ----------
        problems : str, Problem or a list of them
            Names such as "cec2014/17", whole suites such as "cec2011", or instances.
        dim : int, optional
            Number of variables of named problems that support several dimensions; 30 by default.
        """
        import_extra("pandas", "report")
        n_runs, verbose = check_int("n_runs", self.n_runs), check_verbose(self.verbose)
        check_n_jobs(self.n_jobs)
        trust, timeout = check_resume(self.resume), self.run_timeout
        timeout = None if timeout is None else check_real("run_timeout", timeout, 0, above=True)
        parallel: dict[str, Any] = {"n_jobs": self.n_jobs, "run_timeout": timeout}
        optimizers = label_optimizers(self.optimizers)
        gathered = gather_problems(problems, dim)
        per_problem = n_runs * len(optimizers)
        check_int("n_runs x optimizers x problems", per_problem * len(gathered), 1, MAX_RUNS)
        check_size("The table of best points", per_problem * sum(p.dim for p in gathered))
        results = make_plan(optimizers, gathered, self.max_evals, self.random_state)
        with nullcontext() if self.store is None else Store(self.store) as store:
            if store:
                results = store.join(
                    results,
                    optimizers,
                    gathered,
                    n_runs,
                    any_seed=self.random_state is None,
                    trust=trust,
                    **parallel,
                )
            try:
                complete(results, optimizers, gathered, n_runs, store, verbose=verbose, **parallel)
            finally:
                self._adopt(results)
        self._report_failures()
        return self

    @classmethod
    def load(cls, store: Path) -> Self:
        """All the runs in a store, even while a job is adding to it. Nothing is run.

        The store does not hold the optimizers themselves, so ``optimizers`` is left empty. To add
        runs, fit a new `Experiment` with the same store.
        """
        results = Store.read(store)
        n_runs = 1 + max(key.run for key in results.outcomes)
        return cls([], n_runs=n_runs, store=store, random_state=results.seed)._adopt(results)

    def summary(
        self,
        *,
        error: bool = False,
        tolerance: float = 1e-8,
        target: float | Mapping[str, float] | None = None,
    ) -> "DataFrame":
        """Statistics of each optimizer on each problem.

        A run that violates a problem's constraints counts as +inf. A failed run is left out of the
        statistics, but lowers the success rate. An official CEC2011 function has penalties in place
        of constraints, so its runs count by their values; ``infeasible`` still says how many
        `Problem.explain` rejects.

        Parameters
        ----------
        error : bool, default=False
            Whether to measure values from the best known one; NaN for a problem without it.
        tolerance : float, default=1e-8
            A run succeeds if it ends at most this far above the best known value.
        target : float or dict, optional
            A value to reach instead: one for all problems, or one for each problem named.

        Returns
        -------
        pandas.DataFrame
            Indexed by problem and optimizer: ``runs``, ``best``, ``median``, ``mean``, ``std``,
            ``worst``, ``success_rate``, ``evals_to_target`` (the mean over the successful runs,
            rounded up by at most 1% of the budget), ``infeasible`` and ``failed``.
        """
        results = self._fitted()
        origins = _summary.origins_of(results, check_bool("error", error))
        targets = _summary.targets_of(results, target, tolerance)
        return _summary.summary_frame(results, origins, targets)

    def records(self, *, error: bool = False) -> "DataFrame":
        """Statistics after the numbers of evaluations at which each competition records results.

        The columns are ``best``, ``median``, ``mean``, ``std`` and ``worst``. The index is problem,
        optimizer and ``nfev``; ``error`` is as in `summary`.
        """
        results = self._fitted()
        origins = _summary.origins_of(results, check_bool("error", error))
        return _summary.records_frame(results, origins)

    def compare(
        self, control: str | None = None, *, alpha: float = 0.05, tolerance: float = 1e-8
    ) -> Comparison:
        """Test one optimizer against the others, on the problems that all of them ran.

        Feasible runs rank before infeasible ones, and failed runs rank last.
        On an official CEC2011 function, runs rank by their penalised values, as in the competition.

        Parameters
        ----------
        control : str, optional
            The label of the optimizer whose wins are counted; by default the first.
        alpha : float, default=0.05
            The significance level.
        tolerance : float, default=1e-8
            Values this close to the best known one count as equal, as in the competitions.

        Returns
        -------
        Comparison
        """
        return compare(self._fitted(), control, alpha, tolerance)

    def ecdf(
        self,
        problems: str | Iterable[str] | None = None,
        *,
        targets: ArrayLike | None = None,
        per_variable: bool = False,
    ) -> "DataFrame":
        """The fraction of targets that each optimizer reached, against the number of evaluations.

        A target is an error to reach. Errors are measured from a problem's best known value or, if
        it has none, from the best value of any run. Only a feasible point can reach a target, and a
        failed run reaches none. All problems have equal weight.

        Parameters
        ----------
        problems : str or list of str, optional
            As in ``results_``. By default, all those that every optimizer ran.
        targets : array-like of float, optional
            By default 51 errors, evenly spaced on a log scale from 100 to 1e-8.
        per_variable : bool, default=False
            Whether to divide evaluations by each problem's number of variables.

        Returns
        -------
        pandas.DataFrame
            Indexed by evaluations, with a column for each optimizer. ``attrs["problems"]`` names
            the problems covered.

        See Also
        --------
        skmeta.plotting.plot_ecdf : These numbers as a figure.

        Examples
        --------
        >>> experiment = Experiment("dade", n_runs=3, max_evals=5000, random_state=0)
        >>> experiment.fit("classic/sphere", dim=2).ecdf().loc[5000].tolist()
        [1.0]
        """
        return ecdf_frame(self._fitted(), problems, targets, per_variable)

    def table(
        self,
        name: str = "means",
        format: str = "markdown",
        *,
        control: str | None = None,
        alpha: float = 0.05,
        tolerance: float = 1e-8,
    ) -> str:
        """One table as text.

        Tables give errors where there is a best known value, except for CEC2011, and else values.

        Parameters
        ----------
        name : {"means", "pairs", "ranks", "summary", "records", "runs"}
            Means and standard deviations, the two tables of `compare`, `summary`,
            `records`, or ``results_``.
        format : {"markdown", "latex", "csv", "text"}
            CSV has numbers in full; the others round them. LaTeX needs the ``booktabs`` package,
            and is split to fit the pages of the ``article`` class.
        control, alpha, tolerance
            As in `compare`.
        """
        render = FORMATS[check_choice("format", format, FORMATS)]
        return render(Tables(self._fitted(), control, alpha, tolerance).named(name))

    def report(
        self,
        path: Path,
        *,
        table: str | None = None,
        control: str | None = None,
        alpha: float = 0.05,
        tolerance: float = 1e-8,
    ) -> None:
        """Write a report, in the format of the path's suffix. The file is replaced atomically.

        Parameters
        ----------
        path : path
            ``.html`` gives one self-contained page with all tables and figures. ``.md``, ``.tex``
            and ``.txt`` give the means, the tests and the summary, and ``.csv`` the summary.
        table : str, optional
            Write only this one of the tables of `table`.
        control, alpha, tolerance
            As in `compare`.
        """
        write_report(Tables(self._fitted(), control, alpha, tolerance), path, table)

    def history(self, problem: str, optimizer: str) -> "DataFrame":
        """The convergence curves of one optimizer on one problem.

        The columns are ``fun`` and ``diversity``, and the index is ``run`` and ``nfev``.
        """
        runs = self._finished_runs(problem, optimizer)
        counts = self._fitted().problems[problem].counts
        rows = [
            (run, *row)
            for run, outcome in runs.items()
            for row in zip(
                counts,
                np.frombuffer(outcome.curve, "<f8").tolist(),
                np.frombuffer(outcome.diversity, "<f4").tolist(),
                strict=True,
            )
        ]
        return _summary.frame(rows, ["run", "nfev", "fun", "diversity"], 2)

    def best_x(
        self, problem: str, optimizer: str | None = None, run: int | None = None
    ) -> FloatArray:
        """The best point on a problem: of all optimizers, of one, or of one of its runs."""
        labels = self._fitted().entrants if optimizer is None else [optimizer]
        outcomes = [
            outcome
            for label in labels
            for number, outcome in self._finished_runs(problem, label).items()
            if run in (None, number)
        ]
        if not outcomes:
            raise ValueError(f"No run on {problem!r} with {optimizer=} and {run=} has finished.")
        best = min(outcomes, key=lambda outcome: (outcome.violation, outcome.fun))
        return np.frombuffer(best.x, "<f8").astype(float)

    def _adopt(self, results: Results) -> Self:
        self._results, self.seed_ = results, results.seed
        self.results_ = _summary.runs_frame(results)
        return self

    def _fitted(self) -> Results:
        check_is_fitted(self)
        return self._results

    def _finished_runs(self, problem: str, optimizer: str) -> dict[int, Outcome]:
        results = self._fitted()
        check_choice("problem", problem, results.problems)
        check_choice("optimizer", optimizer, results.entrants)
        runs = results.runs.get((problem, optimizer), {})
        return {run: outcome for run, outcome in runs.items() if outcome.failure is None}

    def _report_failures(self) -> None:
        failed = self.results_.dropna(subset="failure")
        if failed.empty:
            return
        first = failed.iloc[0]
        message = (
            f"{len(failed)} of {len(self.results_)} runs failed. The first was run {first.run} of "
            f"{first.optimizer} on {first.problem}: {error_line(first.failure)}"
        )
        if len(failed) == len(self.results_):
            error = RuntimeError(message)
            error.add_note(first.failure)
            raise error
        warning = FailedRunsWarning(message)
        warning.add_note(first.failure)  # Shown where warnings are errors.
        warnings.warn(warning, stacklevel=3)


def results_of(experiment: object) -> Results:
    """What a fitted or loaded experiment holds."""
    if not isinstance(experiment, Experiment):
        kind = type(experiment).__name__
        raise ArgumentTypeError(f"experiment must be a fitted Experiment; got a {kind}.")
    return experiment._fitted()
