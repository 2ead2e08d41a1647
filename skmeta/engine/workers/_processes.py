"""Local workers: one single-process executor of loky for each.

One executor for all would break as a whole when a worker dies, and could not end a single task.
"""

import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any

import cloudpickle
import psutil
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.context import LokyContext

from skmeta.engine.workers import _child
from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._job import Answers, Job
from skmeta.engine.workers._module_state import State, module_state, values_to_send
from skmeta.engine.workers._pickling import Pickler, SharedFile
from skmeta.engine.workers._pool import Lost, Pool, Raised, Request

_IDLE_SECONDS = 300  # As long as joblib's own workers wait for another job.
_POLL_SECONDS = 0.05
# The time in which a worker that is idle, or interrupted, may close its files and exit.
_EXIT_SECONDS, _INTERRUPT_SECONDS = 10, 1
# Arrays start on a cache line, so that vector code rounds as it does in the caller's process.
_ALIGNMENT = 64


class _Context(LokyContext):
    """Remembers the executor's process, for its id and its exit code."""

    def Process(self, **arguments: Any) -> Any:
        self.process = LokyContext.Process(**arguments)
        return self.process


class _Worker:
    """One process, and the batch that it is on.

    Answers come through a file, one by one. As the result of a future, those of a whole batch
    would be lost in a crash, and nothing would tell which task was running, or for how long.
    """

    def __init__(self, environment: dict[str, str], has_timeout: bool) -> None:
        self.origin, self.started_at = (environment, list(sys.path), has_timeout), time.time()
        self.state: State = {}
        self.batch: deque[Request] = deque()
        self.future: Any = None
        self.answered_at = math.inf
        self._context, self._lifeline = _Context(), multiprocessing.Pipe(duplex=False)
        self._answers, self._unread = SharedFile(), bytearray()
        self._executor = ProcessPoolExecutor(
            1,
            timeout=None if has_timeout else _IDLE_SECONDS,
            context=self._context,
            initializer=_child.initialize,
            initargs=(self._lifeline[0], has_timeout),
            env=environment,
        )

    @property
    def process(self) -> Any:
        return self._context.process

    def call(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # A daemon (a Dask worker) may have no children, for fear of orphans. This leaves none.
        with _lock:
            caller = multiprocessing.current_process()
            if was_daemon := caller.daemon:
                caller.daemon = False
            try:
                self.future = self._executor.submit(function, *arguments)
            finally:
                if was_daemon:
                    caller.daemon = True
        return self.future

    def run(self, job: tuple[str, list[slice]], batch: list[Request]) -> None:
        tasks = [cloudpickle.dumps(request.task) for request in batch]
        self._answers.stream.seek(0)
        self._answers.stream.truncate()
        self.call(_child.run, *job, self._answers.path, tasks)
        self.batch, self.answered_at = deque(batch), time.monotonic()

    def answers(self) -> Iterator[tuple[Request, bytes]]:
        """Those that have come since the last look. Each is preceded by its length."""
        self._unread += self._answers.stream.read()
        while len(self._unread) >= (end := 8 + int.from_bytes(self._unread[:8])):
            answer, self.answered_at = bytes(self._unread[8:end]), time.monotonic()
            del self._unread[:end]
            yield self.batch.popleft(), answer

    def is_current(self, origin: tuple[Any, ...], state: State) -> bool:
        """Whether this worker of an earlier job has the code and variables of a new one."""
        if self.origin != origin or any(self.state.get(v, now) != now for v, now in state.items()):
            return False
        with suppress(BrokenExecutor, OSError):
            times = map(os.path.getmtime, self.future.result(_EXIT_SECONDS))
            is_edited = any(self.started_at <= each <= time.time() for each in times)
            return self.process.is_alive() and not is_edited
        return False

    def stop(self, grace: float = 0) -> None:
        """Kill the process and all that it started, after ``grace`` seconds in which to exit."""
        family = self._family()
        self._executor.shutdown(wait=False)
        if grace and self.batch:  # As Ctrl-C would, so that the function cleans up.
            with suppress(OSError):
                os.kill(self.process.pid, signal.SIGINT)
        self.process.join(grace)
        for each in [*self._family(), *family]:
            with suppress(psutil.Error):
                each.kill()
        with suppress(AttributeError, OSError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()
        for resource in (self._answers, *self._lifeline):
            resource.close()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self.process.is_alive():
                worker = psutil.Process(self.process.pid)
                return [worker, *worker.children(recursive=True)]
        return []


# Starting a worker takes a second, so those of a job that ended well wait for the next one.
_idle: list[_Worker] = []
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class ProcessPool(Pool):
    """Up to ``n_workers`` processes that hold ``function``. ``environment`` is added to theirs."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        n_workers: int,
        config: WorkerConfig,
        timeout: float | None,
        environment: dict[str, str],
    ) -> None:
        super().__init__(function, n_workers)
        self._config, self._timeout, self._environment = config, timeout, environment
        self._workers: list[_Worker] = []
        self._stopping: list[threading.Thread] = []
        self._file: SharedFile | None = None
        self._answers, self._task_seconds = Answers(), math.inf

    def start(self) -> None:
        self._grow(self.n_workers)
        while all(worker.future and not worker.batch for worker in self._workers):
            self.wait(math.inf)

    def dispatch(self) -> None:
        if not self.queue:
            return
        for worker in [w for w in self._workers if not (w.future or w.process.is_alive())]:
            self._stop(worker)
        self._grow(len(self.queue) + sum(bool(worker.batch) for worker in self._workers))
        n_fitting = int(_child.BATCH_SECONDS / max(self._task_seconds, 1e-6))
        size = max(min(n_fitting, math.ceil(len(self.queue) / len(self._workers))), 1)
        for worker in self._workers:
            if self.queue and not worker.future:
                worker.run(self._job, [self._next() for _ in range(min(size, len(self.queue)))])

    def wait(self, deadline: float) -> None:
        busy = {worker.future: worker for worker in self._workers if worker.future}
        patience = min(_POLL_SECONDS, (self._timeout or math.inf) / 10, deadline - time.monotonic())
        wait(busy, max(patience, 0), FIRST_COMPLETED)
        for worker in busy.values():
            self._collect(worker)
        # What its neighbours have finished is handed over before an exception.
        self.done = deque(sorted(self.done, key=lambda pair: isinstance(pair[1], Raised)))

    def interrupt(self) -> None:
        for worker in [worker for worker in self._workers if worker.batch]:
            self.done.extend((r, self._answers.read(answer)) for r, answer in worker.answers())
            self.queue.extendleft(reversed(worker.batch))
            if worker.batch and worker.future.done() and not worker.future.exception():
                worker.batch.clear()
            if worker.batch:
                self._stop(worker, _INTERRUPT_SECONDS)

    def close(self, *, keep: bool) -> None:
        # A child of multiprocessing would wait for its idle workers before it exits.
        keep = keep and self._timeout is None and not multiprocessing.parent_process()
        for worker in list(self._workers):
            if worker.future and worker.answered_at == math.inf:  # It is still loading the job.
                self._stop(worker)
                continue
            with suppress(BrokenExecutor):
                if keep:
                    worker.call(_child.leave)
                    _idle.append(worker)
                    continue
            self._stop(worker, _EXIT_SECONDS)
        for thread in () if keep else self._stopping:
            thread.join()
        if self._file:
            self._file.close()

    def _collect(self, worker: _Worker) -> None:
        # loky misses a death while a child of the worker holds its pipes open.
        has_ended, is_alive = worker.future.done(), worker.process.is_alive()
        self.done.extend((r, self._answers.read(answer)) for r, answer in worker.answers())
        error = worker.future.exception() if has_ended else None
        if has_ended and error is None:
            self._task_seconds = worker.future.result()
            worker.future, worker.answered_at = None, 0
        elif error and not isinstance(error, BrokenExecutor):
            error.add_note("A worker process could not load the function or its data.")
            raise error
        elif error or not is_alive:
            self._stop(worker)
            lost = Lost("death", f"killed its worker process ({_describe_exit(worker.process)})")
            if worker.answered_at == math.inf:
                raise lost.error("Loading the function and its data")
            if worker.batch:
                self.done.append((worker.batch.popleft(), lost))
        elif worker.batch and time.monotonic() > worker.answered_at + (self._timeout or math.inf):
            self._stop(worker)
            lost = Lost("timeout", f"took more than {self._timeout:g} s")
            self.done.append((worker.batch.popleft(), lost))
        else:
            return
        self.queue.extendleft(reversed(worker.batch))
        worker.batch.clear()

    def _stop(self, worker: _Worker, grace: float = 0) -> None:
        if worker in self._workers:
            self._workers.remove(worker)
        if grace:
            self._stopping.append(threading.Thread(target=worker.stop, args=(grace,)))
            self._stopping[-1].start()
        else:
            worker.stop()

    def _grow(self, n_wanted: int) -> None:
        n_loaded = len(self._workers)
        if not self._file:
            self._write_job()
        while len(self._workers) < min(n_wanted, self.n_workers):
            self._add_worker()
        for worker in self._workers[n_loaded:]:
            worker.run(self._job, [])
            worker.answered_at = math.inf

    def _add_worker(self) -> Future[State]:
        origin = self._environment, sys.path, self._timeout is not None
        with _lock:
            while _idle and self._timeout is None:
                if (worker := _idle.pop()).is_current(origin, self._state):
                    break
                self._stop(worker, _EXIT_SECONDS)
            else:
                worker = _Worker(self._environment, self._timeout is not None)
        worker.state |= self._state
        worker.answered_at = math.inf
        self._workers.append(worker)
        environment = {**os.environ, **self._environment}
        return worker.call(_child.enter, os.getcwd(), environment, list(self._state))

    def _write_job(self) -> None:
        """Pickle the job once, into a file that all workers map."""
        self._file = SharedFile()
        stream, buffers = self._file.stream, list[pickle.PickleBuffer]()
        pickler = Pickler(stream, buffers)
        pickler.dump(self.function)
        values, self._state = {}, module_state(pickler.code)
        if self._state:
            futures = [self._add_worker() for _ in range(min(self.n_workers, 2))]
            imported = [future.result() for future in futures]
            values = values_to_send(self._state, imported, pickler.memo.copy())
        main = vars(sys.modules["__main__"])
        script = {name: main.get(name) for name in ("__file__", "__spec__") if name in main}
        for each in pickler.code:
            if getattr(each, "__module__", None) == "__main__":
                script.setdefault(each.__qualname__, each)
        methods = multiprocessing.get_start_method(True), *multiprocessing.get_all_start_methods()
        job = Job(self.function, self._config, list(self._state), pickler.generators)
        pickler.dump((values, job, script, methods[0] or methods[1]))
        parts = [slice(0, stream.tell())]
        for buffer in buffers:
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            parts.append(slice(stream.tell(), stream.tell() + stream.write(buffer.raw())))
        stream.flush()
        self._job = self._file.path, parts


def _describe_exit(process: Any) -> str:
    with suppress(TypeError, ValueError):
        name = signal.Signals(-process.exitcode).name
        return name + ", perhaps for lack of memory" * (name == "SIGKILL")
    return f"exit code {process.exitcode}"
