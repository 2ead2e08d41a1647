"""What runs in a local worker process, beyond loky's own loop."""

import atexit
import ctypes
import gc
import io
import mmap
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from subprocess import Popen
from types import ModuleType
from typing import Any

import psutil

from skmeta.engine.fingerprint._code import is_installed
from skmeta.engine.workers._job import Job
from skmeta.engine.workers._loky import allow_any_memory
from skmeta.engine.workers._module_state import State, Variable, describe_variables

# Tasks are batched up to this duration. A message through loky costs about 0.5 ms.
BATCH_SECONDS = 0.05
INTERRUPT = getattr(signal, "SIGUSR2", signal.SIGTERM)
_PR_SET_CHILD_SUBREAPER = 36
_MAX_BATCHES_WITH_ZOMBIES = 100

_job: Job | None = None
_job_context = ExitStack()
_as_imported: State = {}
_adopts_orphans = False
_n_with_zombies = 0


class _Interrupted(BaseException):
    """Unwinds a task. Estimators swallow KeyboardInterrupt, and SystemExit counts as a failure."""


def initialize(lifeline: Connection, is_linux: bool, has_timeout: bool) -> None:
    """Arrange to end, with the programs that tasks start, when ``lifeline``'s far end closes."""
    global _adopts_orphans
    _adopts_orphans = is_linux and has_timeout
    allow_any_memory()
    atexit.register(_release)  # While the job holds a module's files, they are never flushed.
    atexit.register(gc.unfreeze)
    signal.signal(INTERRUPT, _interrupt)
    # Lead a process group without a controlling terminal, which would stop a program that reads it.
    if os.name == "posix" and not is_linux:
        os.setsid()
    if is_linux:
        import fcntl
        import termios

        os.setpgrp()  # Linux schedules sessions apart, so a new one would escape ``nice``.
        with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
            fcntl.ioctl(terminal, termios.TIOCNOTTY)
        # The kernel does the killing, so it works while a hung call holds the GIL.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        if has_timeout:  # A program that detaches itself stays a descendant, and so can be ended.
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def watch() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        for program in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                program.kill()
        if os.name == "posix":
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if has_timeout:  # Many libraries import it at their first call, which is timed.
        import scipy.optimize  # noqa: F401


def enter(folder: str, environment: dict[str, str], variables: list[Variable]) -> State:
    """Begin a job. Returns the module variables as they were before any job changed them."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    _as_imported.update(describe_variables(set(variables) - _as_imported.keys()))
    return _as_imported


def run(path: str, parts: list[slice], answers: str, tasks: list[bytes]) -> float | None:
    """Append each task's answer to a file as it ends, and return the seconds per task.

    It stops early after an exception, or if the tasks are too slow for one batch.
    """
    job = _job or _load(path, parts)
    start, n_done = time.monotonic(), 0
    with open(answers, "ab") as stream:
        for task in tasks:
            answer, has_raised = job.answer(task)
            stream.writelines([len(answer).to_bytes(8), answer])
            stream.flush()
            n_done += 1
            if has_raised or time.monotonic() > start + 2 * BATCH_SECONDS:
                break
    if _adopts_orphans:
        _reap_orphans()
    return (time.monotonic() - start) / n_done if n_done else None


def leave() -> tuple[list[str], State]:
    """End a job. Returns the files of the user's modules, and the variables that jobs changed."""
    _release()
    gc.freeze()  # So that the next job's collection skips the libraries, which take 0.1 s.
    modules = [module for name, module in list(sys.modules.items()) if not is_installed(name)]
    files = [file for each in modules if (file := getattr(each, "__dict__", {}).get("__file__"))]
    state = describe_variables(_as_imported)
    return files, {each: now for each, now in state.items() if now != _as_imported[each]}


def _release() -> None:
    global _job
    _job = None
    _job_context.close()
    gc.collect()


def _interrupt(*_: object) -> None:
    raise _Interrupted


def _reap_orphans() -> None:
    """Children that have ended are left for the function to wait for, but not forever.

    A `Popen` must wait for its own child, or it would report an exit status of 0.
    """
    global _n_with_zombies
    _n_with_zombies = _n_with_zombies + 1 if _zombie() else 0
    if _n_with_zombies > _MAX_BATCHES_WITH_ZOMBIES:
        programs = [each for each in gc.get_objects() if issubclass(type(each), Popen)]
        polls = {each.pid: each.poll for each in programs if each.returncode is None}
        polls |= {each.pid: each.is_alive for each in multiprocessing.active_children()}
        with suppress(ChildProcessError):  # Another thread was quicker.
            while pid := _zombie():
                polls[pid]() if pid in polls else os.waitpid(pid, os.WNOHANG)


def _zombie() -> int:
    """The id of a child that has ended and not been waited for, or 0."""
    with suppress(ChildProcessError):
        if found := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            return found.si_pid
    return 0


def _load(path: str, parts: list[slice]) -> Job:
    global _job
    with open(path, "rb") as file:  # Workers share the arrays, and copy the pages that they write.
        memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    pickled, *buffers = (memory[part] for part in parts)
    unpickler = pickle.Unpickler(io.BytesIO(pickled), buffers=buffers)
    unpickler.load()  # The function, to which the rest refers.
    values, job, script, start_method = unpickler.load()
    for variable, value in values.items():
        setattr(variable.holder(), variable.name, value)
    # A pool that the function starts finds the script's functions, as it would in the caller.
    main: Any = ModuleType("__main__")
    vars(main).update(script)
    _job_context.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
    sys.modules["__main__"] = main
    multiprocessing.set_start_method(start_method, force=True)
    _job_context.enter_context(job.config.applied(filters=True))
    job.begin()
    _job = job
    return job
