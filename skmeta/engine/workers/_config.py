"""The caller's settings, which a function must find in whatever worker it runs."""

import os
import pickle
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import cloudpickle
import numpy as np
from joblib import cpu_count, parallel_config


class WorkerConfig:
    """scikit-learn's configuration, the warning filters and NumPy's handling of errors.

    They are applied without importing more than they need, so that workers start quickly.
    """

    def __init__(self, nesting_level: int) -> None:
        self._nesting_level = nesting_level
        self._errors: dict[str, Any] = dict(np.geterr())
        self._sklearn, self._is_default = {}, True
        if sklearn := sys.modules.get("sklearn"):
            self._sklearn = sklearn.get_config()
            with ThreadPoolExecutor(1) as thread:  # A new thread starts with the defaults.
                self._is_default = self._sklearn == thread.submit(sklearn.get_config).result()
        self._filters = []
        for entry in warnings.filters:
            with suppress(Exception):  # A class that cannot be sent cannot be raised there either.
                self._filters.append((entry[0], entry[2].__module__, cloudpickle.dumps(entry)))

    @contextmanager
    def applied(self, *, filters: bool) -> Iterator[None]:
        """The ``filters`` belong to a process, so threads leave them alone."""
        # As under joblib, pools never nest: threads at the first level, and none below.
        nested = "threading" if self._nesting_level == 1 else "sequential"
        with (
            np.errstate(**self._errors),
            parallel_config(nested, n_jobs=None, nesting_level=self._nesting_level),
            ExitStack() as stack,
        ):
            if "sklearn" in sys.modules or not self._is_default:
                from sklearn import config_context

                stack.enter_context(config_context(**self._sklearn))
            if filters:
                stack.enter_context(warnings.catch_warnings())
                warnings.resetwarnings()
                warnings.filters.extend(self._loaded_filters())  # type: ignore[attr-defined]
            yield

    def _loaded_filters(self) -> Iterator[Any]:
        for action, module, pickled in self._filters:
            # SciPy, for one, adds "always" filters when it is imported, and will do so here too.
            if action != "always" or module in sys.modules:
                with suppress(ImportError, AttributeError):
                    yield pickle.loads(pickled)


def thread_limits(backend: Any, n_workers: int) -> dict[str, str]:
    """The environment variables by which joblib limits a worker's BLAS and OpenMP threads."""
    given, share = backend.inner_max_num_threads, max(cpu_count() // n_workers, 1)
    return {
        name: str(given or os.environ.get(name, share)) for name in backend.MAX_NUM_THREADS_VARS
    }
