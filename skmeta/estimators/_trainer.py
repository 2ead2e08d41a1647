"""One training run of a model: a search through the run loop, and threads for large data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from scipy.optimize import OptimizeResult

from skmeta._blas import one_blas_thread
from skmeta._typing import FloatArray
from skmeta.engine import RunLoop
from skmeta.optimizers import Optimizer, get_optimizer


class Trainer(ABC):
    """Holds its best model so far: once ``loss_curve`` has an entry, it may be interrupted."""

    x: FloatArray  # the best point of the search

    def __init__(self, seed: np.random.SeedSequence, verbose: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.verbose = verbose
        self.loss_curve: list[float] = []
        self.n_evals = 0
        self._pool: ThreadPoolExecutor | None = None

    @abstractmethod
    def train(self) -> None:
        """Improve the model."""

    @abstractmethod
    def result(self) -> Any:
        """The best model so far, with a ``loss`` to compare runs by."""

    def search(
        self,
        losses: Callable[[FloatArray], FloatArray],
        optimizer: str | Optimizer,
        max_evals: int,
        bounds: FloatArray,
        *,
        is_model: bool = True,
        **start: Any,
    ) -> None:
        """Minimise ``losses``, a function of rows of points. ``start`` goes to the optimizer.

        If a point ``is_model``, the best so far is kept in ``x``, and its loss in the curve.
        """

        def after_generation(state: OptimizeResult) -> None:
            self.n_evals = state.nfev
            if is_model:
                self.x = state.x
                self.loss_curve.append(state.fun)

        run = get_optimizer(optimizer).start(bounds, max_evals, random_state=self.rng, **start)
        RunLoop(run, losses, callback=after_generation, verbose=self.verbose).finish()

    def map(self, function: Callable[[Any], Any], tasks: list[Any]) -> Iterator[Any]:
        """``function`` of each task, in order, so that sums do not depend on the threads."""
        if self._pool is None or len(tasks) == 1:
            return map(function, tasks)
        return self._pool.map(function, tasks)

    @contextmanager
    def threads(self, n_jobs: int | None) -> Iterator[None]:
        """Let `map` use threads. Not joblib's: it polls every 10 ms, longer than most passes."""
        n_threads = effective_n_jobs(n_jobs)
        self._pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
        try:
            with one_blas_thread():
                yield
        finally:
            if self._pool:
                self._pool.shutdown(cancel_futures=True)
            self._pool = None
