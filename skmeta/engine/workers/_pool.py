"""What the pools of all backends have in common, and the pool of threads."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Literal

from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._loky import TerminatedWorkerError

POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Lost:
    """The outcome of a task that neither returned nor raised.

    ``reason`` completes a sentence about the task, such as "took more than 5 s".
    """

    cause: Literal["death", "timeout", "deadline", "skipped"]
    reason: str

    def error(self, subject: str) -> Exception:
        """The exception for a caller who will not go on without the task."""
        kind = TimeoutError if self.cause in ("timeout", "deadline") else TerminatedWorkerError
        return kind(f"{subject} {self.reason}.")


@dataclass
class Raised:
    """The outcome of a task that raised."""

    error: BaseException


@dataclass
class Request:
    """A task with its caller's key. One that is suspected of a crash runs ``alone``."""

    key: Any
    task: Any
    on_start: Callable[[Any], None] | None = None
    alone: bool = False


class Pool:
    """Moves requests from ``queue`` to ``done``. This one runs them in the calling thread."""

    def __init__(self, function: Callable[[Any], Any], n_workers: int) -> None:
        self.function, self.n_workers = function, n_workers
        self.queue: deque[Request] = deque()
        self.done: deque[tuple[Request, Any]] = deque()

    def dispatch(self) -> None:
        """Give requests to the workers that are free."""

    def wait(self, deadline: float) -> None:
        """Wait until something happens."""
        request = self._next()
        try:
            self.done.append((request, self.function(request.task)))
        except BaseException as error:
            self.done.append((request, Raised(error)))

    def interrupt(self) -> None:
        """Put the running requests back in the queue, if they can be ended."""

    def cancel(self) -> None:
        """Drop all requests."""
        self.interrupt()
        self.queue.clear()
        self.done.clear()

    def close(self, *, keep: bool) -> None:
        """End the job, after `cancel`."""

    def _next(self) -> Request:
        request = self.queue.popleft()
        if request.on_start:
            request.on_start(request.key)
        return request


class FuturePool(Pool):
    """Keeps ``n_workers`` futures running, and cannot end one that has begun.

    A worker's death may take several tasks with it, so each of them runs again alone.
    """

    deaths: tuple[type[BaseException], ...] = ()

    def __init__(self, function: Callable[[Any], Any], n_workers: int) -> None:
        super().__init__(function, n_workers)
        self.running: dict[Any, Request] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()

    def submit(self, task: Any) -> Any:
        """Start a task, and return its future."""
        raise NotImplementedError

    def result(self, future: Any) -> Any:
        return future.result()

    def dispatch(self) -> None:
        while self.queue and len(self.running) < self.n_workers:
            if self.running and (self.queue[0].alone or next(iter(self.running.values())).alone):
                return
            request = self._next()
            self.running[future := self.submit(request.task)] = request
            future.add_done_callback(lambda _, future=future: self._finished.put(future))

    def wait(self, deadline: float) -> None:
        try:  # On Windows, Ctrl-C does not end a wait that has no limit.
            future = self._finished.get(timeout=POLL_SECONDS)
        except Empty:
            return
        if not (request := self.running.pop(future, None)):
            return  # It was cancelled.
        try:
            self.done.append((request, self.result(future)))
        except self.deaths as error:
            if request.alone:
                lost = Lost("death", f"killed its worker ({type(error).__name__})")
                self.done.append((request, lost))
            else:
                self.queue.appendleft(Request(request.key, request.task, alone=True))

    def cancel(self) -> None:
        super().cancel()
        while self.running:
            self.running.popitem()[0].cancel()


class ThreadPool(FuturePool):
    """What joblib's ``threading`` backend stands for."""

    def __init__(self, function: Callable[[Any], Any], n_workers: int, config: WorkerConfig):
        super().__init__(function, n_workers)
        self._config, self._executor = config, ThreadPoolExecutor(n_workers)

    def submit(self, task: Any) -> Any:
        return self._executor.submit(self._call, task)

    def close(self, *, keep: bool) -> None:
        self._executor.shutdown(wait=keep)

    def _call(self, task: Any) -> Any:
        try:
            with self._config.applied(filters=False):
                return self.function(task)
        except BaseException as error:
            return Raised(error)
