"""Functions are defined inside the tests, so that workers need not import this module."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import psutil
import pytest
from joblib import parallel_config
from joblib.parallel import LokyBackend
from sklearn import config_context

from skmeta.engine import Lost, Workers

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def run(function, tasks, **options):
    with Workers(function, **options) as workers:
        return [outcome for _, outcome in sorted(workers.map(tasks), key=lambda pair: pair[0])]


def is_gone(pid, patience=60):
    give_up = time.monotonic() + patience
    while time.monotonic() < give_up:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


class OtherBackend(LokyBackend):
    """Stands for a third party's backend."""


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_results_come_while_others_are_under_way(backend, tmp_path):
    signal_file = tmp_path / "seen"

    def wait_if(flag):
        while flag and not signal_file.exists():
            time.sleep(0.01)
        return flag

    with parallel_config(backend), Workers(wait_if, n_jobs=2) as workers:
        outcomes = workers.map([True, False])
        assert next(outcomes) == (1, False)
        signal_file.touch()
        assert list(outcomes) == [(0, True)]


@posix_only
@pytest.mark.parametrize("backend", ["loky", OtherBackend()], ids=["loky", "other"])
def test_a_crash_costs_its_own_task_and_no_other(backend):
    def square(k):
        return os.kill(os.getpid(), signal.SIGKILL) if k == 2 else k * k

    with parallel_config(backend):
        outcomes = run(square, range(5), n_jobs=2)
    assert outcomes.pop(2).cause == "death"
    assert outcomes == [0, 1, 9, 16]


@posix_only
def test_a_hang_is_ended_with_the_programs_that_it_started(tmp_path):
    def simulate(hangs):
        if hangs:
            child = subprocess.Popen(["sleep", "600"], start_new_session=sys.platform == "linux")
            (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
            child.wait()
        return os.getpid()

    lost, last_worker = run(simulate, [True, False], timeout=3)
    assert lost == Lost("timeout", "took more than 3 s")
    assert all(is_gone(int(pid)) for pid in [*(tmp_path / "pids").read_text().split(), last_worker])


def test_a_deadline_ends_what_runs_and_starts_nothing():
    deadline = [np.inf]
    with Workers(time.sleep, isolate=True) as workers:

        def tasks():
            deadline[0] = time.monotonic() + 0.05
            yield 600
            pytest.fail("A task was taken after the deadline.")

        [(_, lost)] = workers.map(tasks(), lambda: deadline[0])
    assert lost.cause == "deadline"


ORPHANING = """
import os, re, sys
from skmeta.engine import Workers
def hang(_):
    print(os.getpid(), flush=True)
    re.match("(a*)*b", "a" * 99)  # Holds the GIL.
list(Workers(hang, isolate=True).map([0]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the worker needs the GIL to end")
def test_a_killed_parent_leaves_no_worker():
    with subprocess.Popen([sys.executable, "-c", ORPHANING], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    assert is_gone(worker)


def test_data_are_pickled_once_and_arrive_writable():
    pickled = []

    class Data:
        array = np.arange(1e6)

        def __reduce__(self):
            note()
            return np.asarray, (np.arange(1e6),)

    def note():
        pickled.append(1)

    data = Data()

    def add(k):
        data[0] = 0
        return data[k]

    with Workers(add, n_jobs=2) as workers:
        batches = [dict(workers.map([k, k + 1])) for k in range(1, 6)]
    assert batches == [{0: k, 1: k + 1} for k in range(1, 6)]
    assert pickled == [1]


def test_a_worker_writes_to_a_memory_map_as_the_caller_would(tmp_path):
    array = np.memmap(tmp_path / "array", float, "w+", shape=(3, 2))
    array[:] = 7

    def overwrite(row):
        found = array[row].sum()
        array[row] = 0
        return found

    assert run(overwrite, [0, 2], n_jobs=2) == [14, 14]
    assert array[:, 0].tolist() == [0, 7, 0]


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_the_callers_settings_hold_in_workers(backend):
    def look(_):
        from sklearn import get_config

        try:
            warnings.warn("mine", FutureWarning, stacklevel=1)
        except FutureWarning:
            return get_config()["transform_output"], np.geterr()["divide"]
        return None

    with (
        parallel_config(backend),
        config_context(transform_output="pandas"),
        np.errstate(divide="raise"),
    ):
        assert run(look, range(2), n_jobs=2) == [("pandas", "raise")] * 2
    with parallel_config(backend), warnings.catch_warnings(action="ignore"):
        assert run(look, range(2), n_jobs=2) == [None] * 2


def test_an_exception_that_pickle_cannot_rebuild_arrives_as_itself():
    class Diverged(Exception):
        def __init__(self, step, residual):
            super().__init__(f"step {step}")
            self.step, self.residual = step, residual

    class Unpicklable(Exception):
        pass

    def fail(kind):
        if kind:
            raise Diverged(3, 0.5)
        error = Unpicklable("locked")
        error.lock = threading.Lock()
        raise error

    with pytest.raises(Diverged, match="step 3") as caught:
        run(fail, [1], n_jobs=2)
    assert caught.value.residual == 0.5
    assert "in fail" in str(caught.value.__cause__)
    with pytest.raises(Unpicklable, match="locked"):
        run(fail, [0], n_jobs=2)


def test_a_waiting_worker_does_not_run_a_module_that_was_edited(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def answer(_):
        import edited_model

        return edited_model.ANSWER, os.getpid()

    (tmp_path / "edited_model.py").write_text("ANSWER = 1")
    [first], [again] = (run(answer, [0], n_jobs=2) for _ in range(2))
    assert first == again
    (tmp_path / "edited_model.py").write_text("ANSWER = 22")
    assert run(answer, [0], n_jobs=2)[0][0] == 22


def test_workers_start_without_numba_or_scikit_learn():
    code = "import sys, skmeta.engine, skmeta._evaluation\n"
    code += "print({'numba', 'sklearn'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
