"""Functions are defined inside the tests, so that workers need not import this module."""

import copy
import gc
import importlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections import Counter
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from joblib import parallel_config
from joblib.parallel import LokyBackend
from scipy import stats
from sklearn import config_context

from skmeta.engine import MAX_CRASHES, Lost, Workers
from skmeta.engine.workers import _process, _processes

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


@pytest.fixture(params=["linux", "elsewhere"])
def platform(request, monkeypatch, tmp_path):
    """The second switches off all that only Linux has."""
    if request.param == "elsewhere":
        monkeypatch.setattr(_process, "IS_LINUX", False)
        monkeypatch.delattr(os, "memfd_create", raising=False)
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    elif sys.platform != "linux":
        pytest.skip("needs Linux")
    yield request.param
    gc.collect()
    assert not list(tmp_path.glob("skmeta-*"))


@pytest.fixture
def an_hour_passes(tmp_path, monkeypatch):
    """A file. The clock that times the tasks stands still, and jumps when it is created."""
    file = tmp_path / "an hour has passed"
    clock = SimpleNamespace(monotonic=lambda: 3600 * file.exists(), time=time.time)
    for each in (_process, _processes):
        monkeypatch.setattr(each, "time", clock)
    return file


def test_a_time_limit_does_not_count_the_loading_of_the_job(an_hour_passes):
    class SlowToLoad:
        def __reduce__(self):
            return eval, (f"open({str(an_hour_passes)!r}, 'w').close()",)

    data = SlowToLoad()
    assert run(lambda _: time.sleep(0.2) or data, [0], timeout=2) == [None]
    assert an_hour_passes.exists()


@posix_only
def test_a_hang_is_ended_with_the_programs_that_it_started(platform, tmp_path, an_hour_passes):
    pids, data = tmp_path / "pids", np.arange(1e4)

    def simulate(hangs):
        if not hangs:
            return os.getpid(), data.sum()
        own_session = subprocess.Popen(["sleep", "600"], start_new_session=True)
        pids.write_text(f"{os.getpid()} {own_session.pid} ")
        detach = "setsid" if platform == "linux" else ""
        os.system(f"{detach} sleep 600 & echo $! >> {pids}")
        an_hour_passes.touch()
        return own_session.wait()

    (_, total), lost = run(simulate, [False, True], timeout=2)
    assert (total, lost) == (data.sum(), Lost("timeout", "took more than 2 s"))
    assert [is_gone(int(pid)) for pid in pids.read_text().split()] == [True] * 3


@posix_only
def test_a_crash_or_a_hang_in_a_batch_costs_one_task_and_none_runs_twice(tmp_path, monkeypatch):
    log, sizes, run_batch = tmp_path / "log", [], _process.Worker.run
    monkeypatch.setattr(_process.Worker, "run", lambda *a: sizes.append(len(a[3])) or run_batch(*a))

    def echo(k):
        with log.open("a") as file:
            print(k, file=file)
        if k == 100:
            if not os.fork():  # It keeps the worker's pipes open.
                time.sleep(600)
            os._exit(3)
        return time.sleep(600) if k == 200 else k

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        outcomes = run(echo, range(201), timeout=2)
    assert outcomes.pop().cause == "timeout"
    assert outcomes.pop(100) == Lost("death", "killed its worker process (exit code 3)")
    assert outcomes == [k for k in range(200) if k != 100]
    assert log.read_text().split() == list(map(str, range(201)))
    assert max(sizes) > 1


@pytest.mark.skipif(sys.platform != "linux", reason="only there do workers adopt orphans")
def test_orphans_are_reaped_and_the_functions_own_programs_keep_their_exit_status():
    programs = []

    def step(k):
        if k == 0:
            programs.append(subprocess.Popen(["sh", "-c", "true & exit 3"]))
            while any(each.status() != "zombie" for each in psutil.Process().children()):
                time.sleep(0.01)
        return (len(psutil.Process().children()), programs[0].wait()) if k == 110 else None

    with Workers(step, timeout=600) as workers:
        outcomes = [outcome for k in range(111) for _, outcome in workers.map([k])]
    assert outcomes[-1] == (0, 3)


def test_a_deadline_interrupts_what_runs_and_starts_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(_processes, "_INTERRUPT_SECONDS", 600)
    began, cleaned, swallowed = (tmp_path / name for name in ("began", "cleaned", "swallowed"))

    def hang(task):
        if task == 0:
            return
        try:
            began.mkdir()
            with suppress(Exception, SystemExit):  # As on_error="skip" does.
                time.sleep(600)
            swallowed.touch()
        finally:
            cleaned.touch()

    workers = Workers(hang, isolate=True)
    workers.submit("first", 0)
    assert workers.take() == ("first", None)
    workers.submit("running", None)
    workers.submit("queued", None)
    assert (workers.n_free, workers.n_pending) == (0, 2)
    while not began.exists():
        time.sleep(0.01)
    outcomes = dict(workers.take(time.monotonic() + 0.05) for _ in range(2))
    workers.close(keep=False)
    assert {key: lost.cause for key, lost in outcomes.items()} == dict.fromkeys(
        ["running", "queued"], "deadline"
    )
    assert (workers.n_free, cleaned.exists(), swallowed.exists()) == (1, True, False)


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_suspect_of_a_crash_runs_alone_and_a_culprit_not_at_all(n_jobs):
    running, begun = set(), []

    def company(k):
        assert k in begun
        running.add(k)
        time.sleep(0.01)
        others = running - {k}
        running.remove(k)
        return others

    with parallel_config("threading"), Workers(company, n_jobs=n_jobs) as workers:
        crashes = {2: 1, 4: MAX_CRASHES}
        workers.crash_log = SimpleNamespace(
            begin=begun.append, n_crashes=lambda k: crashes.get(k, 0)
        )
        outcomes = dict(workers.map({k: k for k in range(7)}))
    assert outcomes.pop(4).cause == "skipped"
    assert begun == sorted(outcomes) == [0, 1, 2, 3, 5, 6]
    assert not outcomes[2]
    assert not any(2 in others for others in outcomes.values())


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Workers(abs, n_jobs=100).n_workers == 61


ORPHANING = """
import os, re, sys, time
from skmeta.engine import Workers
from skmeta.engine.workers import _process, _processes
_process.IS_LINUX = is_linux = sys.argv[1] == "linux"
def hang(_):
    print(os.getpid(), flush=True)
    re.match("(a*)*b", "a" * 99) if is_linux else time.sleep(600)  # The first holds the GIL.
list(Workers(hang, isolate=True).map([0]))
"""


def test_a_killed_parent_leaves_no_worker(platform):
    with subprocess.Popen(
        [sys.executable, "-c", ORPHANING, platform], stdout=subprocess.PIPE
    ) as parent:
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


@pytest.mark.parametrize("timeout", [None, 6000])
def test_a_job_ends_without_waiting_for_an_interrupted_task(timeout, tmp_path, monkeypatch):
    monkeypatch.setattr(_processes, "_INTERRUPT_SECONDS", 60)
    began, closed, cleaned = (tmp_path / name for name in ("began", "closed", "cleaned"))

    def slow_to_clean_up(hangs):
        try:
            while hangs:
                began.write_text(str(os.getpid()))
                time.sleep(600)
        finally:
            while hangs and not closed.exists():
                time.sleep(0.01)
            cleaned.write_text(str(hangs))

    with Workers(slow_to_clean_up, isolate=True, timeout=timeout) as workers:
        list(workers.map([False]))
        workers.submit(0, True)
        while not (began.exists() and began.read_text()):
            time.sleep(0.01)
        assert workers.take(0)[1].cause == "deadline"
    closed.touch()
    assert is_gone(int(began.read_text()))
    assert cleaned.read_text() == "True"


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


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Import a module of the user's from its source."""
    monkeypatch.syspath_prepend(tmp_path)

    def load(source):
        (tmp_path / "users_model.py").write_text(source)
        return importlib.import_module("users_model")

    yield load
    del sys.modules["users_model"]


UNSENDABLE = """
import os, threading, numpy as np
SHIFT, LOCK, UNREAD, N_CALLS = {"by": np.random.rand(), "name": "a"}, None, np.random.rand(), 0
RNG = np.random.default_rng(0)
def helper(): return 1
def f(_):
    global N_CALLS
    N_CALLS += 1
    return SHIFT["by"], bool(LOCK), helper()
def noise(_): return RNG.normal()
"""


def test_what_workers_cannot_be_given_is_named_before_the_first_task(module, tmp_path):
    model = module(UNSENDABLE)
    model.LOCK, model.N_CALLS = threading.Lock(), 7
    (tmp_path / "users_model.py").write_text(UNSENDABLE.replace("return 1", "return 22"))
    names = "for users_model.LOCK, users_model.SHIFT['by'], users_model.helper[1]. "
    with Workers(model.f, n_jobs=2) as workers:
        with pytest.warns(RuntimeWarning, match=re.escape(names)):
            workers.submit(0, None)
        assert workers.take()[1][1:] == (False, 22)
    with pytest.warns(RuntimeWarning, match="repeat each other's random numbers"):
        on_both_workers(model.noise)


CHANGED = """
import functools, os, tempfile, threading, types, typing, numpy as np
from .tools import counted
A = B = C = D = F = 0
TABLE = {(i, 'a'): [i] for i in range(2000)}
LAZY = HANDLE = FOLDER = SCRATCH = VERSION = None
IS_OPEN = IS_STARTED = False
CACHE, RNG, FILE = {}, np.random.default_rng(0), open(__file__)
SIM = types.SimpleNamespace(lock=threading.Lock(), case="case0", folder=f"run{os.urandom(4).hex()}")
@np.errstate(all="ignore")
def a(): return A
@counted
def b(): return B
@functools.lru_cache
def c(): return C
def d(name="D"): return globals()[name]
class Pair(typing.NamedTuple):
    first: int = 0
    def total(self): return self.first + F
PAIR = Pair()
def pair(): return PAIR.total()
def table(): return TABLE[7, "a"][0]
def relative():
    from .tools import E
    return E
def set_up(value=0):
    global LAZY
    LAZY = value
def lazy():
    if LAZY is None: set_up()
    return LAZY
class Sum:
    terms = []
    def register(self, term): self.terms.append(term)
    def __call__(self): return sum(self.terms)
def handle():
    global IS_OPEN, HANDLE
    if not IS_OPEN: IS_OPEN, HANDLE = True, threading.Lock()
    return HANDLE.locked()
def start():
    global IS_STARTED, VERSION
    if not IS_STARTED: IS_STARTED, VERSION, threading.current_thread().is_started = True, 2, True
    return threading.current_thread().is_started
def folder():
    global FOLDER
    FOLDER = FOLDER or tempfile.mkdtemp(dir=os.path.dirname(__file__))
    return FOLDER
def scratch():
    global SCRATCH
    SCRATCH = SCRATCH or tempfile.TemporaryDirectory()
    return SCRATCH.name
def seed(): return RNG.bit_generator.seed_seq.entropy
def cached(file): return CACHE.setdefault(0, file.read_text())
def unsendable(): return SIM.case, FILE.name
"""
TOOLS = """
import functools
E = 0
def counted(function):
    calls = []
    @functools.wraps(function)
    def wrapper():
        calls.append(1)
        wrapper.n_calls += 1
        return function()
    wrapper.n_calls = 0
    return wrapper
"""


TABLES = """
import collections, typing
A = B = C = 0
class Row(typing.NamedTuple):
    def a(self): return A
def b(): return B
def c(): return C
ROWS, SMALL = [[Row()]] * 2000, collections.defaultdict(b)
LARGE = [collections.defaultdict(c)] * 2000
def f(_): return ROWS[7][0].a(), SMALL[7], LARGE[7][7]
"""


def test_workers_have_what_the_code_inside_a_table_reads(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "users_table.py").write_text(TABLES)
    module = importlib.import_module("users_table")
    module.A = module.B = module.C = 3
    assert run(module.f, [0], n_jobs=2) == [(3, 3, 3)]


def test_workers_have_the_callers_module_however_it_is_reached(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (package := tmp_path / "users_package").mkdir()
    for name, source in {"__init__": "", "model": CHANGED, "tools": TOOLS}.items():
        (package / f"{name}.py").write_text(source)
    m = importlib.import_module("users_package.model")
    m.FILE.close()
    m.TABLE[7, "a"][0] = 3
    m.A = m.B = m.C = m.D = m.F = sys.modules["users_package.tools"].E = 3
    m.RNG = np.random.default_rng(3)
    m.set_up(3)
    m.Sum().register(3)
    ways = m.a, m.b, m.c, m.d, m.relative, m.lazy, m.Sum(), m.seed, m.pair, m.table
    assert [each() for each in ways] == [3] * 10
    cached, data = m.cached, tmp_path / "data"

    def evaluate(_):
        return [each() for each in ways], cached(data)

    for text in ("old", "new"):  # The second job must not find the first one's cache.
        data.write_text(text)
        with warnings.catch_warnings(action="error"):
            assert run(evaluate, [0], n_jobs=2) == [([3] * 10, text)]

    set_ups = m.handle, m.start, m.folder, m.scratch
    *expected, folder, scratch = (each() for each in set_ups)
    names = r"for \S+FOLDER, \S+HANDLE, \S+IS_OPEN, \S+IS_STARTED, \S+SCRATCH, \S+VERSION\. If"
    with pytest.warns(RuntimeWarning, match=names):
        [(*found, own_folder, own_scratch)] = run(lambda _: [f() for f in set_ups], [0], n_jobs=2)
    assert found == expected == [False, True]
    assert {own_folder, own_scratch}.isdisjoint({folder, scratch})
    m.SCRATCH.cleanup()

    m.SIM.case, unsendable = "case3", m.unsendable
    with (
        data.open("rb") as m.FILE,
        pytest.warns(RuntimeWarning, match=r"for \S+FILE, \S+SIM\S+case'\]\. If"),
    ):
        run(lambda _: unsendable(), [0], n_jobs=2)


def test_an_edit_in_mid_job_is_named(module, tmp_path):
    source = "import os\nT = 0\ndef f(dies): return os._exit(1) if dies else T"
    with Workers(module(source).f, isolate=True) as workers:
        assert dict(workers.map([False])) == {0: 0}
        (tmp_path / "users_model.py").write_text(source.replace("T = 0", "T = 333"))
        with pytest.warns(RuntimeWarning, match=r"for users_model\.T\. "):
            list(workers.map([True, False]))


def test_workers_with_one_task_each_are_warned_of_too():
    rng = np.random.default_rng(0)
    with (
        parallel_config(OtherBackend()),
        pytest.warns(RuntimeWarning, match="repeat each other's random numbers"),
    ):
        run(lambda _: rng.normal(), range(2), n_jobs=2)


def on_both_workers(function):
    calls = Counter()
    with Workers(lambda k: (function(k), os.getpid()), n_jobs=2) as workers:
        while len(calls) < 2 or min(calls.values()) < 4:
            calls.update(pid for _, (_, pid) in workers.map(range(8)))
            time.sleep(0.02)  # The other worker may still be starting.


@pytest.mark.parametrize(
    "draw",
    [np.random.default_rng().normal, np.random.RandomState(0).rand, stats.norm().rvs],
    ids=["Generator", "RandomState", "scipy.stats"],
)
def test_workers_that_repeat_each_others_noise_are_warned_of(draw):
    with pytest.warns(RuntimeWarning, match="repeat each other's random numbers") as caught:
        on_both_workers(lambda _: draw())
    assert len(caught) == 1


def test_generators_that_repeat_on_purpose_or_not_at_all_are_not_warned_of():
    copied, reset = np.random.default_rng(0), np.random.RandomState(1)

    def noise(_):
        reset.seed(0)
        return copy.deepcopy(copied).normal() + reset.rand() + np.random.rand()  # noqa: NPY002

    with warnings.catch_warnings(action="error"):
        on_both_workers(noise)


def test_workers_import_no_heavy_library():
    """The caller has imported scikit-learn, and has its default configuration."""

    def heavy(_):
        importlib.import_module("skmeta._evaluation")
        return {"numba", "scipy", "sklearn"} & {*sys.modules}

    with parallel_config("loky", inner_max_num_threads=7):  # No waiting worker has this limit.
        assert run(heavy, [0], isolate=True) == [set()]
