import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from joblib import parallel_config

import skmeta
from skmeta.experiments import Experiment, _runner
from skmeta.experiments._store import Store
from skmeta.optimizers import DE
from skmeta.problems import Problem, get_problem

SMALL = {"n_runs": 3, "max_evals": 200, "random_state": 1}
SPHERE = get_problem("classic/sphere", dim=2)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.db"


@pytest.fixture
def performed(monkeypatch):
    """The runs that are really done."""
    keys, perform = [], _runner.perform
    monkeypatch.setattr(_runner, "perform", lambda task: keys.append(task.key) or perform(task))
    return keys


def assert_same(first, second):
    pd.testing.assert_frame_equal(*(e.results_.drop(columns="seconds") for e in (first, second)))
    for cell in first.summary().index:
        pd.testing.assert_frame_equal(first.history(*cell), second.history(*cell))
        assert first.best_x(*cell).tolist() == second.best_x(*cell).tolist()


def test_only_what_is_missing_is_computed(store, performed):
    Experiment("de", store=store, **SMALL | {"n_runs": 2}).fit(SPHERE)
    problems = [SPHERE, get_problem("classic/quartic", dim=2)]
    larger = Experiment(["de", "jade"], store=store, **SMALL).fit(problems)
    assert len(performed) == len(set(performed)) == 12

    smaller = Experiment("jade", n_runs=2, max_evals=200, store=store).fit(SPHERE)
    assert (len(performed), len(smaller.results_), smaller.seed_) == (12, 2, 1)
    assert_same(larger, Experiment(["de", "jade"], **SMALL).fit(problems))
    assert_same(larger, Experiment.load(store))
    assert set(larger.results_["version"]) == {skmeta.__version__}
    assert list(store.parent.iterdir()) == [store]


KILLED = """
import os, sys
from skmeta.experiments import Experiment, _store

insert = _store.Store._insert
def insert_then_die(self, table, row, *clause):
    number = insert(self, table, row, *clause)
    if table == "runs" and number == 5:
        self._connection.execute("PRAGMA cache_size = 1")  # Puts the half-done write in the file.
        self._connection.execute("UPDATE runs SET x = zeroblob(100000)")
        os.kill(os.getpid(), 9)
    return number
_store.Store._insert = insert_then_die
settings = {"n_runs": 3, "max_evals": 200, "random_state": 1, "store": sys.argv[1]}
Experiment(["de", "jade"], **settings).fit("classic/sphere", dim=2)
"""


def test_a_kill_in_the_middle_of_a_write_loses_only_that_run(store, performed):
    assert subprocess.run([sys.executable, "-c", KILLED, store]).returncode
    assert Path(f"{store}-journal").exists()
    resumed = Experiment(["de", "jade"], store=store, **SMALL).fit(SPHERE)
    assert len(performed) == 2
    assert_same(resumed, Experiment(["de", "jade"], **SMALL).fit(SPHERE))


def failing_at(call, error):
    calls = []

    def bowl(x):
        calls.append(x)
        if len(calls) == call:
            raise error
        return x @ x

    return Problem(bowl, [(-1, 1)])


def test_ctrl_c_keeps_what_was_finished(store, performed):
    experiment, problem = Experiment("de", store=store, **SMALL), failing_at(450, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        experiment.fit(problem)
    assert experiment.results_["run"].tolist() == [0, 1]
    assert_same(experiment, Experiment.load(store))
    experiment.fit(problem)
    assert [key.run for key in performed] == [0, 1, 2, 2]


def test_a_failed_run_is_kept_and_tried_again(store, performed):
    experiment, problem = Experiment("de", store=store, **SMALL), failing_at(250, OSError)
    with pytest.warns(RuntimeWarning):
        experiment.fit(problem)
    assert Experiment.load(store).summary()["failed"].item() == 1
    experiment.fit(problem)
    assert [key.run for key in performed] == [0, 1, 2, 1]
    assert_same(Experiment.load(store), Experiment("de", **SMALL).fit(problem))


def test_a_function_that_never_worked_may_be_mended(store):
    experiment = Experiment("de", store=store, **SMALL)
    with pytest.raises(RuntimeError):
        experiment.fit(Problem(lambda x: x[5], [(0, 1)], name="mine"))
    experiment.fit(Problem(lambda x: x[0], [(0, 1)], name="mine"))
    assert Experiment.load(store).summary()[["runs", "failed"]].to_numpy().tolist() == [[3, 0]]


OWN = Problem(lambda x: x[0], [(0, 1)], name="own")
NOISY = get_problem("classic/quartic", dim=2)


@pytest.mark.parametrize(
    ("settings", "problem", "message"),
    [
        ({"optimizers": {"new": "jade", "de": DE(F=0.6)}}, OWN, r"there DE\(\), here DE\(F=0.6\)"),
        ({"max_evals": 201}, OWN, "max_evals=200; got 201"),
        ({"random_state": 2}, OWN, "random_state=1; got 2"),
        ({}, Problem(lambda x: -x[0], [(0, 1)], name="own"), "another function"),
        ({}, Problem(OWN.fun, [(0, 2)], name="own"), "another function"),
        ({}, Problem(sum, NOISY.bounds, name=NOISY.name), "another function"),
        ({}, get_problem("classic/quartic", dim=2, noise=False), "another function"),
    ],
)
def test_other_settings_are_never_mixed_in(store, settings, problem, message):
    experiment = Experiment("de", store=store, **SMALL).fit([OWN, NOISY])
    before = store.read_bytes()
    with pytest.raises(ValueError, match=message):
        experiment.set_params(**settings).fit(problem)
    assert store.read_bytes() == before


@pytest.mark.parametrize("kind", ["text", "database", "newer"])
def test_other_files_are_refused_and_left_alone(store, kind):
    if kind == "newer":
        Experiment("de", store=store, **SMALL).fit(SPHERE)
    if kind == "text":
        store.write_text("notes\n" * 100)
    else:
        with closing(sqlite3.connect(store)) as connection:
            connection.executescript("CREATE TABLE notes (a); PRAGMA user_version = 3")
    before = store.read_bytes()
    for use in (Experiment.load, lambda path: Experiment("de", store=path, **SMALL).fit(SPHERE)):
        with pytest.raises(ValueError, match="version 3" if kind == "newer" else "not a"):
            use(store)
    assert store.read_bytes() == before


def test_loading_creates_nothing(store):
    with pytest.raises(FileNotFoundError):
        Experiment.load(store)
    assert not store.exists()
    store.touch()
    with pytest.raises(ValueError, match="no runs"):
        Experiment.load(store)
    assert not store.read_bytes()


def test_a_full_disk_corrupts_nothing(store, monkeypatch):
    experiment = Experiment("de", store=store, **SMALL | {"n_runs": 12})
    join = Store.join

    def join_with_little_room(self, *args, **options):
        pages = self._connection.execute("PRAGMA page_count").fetchone()[0]
        self._connection.execute(f"PRAGMA max_page_count = {pages + 2}")
        return join(self, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "join", join_with_little_room)
        with pytest.raises(OSError, match="disk is full"):
            experiment.fit(SPHERE)
    assert 1 < len(experiment.results_) == len(Experiment.load(store).results_) + 1 < 12
    assert_same(experiment.fit(SPHERE), Experiment("de", **SMALL | {"n_runs": 12}).fit(SPHERE))


def test_two_writers_share_a_store(store):
    settings = {"n_runs": 8, "max_evals": 200}
    jobs = [Experiment(names, store=store, **settings) for names in (["de", "jade"], ["de"])]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda job: job.fit(SPHERE), jobs)
    alone = Experiment(["de", "jade"], random_state=second.seed_, **settings).fit(SPHERE)
    assert_same(first, alone)
    assert_same(Experiment.load(store), alone)


def test_a_writer_whose_label_was_taken_over_adds_nothing(store):
    rivals = [Experiment({"de": DE(F=0.9)}, store=store, **SMALL)]

    def overtaken(x):
        while rivals:
            rivals.pop().fit(SPHERE)
        return x[0]

    with pytest.raises(ValueError, match="Another job has redefined 'de'"):
        Experiment("de", store=store, **SMALL).fit(Problem(overtaken, [(0, 1)]))
    assert set(Experiment.load(store).results_["problem"]) == {"classic/sphere"}


def test_labels_are_text_in_the_store(store):
    label = "x'); DROP TABLE runs; --"
    Experiment({label: "de"}, store=store, **SMALL).fit(Problem(sum, [(0, 1)], name=label))
    assert Experiment.load(store).summary().index.tolist() == [(label, label)]


def restore(name, store):
    with closing(sqlite3.connect(store)) as connection:
        connection.executescript((Path(__file__).parents[1] / "samples" / name).read_text())
    return store.read_bytes()


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_opens_and_goes_on(store, performed, version):
    before = restore(f"experiment_store_v{version}.sql", store)
    old = Experiment.load(store)
    assert store.read_bytes() == before
    values = [382.8293868232151, 43.02209798562049]
    assert old.results_["fun"].tolist() == pytest.approx(values, rel=1e-14)
    assert SPHERE(old.best_x("classic/sphere")) == min(values)
    assert old.history("classic/sphere", "mine")["fun"][1, 20] == values[1]

    new = Experiment({"mine": DE(F=0.7)}, n_runs=3, max_evals=20, store=store).fit(SPHERE)
    assert [key.run for key in performed] == [2]
    fresh = Experiment("de", n_runs=3, max_evals=20, random_state=7).fit(SPHERE)
    assert new.results_["seed"].tolist() == fresh.results_["seed"].tolist()
    assert_same(Experiment.load(store), new)


def test_runs_of_the_first_auto_are_never_mixed_with_todays(store, performed):
    before, settings = (
        restore("experiment_store_auto_v1.sql", store),
        {"max_evals": 20, "store": store},
    )
    old = Experiment.load(store)
    with pytest.raises(ValueError, match="New runs cannot be added"):
        Experiment("auto", n_runs=3, resume="trust", **settings).fit(SPHERE)
    assert store.read_bytes() == before
    with pytest.warns(UserWarning, match="another release's algorithm"):
        both = Experiment({"auto": "auto", "auto 2": "auto"}, n_runs=2, **settings).fit(SPHERE)
    assert {key.optimizer for key in performed} == {"auto 2"}
    kept = both.results_.query("optimizer == 'auto'")
    assert kept["fun"].tolist() == old.results_["fun"].tolist()


@pytest.mark.parametrize("damage", ["last byte", "a value"])
def test_damage_is_found_and_named(store, damage):
    Experiment("de", store=store, **SMALL).fit(SPHERE)
    if damage == "last byte":
        store.write_bytes(store.read_bytes()[:-1])
    else:
        with closing(sqlite3.connect(store)) as connection, connection:
            connection.execute("UPDATE runs SET fun = fun / 2 WHERE run = 1")
    with pytest.raises(ValueError, match=r"runs\.db is not a sound"):
        Experiment.load(store)


def test_runs_are_stored_as_they_end_under_multiprocessing(store):
    def waits_for_the_other(x):
        with closing(sqlite3.connect(store, timeout=60)) as connection:
            while not connection.execute("SELECT 1 FROM runs").fetchall():
                time.sleep(0.05)
        return x[0]

    problems = [Problem(waits_for_the_other, [(0, 1)]), Problem(sum, [(0, 1)])]
    experiment = Experiment("de", n_runs=1, max_evals=2, store=store, n_jobs=2)
    with parallel_config("multiprocessing"):
        assert experiment.fit(problems).summary()["failed"].tolist() == [0, 0]


SUICIDAL = """
import os, sys, warnings
from skmeta.experiments import Experiment
from skmeta.problems import Problem
problems = [Problem(lambda x: os._exit(7), [(0, 1)], name="fatal"), Problem(sum, [(0, 1)])]
experiment = Experiment("de", n_runs=1, max_evals=5, store=sys.argv[1])
for _ in range(2):
    if not (pid := os.fork()):
        experiment.fit(problems)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
print(*experiment.fit(problems).summary()["failed"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_run_that_twice_killed_the_process_is_skipped(store):
    ended = subprocess.run([sys.executable, "-c", SUICIDAL, store], capture_output=True, text=True)
    assert ended.stdout.split() == ["7", "7", "1", "0"]
    assert "killed the main process twice" in ended.stderr
