"""Pools on a Dask cluster, and on any other backend of joblib."""

import io
import pickle
import threading
import weakref
from collections import Counter
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

import cloudpickle
from joblib import Parallel, delayed

from skmeta.engine.workers._config import WorkerConfig
from skmeta.engine.workers._job import Answers, Job
from skmeta.engine.workers._module_state import ModuleState, describe_variables
from skmeta.engine.workers._pickling import Pickler
from skmeta.engine.workers._pool import FuturePool


class WithTimeout:
    """Calls a function in a child process of the remote worker's thread, which can be ended."""

    def __init__(self, make_workers: Callable[[], Any]) -> None:
        self._make_workers, self._thread = make_workers, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return WithTimeout, (self._make_workers,)

    def __call__(self, task: Any) -> Any:
        if not hasattr(self._thread, "workers"):
            self._thread.workers = self._make_workers()
            weakref.finalize(self, self._thread.workers.close)
        [(_, outcome)] = self._thread.workers.map([task])
        return outcome


class _PickledJob:
    """A job that is sent as bytes, and unpickled where it is first called."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled, self._lock = pickled, threading.Lock()
        self._job: Job | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _PickledJob, (self._pickled,)

    def __sizeof__(self) -> int:
        return len(self._pickled)

    def answer(self, task: bytes) -> bytes:
        with self._lock:
            if not self._job:
                unpickler = pickle.Unpickler(io.BytesIO(self._pickled))
                _, job = unpickler.load(), unpickler.load()
                job.begin()
                self._job = job
        with self._job.config.applied(filters=True):
            return self._job.answer(task)[0]


class _RemotePool(FuturePool):
    """Other jobs may share these workers, so their modules are compared but never changed."""

    def __init__(self, function: Callable[[Any], Any], n_workers: int, config: WorkerConfig):
        super().__init__(function, n_workers)
        pickler = Pickler(stream := io.BytesIO(), None)
        pickler.dump(function)
        if (modules := ModuleState(pickler.code)).state:
            modules.values_to_send([self.call(describe_variables, list(modules.state))], None)
        pickler.dump(Job(function, config, modules, pickler.generators))
        self.pickled, self._answers = stream.getvalue(), Answers()

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Call a function on one of the workers, and wait for it."""
        raise NotImplementedError

    def result(self, future: Any) -> Any:
        return self._answers.read(future.result())


class DaskPool(_RemotePool):
    """Talks to the client of joblib's ``dask`` backend, which would scatter for each batch.

    Each worker keeps the job under a key of its own, since Dask's memory manager drops the
    replicas of a broadcast key whenever they are not in use.
    """

    def __init__(self, function: Any, n_workers: int, config: WorkerConfig, client: Any) -> None:
        from distributed import KilledWorker

        # Tasks are cancelled when the worker that held the scattered job has died.
        self.deaths, self._client = (KilledWorker, CancelledError), client
        self._scattered: Any = None
        self._jobs: dict[str | None, Any] = {}
        self._addresses: dict[Any, str | None] = {}
        super().__init__(function, n_workers, config)

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        return self._client.submit(lambda: function(argument), pure=False).result()

    def submit(self, task: Any) -> Any:
        client = self._client
        if self._scattered is None:
            [self._scattered], self._jobs = client.scatter([self.pickled], hash=False), {}
        self._addresses = {future: self._addresses[future] for future in self.running}
        n_threads, n_tasks = client.nthreads(), Counter(self._addresses.values())
        address = min(n_threads, key=lambda each: n_tasks[each] / n_threads[each], default=None)
        place = {"workers": address, "allow_other_workers": bool(address), "pure": False}
        if address not in self._jobs:
            self._jobs[address] = client.submit(_PickledJob, self._scattered, **place)
        # As bytes, or Dask would look through the task for graphs of its own.
        pickled = cloudpickle.dumps(task)
        future = client.submit(_PickledJob.answer, self._jobs[address], pickled, **place)
        self._addresses[future] = address
        return future

    def result(self, future: Any) -> Any:
        if future.status != "finished":
            self._scattered = None
        return super().result(future)

    def close(self, *, keep: bool) -> None:
        self._scattered, self._jobs, self._addresses = None, {}, {}


class JoblibPool(_RemotePool):
    """Any other backend. It gets a task for each worker at a time, since it may not stream."""

    deaths = (BrokenExecutor,)

    def __init__(self, function: Callable[[Any], Any], n_workers: int, config: WorkerConfig):
        self._parallel = Parallel(n_workers, batch_size=1).__enter__()
        super().__init__(function, n_workers, config)

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        return self._parallel([delayed(function)(argument)])[0]

    def submit(self, task: Any) -> Any:
        return Future()

    def dispatch(self) -> None:
        if not any(future.done() for future in self.running):
            super().dispatch()

    def wait(self, deadline: float) -> None:
        batch = {future: request for future, request in self.running.items() if not future.done()}
        call = delayed(_PickledJob(self.pickled).answer)
        try:
            calls = [call(cloudpickle.dumps(request.task)) for request in batch.values()]
            for future, answer in zip(batch, self._parallel(calls) if calls else (), strict=True):
                future.set_result(answer)
        except BrokenExecutor as error:
            for future in batch:
                future.set_exception(error)
        super().wait(deadline)

    def close(self, *, keep: bool) -> None:
        self._parallel.__exit__(None, None, None)
