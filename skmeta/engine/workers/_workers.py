"""One pool for a whole job, on whichever backend of joblib is active."""

import math
import sys
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

from joblib import effective_n_jobs, parallel

from skmeta.engine.workers._config import WorkerConfig, thread_limits
from skmeta.engine.workers._pool import Lost, Pool, Raised, Request, ThreadPool
from skmeta.engine.workers._processes import ProcessPool
from skmeta.engine.workers._remote import DaskPool, JoblibPool, WithTimeout

Task = TypeVar("Task")
Result = TypeVar("Result")

# A task that has killed the calling process this often is not tried in it again.
MAX_CRASHES = 2
_SKIPPED = Lost("skipped", "has killed the main process twice, and is skipped")
_EXPIRED = Lost("deadline", "was ended when the time was up")
_MAX_WINDOWS_PROCESSES = 61  # As in loky and concurrent.futures.
_LOCAL_BACKENDS = (
    parallel.LokyBackend,
    parallel.MultiprocessingBackend,
    parallel.SequentialBackend,
    parallel.ThreadingBackend,
)


class CrashLog(Protocol):
    """A file that counts how often a task has begun in the calling process and never ended."""

    def begin(self, key: Any, /) -> None: ...

    def n_crashes(self, key: Any, /) -> int: ...


class Workers(Generic[Task, Result]):
    """Calls ``function`` on tasks, in as many workers as ``n_jobs`` means to joblib.

    The function and its data go to each worker once. One job runs in the calling process, unless
    there is a ``timeout`` in seconds for each task or ``isolate`` is set.

    A task that kills its worker or takes too long is `Lost`, and no other is. If tasks run
    ``in_process``, a crash ends the job, and only a ``crash_log`` remembers it: a task that was
    running in one crash then runs alone, and after ``MAX_CRASHES`` it is `Lost` without running.
    """

    def __init__(
        self,
        function: Callable[[Task], Result],
        *,
        n_jobs: int | None = None,
        timeout: float | None = None,
        isolate: bool = False,
    ) -> None:
        self._function, self._timeout = function, timeout
        self._backend = parallel.get_active_backend()[0]
        self.n_workers = max(effective_n_jobs(n_jobs), 1)
        shares_process = self.n_workers == 1 or type(self._backend) is parallel.ThreadingBackend
        self.in_process = shares_process and timeout is None and not isolate
        self._is_local = self.n_workers == 1 or type(self._backend) in _LOCAL_BACKENDS
        if sys.platform == "win32" and self._is_local and not self.in_process:
            self.n_workers = min(self.n_workers, _MAX_WINDOWS_PROCESSES)
        self.crash_log: CrashLog | None = None
        self.n_pending = 0  # Submitted, and not yet taken.
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self.close(keep=kind is None)

    @property
    def n_free(self) -> int:
        """How many workers have no task."""
        return max(self.n_workers - self.n_pending, 0)

    def submit(self, key: Any, task: Task) -> None:
        """Start a task, or queue it if no worker is free. Short tasks that queue are batched."""
        self._enqueue(key, task, is_logged=True)
        self._open().dispatch()

    def take(self, deadline: float = math.inf) -> tuple[Any, Result | Lost]:
        """The key and outcome of whichever task ends first. Its exception is raised as itself.

        After ``deadline``, a time of ``time.monotonic``, the tasks that are queued or running in
        local processes are `Lost`.
        """
        if not self.n_pending:
            raise RuntimeError("No task is pending.")
        pool = self._open()
        while not pool.done:
            if time.monotonic() >= deadline:
                pool.interrupt()
                pool.done.extend((request, _EXPIRED) for request in pool.queue)
                pool.queue.clear()
            pool.dispatch()
            if not pool.done:
                pool.wait(deadline)
        request, outcome = pool.done.popleft()
        self.n_pending -= 1
        if isinstance(outcome, Raised):
            raise outcome.error
        return request.key, outcome

    def map(
        self, tasks: Mapping[Any, Task] | Sequence[Task]
    ) -> Generator[tuple[Any, Result | Lost], None, None]:
        """Submit the tasks and take them all. Closing the generator cancels the rest.

        The keys of a sequence are positions, which the crash log is not told.
        """
        try:
            for key, task in tasks.items() if isinstance(tasks, Mapping) else enumerate(tasks):
                self._enqueue(key, task, is_logged=isinstance(tasks, Mapping))
            while self.n_pending:
                yield self.take()
        finally:
            self.cancel()

    def cancel(self) -> None:
        """Drop all pending tasks."""
        self.n_pending = 0
        if self._pool:
            self._pool.cancel()

    def close(self, *, keep: bool = True) -> None:
        """End the job. With ``keep``, idle processes wait for the next job, as joblib's do."""
        self.cancel()
        pool, self._pool = self._pool, None
        if pool:
            pool.close(keep=keep)

    def _enqueue(self, key: Any, task: Task, *, is_logged: bool) -> None:
        pool, log = self._open(), self.crash_log if is_logged and self.in_process else None
        n_crashes = log.n_crashes(key) if log else 0
        request = Request(key, task, log.begin if log else None, alone=n_crashes > 0)
        if n_crashes >= MAX_CRASHES:
            pool.done.append((request, _SKIPPED))
        else:
            pool.queue.append(request)
        self.n_pending += 1

    def _open(self) -> Pool:
        self._pool = self._pool or self._make_pool()
        return self._pool

    def _make_pool(self) -> Pool:
        function, backend, n_workers = self._function, self._backend, self.n_workers
        if self.in_process and n_workers == 1:
            return Pool(function, 1)
        config = WorkerConfig((backend.nesting_level or 0) + 1)
        if self.in_process:
            return ThreadPool(function, n_workers, config)
        if self._is_local:
            limits = thread_limits(backend, n_workers)
            return ProcessPool(function, n_workers, config, self._timeout, limits)
        remote: Any = function
        if self._timeout is not None:
            remote = WithTimeout(partial(Workers, function, n_jobs=1, timeout=self._timeout))
        if type(backend).__name__ == "DaskDistributedBackend":
            return DaskPool(remote, n_workers, config, backend.client)
        return JoblibPool(remote, n_workers, config)
