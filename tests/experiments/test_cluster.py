"""A real Dask cluster of two processes on loopback, whose workers are killed on the way."""

import os
import time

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
# Dask says this on a busy machine.
pytestmark = pytest.mark.filterwarnings("ignore:Creating scratch directories is taking")


@pytest.fixture
def client():
    """Each test has its own, since Dask does not always bring a killed worker back."""
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            # No dashboard. The scheduler still serves its health checks, here on any free port.
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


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


def test_a_run_that_dask_gives_up_on_has_failed(client, monkeypatch):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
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

    with parallel_config(backend="dask"), Workers(lambda k: data[k], n_jobs=2) as workers:
        for _ in range(3):
            assert dict(workers.map([0, 1])) == {0: 1, 1: 1}
            client.amm.run_once()
            time.sleep(0.2)
    assert data.nbytes <= n_bytes_received() < 2 * data.nbytes
