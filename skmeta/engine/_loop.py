"""The one run loop: ask, evaluate, tell, and stop for a stated reason."""

import math
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from time import monotonic
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from skmeta._progress import progress_bar
from skmeta._typing import FloatArray
from skmeta._validation import check_bool, check_callable, check_int, check_real, check_verbose
from skmeta.engine._history import History

if TYPE_CHECKING:  # Workers import this package, and should start without SciPy or Numba.
    from scipy.optimize import OptimizeResult

    from skmeta.optimizers import Run

# Values for rows of points: all at once, or one by one so that the loop can stop in between.
Evaluate: TypeAlias = Callable[[FloatArray], FloatArray | Generator[float, None, None]]
Callback: TypeAlias = Callable[["OptimizeResult"], Any]

BUDGET_SPENT = "The budget is spent."
TARGET_REACHED = "The target is reached."
ALL_POINTS_TRIED = "Every point has been tried."
NO_GAIN = "The best value has stopped improving."
TIME_UP = "The time is up."
CALLBACK_STOP = "The callback asked to stop."
INTERRUPTED = "Interrupted."


class Stopping:
    """The time limit, the patience and the callback of a job, whatever it evaluates."""

    def __init__(
        self,
        *,
        max_time: float | None = None,
        patience: int | None = None,
        tol: float = 0.0,
        callback: Callable[[Any], Any] | None = None,
    ) -> None:
        if callback is not None:
            check_callable("callback", callback)
        self.callback = callback
        self.max_time = (
            math.inf if max_time is None else check_real("max_time", max_time, 0, above=True)
        )
        self.patience = math.inf if patience is None else check_int("patience", patience)
        self.tol = check_real("tol", tol, 0)
        self.deadline = math.inf  # By `time.monotonic`.
        self._n_at_gain, self._loss, self._violation = 0, math.inf, math.inf

    def start_clock(self) -> None:
        """Count ``max_time`` from now."""
        self.deadline = monotonic() + self.max_time

    @property
    def time_left(self) -> float:
        return min(self.deadline - monotonic(), self.max_time)

    def out_of_time(self) -> bool:
        return monotonic() >= self.deadline

    def record(self, n_done: int, loss: float, violation: float = 0.0) -> None:
        """Note a result. Small gains add up. Until one is feasible, a gain is a lower violation."""
        if violation:
            gained = violation < self._violation - self.tol
        else:
            gained = loss < (math.inf if self._violation else self._loss - self.tol)
        if gained:
            self._n_at_gain, self._loss, self._violation = n_done, loss, violation

    def out_of_patience(self, n_done: int) -> bool:
        return n_done - self._n_at_gain >= self.patience

    def call_back(self, state: Any) -> bool:
        """Whether the callback asks to stop, by returning True or raising StopIteration."""
        try:
            return self.callback is not None and bool(self.callback(state))
        except StopIteration:
            return True


class RunLoop:
    """Drives a run. If `finish` is interrupted, `result` still has all that was evaluated.

    The options are those of `minimize`. ``max_evals`` is by default the run's own. A subclass that
    evaluates in another way overrides `step`.
    """

    def __init__(
        self,
        run: "Run",
        evaluate: Evaluate,
        *,
        max_evals: int | None = None,
        target: float | None = None,
        record_at: Iterable[float] = (),
        record_diversity: bool = False,
        verbose: int = 0,
        **stopping: Any,
    ) -> None:
        self.run = run
        self.evaluate = evaluate
        self.max_evals = max_evals or run.max_evals
        self.target = None if target is None else check_real("target", target)
        self.stopping = Stopping(**stopping)
        diversity = check_bool("record_diversity", record_diversity)
        self.history = History(run, self.max_evals, record_at, diversity)
        self.verbose = check_verbose(verbose)
        self.reason = INTERRUPTED

    @property
    def nfev(self) -> int:
        """The evaluations so far. A subclass may make some that the run is not told."""
        return self.run.nfev

    def finish(self) -> "OptimizeResult":
        """Run until there is a reason to stop."""
        self.stopping.start_clock()
        with progress_bar(self.max_evals, "eval", self.verbose) as self.bar:
            try:
                self.reason = self.search()
            except RuntimeError as error:
                # Python turns the user's StopIteration into this as it leaves a generator.
                if str(error) == "generator raised StopIteration" and error.__cause__:
                    raise error.__cause__ from None
                raise
        return self.result()

    def search(self) -> str:
        """Take steps, and return the reason to stop."""
        while True:
            self.step()
            if reason := self._reason_to_stop():
                return reason

    def result(self) -> "OptimizeResult":
        """The outcome so far."""
        result = self.state(history=self.history.table())
        violation, shortfall = result.get("constr_violation", 0), ""
        # Under keep_feasible, a point may lack a value only because it is infeasible.
        if result.fun == math.inf and not 0 < violation < math.inf:
            shortfall = " No point had a finite value."
        elif violation:
            shortfall = " No feasible point was found."
        elif self.target is not None and result.fun > self.target:
            shortfall = " The target was not reached."
        result.success = not shortfall and self.reason not in (CALLBACK_STOP, INTERRUPTED)
        result.message = self.reason + shortfall
        return result

    def step(self) -> None:
        """Ask for a batch, evaluate it, and tell the run."""
        values = self.evaluate(self.run.ask())
        if isinstance(values, np.ndarray):
            self.tell(values)
            self.bar.update(len(values))
            return
        finished = []
        try:
            with closing(values):
                for value in values:
                    finished.append(value)
                    self.bar.update()
                    if self.out_of_time(self.nfev + len(finished)):
                        break
        finally:
            if finished:
                self.run.ask(len(finished))
                self.tell(np.array(finished))

    def tell(self, values: FloatArray, **more: Any) -> None:
        """Tell the run, and record the values in the history."""
        run, nfev_before = self.run, self.run.nfev
        try:
            run.tell(values, **more)
        finally:  # The values count even if Ctrl-C comes while the optimizer learns from them.
            if run.nfev > nfev_before:
                violations = run.last_violations
                self.history.record(
                    values if violations is None else np.where(violations, np.inf, values)
                )
        if self.verbose:
            self.bar.set_postfix_str(f"best={self.run.best_f:.6g}", refresh=False)

    def _reason_to_stop(self) -> str | None:
        run, stopping = self.run, self.stopping
        asked_to_stop = stopping.callback is not None and stopping.call_back(
            self.state(population=run.population, diversity=run.diversity)
        )
        if self.on_target():
            return TARGET_REACHED
        if asked_to_stop:
            return CALLBACK_STOP
        if self.nfev >= run.max_evals:
            return BUDGET_SPENT
        if run.done:
            return ALL_POINTS_TRIED
        stopping.record(self.nfev, run.best_f, run.best_violation)
        if self.out_of_patience():
            return NO_GAIN
        return TIME_UP if self.out_of_time(self.nfev) else None

    def on_target(self) -> bool:
        run = self.run
        return self.target is not None and run.best_f <= self.target and not run.best_violation

    def out_of_patience(self) -> bool:
        """Points that only prepare a step, such as finite differences, cannot show a gain yet."""
        return self.stopping.out_of_patience(self.nfev) and not self.run.mid_step

    def out_of_time(self, n_done: int) -> bool:
        """Whether to stop for time after ``n_done`` evaluations."""
        return self.stopping.out_of_time()

    def state(self, **more: Any) -> "OptimizeResult":
        """What a callback gets, and what the result starts from."""
        from scipy.optimize import OptimizeResult

        run = self.run
        x = None if run.best_x is None else run.best_x.copy()
        if run.last_violations is not None:
            more["constr_violation"] = run.largest_violation
        return OptimizeResult(x=x, fun=run.best_f, nfev=self.nfev, nit=run.nit, **more)
