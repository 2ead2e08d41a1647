"""The pool of local processes, in which a crash or a time-out costs one task."""

import math
import multiprocessing
import os
import pickle
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from skmeta.engine.workers import _child
from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._job import Answers, Job
from skmeta.engine.workers._module_state import ModuleState, State, warn_of_differences
from skmeta.engine.workers._pickling import Pickler, SharedFile
from skmeta.engine.workers._pool import POLL_SECONDS, Lost, Pool, Raised
from skmeta.engine.workers._process import EXIT_SECONDS, Worker

_INTERRUPT_SECONDS = 1  # For an interrupted task to clean up.
# Arrays start on a cache line, so that vector code rounds as it does in the caller's process.
_ALIGNMENT = 64

# Starting a worker takes a second, so those of a job that ended well wait for the next one.
_idle: list[Worker] = []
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
        self._workers: list[Worker] = []
        self._job: tuple[SharedFile, list[slice]] | None = None
        self._stopping: list[threading.Thread] = []
        self._answers, self._task_seconds = Answers(), math.inf
        self._state: State = {}
        self._left_to_import: State = {}  # What workers are not sent, since they import it alike.

    def dispatch(self) -> None:
        if not self.queue:
            return
        for worker in [w for w in self._workers if not (w.future or w.process.is_alive())]:
            self._stop(worker)
        n_loaded = len(self._workers)
        job = self._job = self._job or self._write_job()
        n_tasks = len(self.queue) + sum(bool(worker.batch) for worker in self._workers)
        while len(self._workers) < min(n_tasks, self.n_workers):
            self._spawn()
        for worker in self._workers[n_loaded:]:
            worker.run(*job, [])
        n_fitting = int(_child.BATCH_SECONDS / max(self._task_seconds, 1e-6))
        size = max(min(n_fitting, math.ceil(len(self.queue) / len(self._workers))), 1)
        for worker in self._workers:
            if self.queue and not worker.future:
                worker.run(*job, [self._next() for _ in range(min(size, len(self.queue)))])

    def wait(self, deadline: float) -> None:
        busy = {worker.future: worker for worker in self._workers if worker.future}
        seconds = min(POLL_SECONDS, (self._timeout or math.inf) / 10, deadline - time.monotonic())
        wait(busy, max(seconds, 0), FIRST_COMPLETED)
        for worker in busy.values():
            self._collect(worker)
        # What the other workers have finished is handed over before an exception.
        self.done = deque(sorted(self.done, key=lambda pair: isinstance(pair[1], Raised)))

    def interrupt(self) -> None:
        for worker in [worker for worker in self._workers if worker.batch]:
            self._collect(worker)
            if worker.batch:
                self.queue.extendleft(reversed(worker.batch))
                self._stop(worker, _INTERRUPT_SECONDS)

    def close(self, *, keep: bool) -> None:
        # A child of multiprocessing would wait for its idle workers before it exits.
        may_idle = keep and self._timeout is None and not multiprocessing.parent_process()
        # The caller waits for the files of idle workers to be closed. After a job that ended well,
        # it does not wait for those that were interrupted or are still starting.
        if keep:
            self._stopping.clear()
        for worker in list(self._workers):
            with suppress(BrokenExecutor):
                if may_idle:
                    worker.leave_job()
                    _idle.append(worker)
                    continue
            grace = EXIT_SECONDS if keep or worker.is_ready else _INTERRUPT_SECONDS
            self._stop(worker, grace, is_awaited=worker.is_ready or not keep)
        for thread in self._stopping:
            thread.join()

    def _collect(self, worker: Worker) -> None:
        """Take a worker's answers. If its call is over, the rest of its batch is queued again."""
        # loky misses a death while a child of the worker holds its pipes open.
        has_ended, is_alive = worker.future.done(), worker.process.is_alive()
        self._check_import(worker)
        self.done.extend((r, self._answers.read(answer)) for r, answer in worker.answers())
        error, lost = worker.future.exception() if has_ended else None, None
        if has_ended and not error:
            self._task_seconds = worker.future.result() or self._task_seconds
            worker.future, worker.is_ready = None, True
        elif error and not isinstance(error, BrokenExecutor):
            error.add_note("A worker process could not load the function or its data.")
            raise error
        elif error or not is_alive:
            self._stop(worker)
            lost = Lost("death", f"killed its worker process ({worker.describe_exit()})")
            if not worker.is_ready:
                raise lost.error("Loading the function and its data")
        elif worker.batch and time.monotonic() > worker.task_began_at + (self._timeout or math.inf):
            self._stop(worker)
            lost = Lost("timeout", f"took more than {self._timeout:g} s")
        else:
            return
        if lost and worker.batch:
            self.done.append((worker.batch.popleft(), lost))
        self.queue.extendleft(reversed(worker.batch))
        worker.batch.clear()

    def _check_import(self, worker: Worker) -> None:
        """A worker that starts in mid-job may import a module that has been edited since."""
        if (future := worker.imported) and future.done() and not future.exception():
            worker.imported, found, expected = None, future.result(), self._left_to_import
            edited = [each for each in expected if found.get(each) != expected[each]]
            self._left_to_import = {v: each for v, each in expected.items() if v not in edited}
            warn_of_differences(edited)

    def _stop(self, worker: Worker, grace: float = 0, *, is_awaited: bool = True) -> None:
        if worker in self._workers:
            self._workers.remove(worker)
        if grace:
            (thread := threading.Thread(target=worker.stop, args=(grace,))).start()
            if is_awaited:
                self._stopping.append(thread)
        else:
            worker.stop()

    def _spawn(self) -> Future[State]:
        """Add a worker. The future has the module variables as it imports them."""
        worker = self._reuse() or Worker(self._environment, has_timeout=self._timeout is not None)
        environment = {**os.environ, **self._environment}
        future = worker.call(_child.enter, os.getcwd(), environment, list(self._state))
        worker.imported = future
        self._workers.append(worker)
        return future

    def _reuse(self) -> Worker | None:
        with suppress(IndexError):
            while self._timeout is None:
                if (worker := _idle.pop()).can_serve(self._environment, self._state):
                    return worker
                self._stop(worker, EXIT_SECONDS)
        return None

    def _write_job(self) -> tuple[SharedFile, list[slice]]:
        """A file that all workers map, and where the job's pickle and its arrays lie in it."""
        file, buffers = SharedFile(), list[pickle.PickleBuffer]()
        pickler = Pickler(stream := file.stream, buffers)
        pickler.dump(self.function)
        modules = ModuleState(pickler.code)
        values, self._state = {}, modules.state
        if self._state:
            futures = [self._spawn() for _ in range(min(self.n_workers, 2))]
            imported = [future.result() for future in futures]
            values = modules.values_to_send(imported, pickler.memo.copy())
            self._left_to_import = {
                variable: here
                for variable, here in self._state.items()
                if variable not in values and all(each.get(variable) == here for each in imported)
            }
        job = Job(self.function, self._config, modules, pickler.generators)
        method = (
            multiprocessing.get_start_method(True) or multiprocessing.get_all_start_methods()[0]
        )
        pickler.dump((values, job, _script(pickler.code), method))
        parts = [slice(0, stream.tell())]
        for buffer in buffers:
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            parts.append(slice(stream.tell(), stream.tell() + stream.write(buffer.raw())))
        stream.flush()
        return file, parts


def _script(code: list[Any]) -> dict[str, Any]:
    """What multiprocessing needs of ``__main__``, should the function start a pool of its own."""
    main = vars(sys.modules["__main__"])
    own = (each for each in reversed(code) if getattr(each, "__module__", None) == "__main__")
    return {each.__qualname__: each for each in own if hasattr(each, "__qualname__")} | {
        "__file__": main.get("__file__"),
        "__spec__": main.get("__spec__") and SimpleNamespace(name=main["__spec__"].name),
    }
