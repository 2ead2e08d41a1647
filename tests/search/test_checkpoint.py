import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import fbeta_score, make_scorer
from sklearn.pipeline import make_pipeline

from skmeta.engine import digest
from skmeta.search import Integer, Real

SAMPLES = Path(__file__).parents[1] / "samples"
# The stored fits that a resume on three folds repeats.
N_CHECKED = 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.db"


def outcome(search):
    return {key: column for key, column in search.cv_results_.items() if "time" not in key}


def interrupt(search, bowl, rows, n_fits):
    def on_fit(model):
        if len(bowl.fits) == n_fits:
            raise KeyboardInterrupt

    bowl.fits, bowl.on_fit = [], on_fit
    with pytest.raises(KeyboardInterrupt):
        search.fit(rows)
    bowl.on_fit = None


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"racing": True},
        {"optimizer": "lshade", "space": {"a": Integer(0, 6), "b": Integer(0, 6)}},
        {"initial_params": {"a": 0.25}, "scoring": {"x": lambda model, X: model.score(X)}},
    ],
)
def test_a_resumed_search_repeats_no_fit_and_ends_the_same(bowl, bowl_search, rows, path, options):
    whole = outcome(bowl_search(n_iter=40, **options).fit(rows))
    all_fits = bowl.fits
    search = bowl_search(n_iter=40, checkpoint=path, **options)
    interrupt(search, bowl, rows, 50)
    np.testing.assert_equal(outcome(search.fit(rows)), whole)
    assert bowl.fits[:50] + bowl.fits[50 + N_CHECKED :] == all_fits


SCRIPT = """
import os, signal, sys
import numpy as np
from sklearn.base import BaseEstimator
from skmeta.search import MetaSearchCV, Real

class Model(BaseEstimator):
    n_fits = 0
    def __init__(self, a=0):
        self.a = a
    def fit(self, X):
        if Model.n_fits == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        Model.n_fits += 1

def search(checkpoint):
    scoring = lambda model, X: -abs(model.a - X.mean() / 20)
    options = dict(n_iter=40, cv=3, refit=False, random_state=0, checkpoint=checkpoint)
    found = MetaSearchCV(Model(), {"a": Real(0, 1)}, scoring=scoring, **options)
    results = found.fit(np.arange(9.0)).cv_results_
    return results["params"], results["mean_test_score"].tolist()

resumed = search("search.db")
print(Model.n_fits, resumed == search(None))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL.")
def test_a_killed_search_resumes(tmp_path):
    run = partial(subprocess.run, cwd=tmp_path, capture_output=True, text=True)
    assert run([sys.executable, "-c", SCRIPT, "61"]).returncode == -signal.SIGKILL
    assert run([sys.executable, "-c", SCRIPT, "-1"]).stdout == f"{120 - 61 + N_CHECKED} True\n"


def test_a_larger_n_iter_extends_the_search(bowl, bowl_search, rows, path):
    whole = outcome(bowl_search(n_iter=30).fit(rows))
    bowl.fits = []
    bowl_search(n_iter=13, checkpoint=path).fit(rows)
    np.testing.assert_equal(outcome(bowl_search(n_iter=30, checkpoint=path).fit(rows)), whole)
    assert len(bowl.fits) == 90 + N_CHECKED


def test_an_unseeded_search_resumes_with_its_first_seed(bowl, bowl_search, rows, path):
    search = bowl_search(random_state=None, checkpoint=path)
    interrupt(search, bowl, rows, 10)
    copy = shutil.copy(path, path.with_name("copy.db"))
    first = outcome(search.fit(rows))
    assert len(bowl.fits) == 48 + N_CHECKED
    np.testing.assert_equal(outcome(search.set_params(checkpoint=copy).fit(rows)), first)


def test_the_journal_counts_whatever_is_proposed_now(bowl, bowl_search, rows, path):
    first = bowl_search(n_iter=12, optimizer="de", checkpoint=path).fit(rows).cv_results_
    later = bowl_search(n_iter=20, random_state=5, checkpoint=path).fit(rows).cv_results_
    assert later["params"][:12] == first["params"]
    assert len(bowl.fits) == 20 * 3 + N_CHECKED


def test_replay_is_off_the_clock(bowl_search, rows, path):
    bowl_search(checkpoint=path).fit(rows)
    search = bowl_search(n_iter=30, max_time=1e-9, checkpoint=path).fit(rows)
    assert len(search.cv_results_["params"]) == 17


def test_another_job_is_refused_and_the_file_left_alone(bowl, bowl_search, rows, path):
    bowl_search(n_iter=2, checkpoint=path).fit(rows)
    content, bowl.fits = path.read_bytes(), []
    for options, data, difference in [
        ({}, {"X": rows + 1}, "data X"),
        ({}, {"y": rows}, "data y"),
        ({}, {"sample_weight": rows}, "fit parameters"),
        ({"cv": 2}, {}, "folds"),
        ({"scoring": lambda model, X: 0}, {}, "scoring"),
        ({"estimator": bowl(kind="other")}, {}, r"kind \(there None, here 'other'\)"),
        ({"error_score": 0}, {}, "error_score"),
        ({"space": {"a": Real(0, 1)}}, {}, "in space "),
    ]:
        for resume in ("check", "trust"):
            with pytest.raises(ValueError, match=f"another job.*{difference}"):
                bowl_search(checkpoint=path, resume=resume, **options).fit(**{"X": rows} | data)
    assert path.read_bytes() == content
    assert not bowl.fits


def test_a_version_1_file_still_opens(bowl, bowl_search, rows, path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((SAMPLES / "search_checkpoint_v1.sql").read_text())
    space = {"a": Real(0, 1), "b": Integer(0, 3), "kind": ["x", "y"]}
    results = bowl_search(space, n_iter=3, cv=2, checkpoint=path).fit(rows).cv_results_
    assert results["params"][:2] == [
        {"a": 0.25, "b": 1, "kind": "y"},
        {"a": 0.5, "b": 0, "kind": "x"},
    ]
    assert results["split0_test_score"][0] == bowl(0.25, 1).score(rows)
    assert len(bowl.fits) == 2 + 1  # The new candidate, and the check


def scaled_by(factor):
    return lambda x: factor * x


def makers():
    """Ways to build an object, no two of which behave alike."""
    frame = partial(pd.DataFrame, {"a": [1, 2], "b": ["x", None]})
    return [
        lambda: np.arange(6).reshape(2, 3),
        lambda: np.arange(6).reshape(3, 2),
        lambda: np.array(["2020", "2021"], "datetime64[D]"),
        lambda: sparse.csr_array(np.eye(2)),
        lambda: sparse.csr_array(np.eye(2)[::-1]),
        frame,
        lambda: frame().rename(columns={"a": "c"}),
        lambda: frame().fillna("y"),
        lambda: ["some", "text"],
        lambda: make_pipeline(Ridge(1)),
        lambda: make_pipeline(Ridge(2)),
        lambda: FrozenEstimator(Ridge().fit([[0], [1]], [0, 1])),
        lambda: FrozenEstimator(Ridge().fit([[0], [1]], [0, 2])),
        lambda: make_scorer(fbeta_score, beta=1),
        lambda: make_scorer(fbeta_score, beta=2),
        lambda: partial(fbeta_score, beta=1),
        lambda: partial(max, beta=1),
        lambda: scaled_by(2),
        lambda: scaled_by(3),
        lambda: lambda x: x + 1,
        lambda: lambda x: x - 1,
        lambda: np.log,
        lambda: np.exp,
        lambda: np.random.RandomState(0),
        threading.Lock,
    ]


def test_fingerprints_follow_behaviour_not_identity():
    first, second = ([make() for make in makers()] for _ in range(2))
    assert list(map(digest, first)) == list(map(digest, second))
    assert len(set(map(digest, first))) == len(first)
