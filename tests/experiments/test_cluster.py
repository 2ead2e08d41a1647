"""A real Dask cluster on loopback, whose workers are killed on the way.

Its processes are started here and killed at the end. LocalCluster restarts killed workers, and can
stall when it is closed while one is starting.
"""

import importlib
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from itertools import count

import numpy as np
import pandas as pd
import psutil
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

from skmeta import MetaSearchCV, MetaSolver, minimize
from skmeta.engine import Workers
from skmeta.experiments import Experiment
from skmeta.optimizers import DE
from skmeta.problems import Problem, get_problem
from skmeta.search import Integer, Real

distributed = pytest.importorskip("distributed")

# A scheduler or, given its address, a worker. It exits when this process closes its input.
NODE = """
import asyncio, multiprocessing, os, sys
from distributed import Scheduler, Worker
multiprocessing.current_process().daemon = True  # As under Dask's nanny.
async def main(scheduler=None, name=None):
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    if scheduler:
        node = await Worker(scheduler, name=name, nthreads=1, local_directory=".", **local)
    else:
        node = await Scheduler(port=0, **local)
        print(node.address, flush=True)
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)
asyncio.run(main(*sys.argv[1:]))
"""
PATIENCE = 300  # Seconds after which a test that hangs is made to fail.


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self._stack, self._names, self._workers = folder, stack, count(), {}
        self.scheduler = self._start(stdout=subprocess.PIPE)
        self._address = self.scheduler.stdout.readline().strip()
        self.client = stack.enter_context(distributed.Client(self._address, timeout=PATIENCE))

    def scale(self, n_workers):
        """Keep the workers that earlier tests have left alive, and add the rest."""
        alive = [pair for pair in self._workers.items() if pair[1].poll() is None]
        for _, process in alive[n_workers:]:
            process.kill()
        self._workers = dict(alive[:n_workers])
        while len(self._workers) < n_workers:
            name = f"worker {next(self._names)}"
            self._workers[name] = self._start(self._address, name)
        while self._workers.keys() != self.client.run_on_scheduler(
            lambda dask_scheduler: {each.name for each in dask_scheduler.workers.values()}
        ):
            time.sleep(0.05)

    def allow_failures(self, n):
        self.client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", n)
        )

    def _start(self, *arguments, **options):
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": str(PATIENCE),
        }
        options |= {"cwd": self.folder, "env": environment, "stdin": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, "-c", NODE, *arguments], **options)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture
def client(cluster):
    (watchdog := threading.Timer(PATIENCE, cluster.scheduler.kill)).start()
    try:
        cluster.allow_failures(3)
        cluster.scale(2)
        yield cluster.client
    finally:
        watchdog.cancel()


@pytest.fixture
def trap(client, tmp_path):
    """A function that kills the first worker to call it while the trap is armed."""
    armed, parent = str(tmp_path / "armed"), os.getpid()

    def spring():
        if os.getpid() != parent:
            try:
                os.rmdir(armed)
            except FileNotFoundError:
                return
            os.kill(os.getpid(), 9)

    os.mkdir(armed)
    yield spring
    assert not os.path.exists(armed), "No worker was killed."


def test_an_experiment(trap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers are elsewhere, and never see the store.
    own = Problem(lambda x: trap() or x @ x, [(-1, 1)] * 2, name="own")
    problems = [get_problem("classic/quartic", dim=2), own]
    local = Experiment(["de", "jade"], n_runs=3, max_evals=200, random_state=0).fit(problems)
    with parallel_config(backend="dask"):
        clone(local).set_params(n_jobs=-1, store="runs.db").fit(problems)
    remote = Experiment.load("runs.db")
    pd.testing.assert_frame_equal(*(e.results_.drop(columns="seconds") for e in (local, remote)))
    pd.testing.assert_frame_equal(local.history("own", "de"), remote.history("own", "de"))


def test_a_run_that_dask_gives_up_on_has_failed(cluster, client):
    cluster.allow_failures(0)
    cluster.scale(3)  # The run is tried twice.
    problems = [Problem(lambda x: os._exit(1), [(0, 1)], name="fatal"), "classic/sphere"]
    experiment = Experiment("de", n_runs=1, max_evals=50, n_jobs=-1, random_state=0)
    with parallel_config(backend="dask"), pytest.warns(RuntimeWarning, match="killed its worker"):
        experiment.fit(problems, dim=2)
    assert experiment.summary()["failed"].tolist() == [1, 0]


def test_independent_runs(trap):
    problem = Problem(lambda x: trap() or x @ x, [(-1, 1)] * 2)
    local = MetaSolver("de", n_runs=4, max_evals=200, random_state=0).fit(problem)
    with parallel_config(backend="dask"):
        remote = clone(local).set_params(n_jobs=-1).fit(problem)
    assert [run.x.tolist() for run in remote.runs_] == [run.x.tolist() for run in local.runs_]


def test_a_search(trap):
    X, y = load_iris(return_X_y=True)
    local = MetaSearchCV(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": Integer(1, 5), "ccp_alpha": Real(0, 0.4)},
        n_iter=10,
        cv=3,
        scoring=lambda tree, X, y: trap() or tree.score(X, y),
        random_state=0,
    ).fit(X, y)
    with parallel_config(backend="dask"):
        remote = clone(local).set_params(n_jobs=-1).fit(X, y)
    for column in ("params", "mean_test_score"):
        assert list(remote.cv_results_[column]) == list(local.cv_results_[column])


def test_data_are_scattered_once_and_a_hang_is_ended(client, monkeypatch):
    scattered, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *a, **k: scattered.append(1) or scatter(*a, **k))
    options = {"optimizer": DE(pop_size=4), "max_evals": 20, "x0": [0.5], "random_state": 0}
    hangs = []
    minimize(lambda x: hangs.append(x) or np.nan if x[0] == 0.5 else x[0], [(0, 1)], **options)
    options |= {"on_error": "skip", "eval_timeout": 3}
    with parallel_config(backend="dask"):
        result = minimize(lambda x: time.sleep(600) if x[0] == 0.5 else x[0], [(0, 1)], **options)
    assert (result.nfev, result.n_failed, len(scattered)) == (20, len(hangs), 1)

    def children():
        workers = map(psutil.Process, client.run(os.getpid).values())
        found = [child for worker in workers for child in worker.children()]
        return [each for each in found if "resource_tracker" not in command_of(each)]

    give_up = time.monotonic() + 60
    while children():  # Zombies count too.
        assert time.monotonic() < give_up
        time.sleep(0.1)


def command_of(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:
        return ""


def test_the_memory_manager_leaves_each_worker_its_data(client):
    data = np.ones(1_000_000)

    def n_bytes_received():
        logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log))
        return sum(entry["total"] for log in logs.values() for entry in log)

    before = n_bytes_received()
    with parallel_config(backend="dask"), Workers(lambda k: data[k], n_jobs=2) as workers:
        for _ in range(3):
            assert dict(workers.map([0, 1])) == {0: 1, 1: 1}
            client.amm.run_once()
            time.sleep(0.2)
    assert data.nbytes <= n_bytes_received() - before < 2 * data.nbytes


def test_a_module_variable_that_the_workers_lack_is_named(cluster, client, monkeypatch):
    (cluster.folder / "remote_model.py").write_text(
        "import tempfile\n"
        "TARGET, CASE, UNREAD, FOLDER = 0, 'fast', 0, tempfile.mkdtemp(dir='.')\n"
        "def f(_): return TARGET, CASE, bool(FOLDER)"
    )
    client.run(importlib.invalidate_caches)
    monkeypatch.chdir(cluster.folder)
    monkeypatch.syspath_prepend(cluster.folder)
    model = importlib.import_module("remote_model")

    def evaluate():
        with parallel_config(backend="dask"), Workers(model.f, n_jobs=2) as workers:
            return dict(workers.map([None]))[0]

    model.UNREAD = 1
    assert evaluate() == (0, "fast", True)
    model.TARGET, model.CASE = 3, "slow"
    with pytest.warns(RuntimeWarning, match=r"for remote_model.CASE, remote_model.TARGET\. "):
        assert evaluate() == (0, "fast", True)
