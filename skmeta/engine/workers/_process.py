"""One local worker: a single-process executor of loky, and what loky does not do.

One executor for all workers would break as a whole when one dies, and could not end a single task.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

import cloudpickle
import psutil

from skmeta.engine.workers import _child
from skmeta.engine.workers._loky import Context, ProcessPoolExecutor
from skmeta.engine.workers._module_state import State
from skmeta.engine.workers._pickling import SharedFile
from skmeta.engine.workers._pool import Request

IS_LINUX = sys.platform == "linux"
EXIT_SECONDS = 10  # For an idle worker to close its files and exit.
_IDLE_SECONDS = 300  # As long as joblib's own workers wait for another job.
_spawning = threading.Lock()


class Worker:
    """A process, the ``future`` of its current call, and the requests of that ``batch``.

    Answers come through a file, one by one. As the result of the future, those of a whole batch
    would be lost in a crash, and nothing would tell which task was running, or for how long.
    """

    def __init__(self, environment: dict[str, str], *, has_timeout: bool) -> None:
        self.future: Any = None
        self.batch: deque[Request] = deque()
        self.task_began_at = 0.0
        self.is_ready = False  # Whether it has loaded the job.
        self.imported: Future[State] | None = None  # Its module variables, until they are checked.
        self._origin, self._started_at = (environment, list(sys.path)), time.time()
        self._job: SharedFile | None = None
        self._answers, self._unread = SharedFile(), bytearray()
        self._context, self._lifeline = Context(), multiprocessing.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1,
            timeout=None if has_timeout else _IDLE_SECONDS,
            context=self._context,
            initializer=_child.initialize,
            initargs=(self._lifeline[0], IS_LINUX, has_timeout),
            env=environment,
        )

    @property
    def process(self) -> Any:
        return self._context.process

    def call(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """The executor starts the process if there is none."""
        with _spawning:  # A daemon (a Dask worker) may have no children, for fear of orphans.
            caller = multiprocessing.current_process()
            was_daemon, caller.daemon = caller.daemon, False
            try:
                self.future = self._executor.submit(function, *arguments)
            finally:
                caller.daemon = was_daemon
        return self.future

    def run(self, job: SharedFile, parts: list[slice], batch: list[Request]) -> None:
        """An empty batch only loads the job."""
        tasks = [cloudpickle.dumps(request.task) for request in batch]
        self._answers.stream.seek(0)
        self._answers.stream.truncate()
        self.call(_child.run, job.path, parts, self._answers.path, tasks)
        self._job, self.batch, self.task_began_at = job, deque(batch), time.monotonic()

    def answers(self) -> Iterator[tuple[Request, bytes]]:
        """Those that have come since the last look. Each is preceded by its length."""
        self._unread += self._answers.stream.read()
        while len(self._unread) >= (end := 8 + int.from_bytes(self._unread[:8])):
            answer, self.task_began_at = bytes(self._unread[8:end]), time.monotonic()
            del self._unread[:end]
            yield self.batch.popleft(), answer

    def leave_job(self) -> None:
        """The job's file lasts until then, since the process may still be loading it."""
        held, self._job, self.is_ready = [self._job], None, False
        self.call(_child.leave).add_done_callback(lambda _: held.clear())

    def can_serve(self, environment: dict[str, str], state: State) -> bool:
        """Whether, after `leave_job`, it has the code and the module variables of another job."""
        with suppress(BrokenExecutor, OSError):
            if self._origin == (environment, sys.path):
                files, changed = self.future.result(EXIT_SECONDS)
                edits = map(os.path.getmtime, files)
                is_edited = any(self._started_at <= each <= time.time() for each in edits)
                is_stale = any(state.get(variable, now) != now for variable, now in changed.items())
                return self.process.is_alive() and not (is_edited or is_stale)
        return False

    def stop(self, grace: float = 0) -> None:
        """Kill the process and all that it started, after ``grace`` seconds in which to exit."""
        family = self._family()
        self._executor.shutdown(wait=False)
        if grace and self.batch:
            with suppress(OSError):
                os.kill(self.process.pid, _child.INTERRUPT)
        self.process.join(grace)
        for each in (self._family() if grace else []) + family:
            with suppress(psutil.Error):
                each.kill()
        with suppress(AttributeError, OSError):  # Those whose parents have died.
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()
        for end in self._lifeline:
            end.close()

    def describe_exit(self) -> str:
        with suppress(TypeError, ValueError):
            name = signal.Signals(-self.process.exitcode).name
            return name + ", perhaps for lack of memory" * (name == "SIGKILL")
        return f"exit code {self.process.exitcode}"

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self.process.is_alive():
                worker = psutil.Process(self.process.pid)
                return [worker, *worker.children(recursive=True)]
        return []
