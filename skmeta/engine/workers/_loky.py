"""All that skmeta uses of the copy of loky inside joblib, which is not joblib's public API."""

import math
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor, process_executor
from joblib.externals.loky.backend.context import LokyContext
from joblib.externals.loky.process_executor import TerminatedWorkerError

__all__ = ["Context", "ProcessPoolExecutor", "TerminatedWorkerError", "allow_any_memory"]


class Context(LokyContext):
    """Remembers the executor's process, for its id and its exit code."""

    def Process(self, **arguments: Any) -> Any:
        self.process = LokyContext.Process(**arguments)
        return self.process


def allow_any_memory() -> None:
    """Otherwise loky takes the data of a job for a leak, and restarts the worker."""
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
