"""Each case is a notebook: its source is run afresh, as after an edit or a restart."""

import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from skmeta.engine import Fingerprint, digest

IMPORTS = """
import dataclasses, functools, itertools, logging, types, numba, numpy as np, pandas as pd
from sklearn.linear_model import Ridge
"""
# In each, @ stands for a number that the value depends on.
READS = {
    "generator": "S = @\ndef f(x): return sum((v - S)**2 for v in x)",
    "inner": "S = @\ndef f(x):\n  def g(): return (lambda: S)()\n  return g()",
    "literal": "def f(x): return [v * @ for v in x][0]",
    "default": "def g(x, *, s=@): return s\ndef f(x): return g(x)",
    "frame": "T = pd.DataFrame({'a': [@], 'b': ['x']})\ndef f(x): return T.a[0]",
    "dict": "P = {'a': {'b': [@]}}\ndef f(x): return P['a']['b'][0]",
    "partial": "g = functools.partial(max, @)\ndef f(x): return g(0)",
    "njit": "S = @\ng = numba.njit(lambda x: S)\ndef f(x): return g.py_func(x)",
    "cached": "g = functools.lru_cache(lambda: @)\ndef f(x): return g()",
    "vectorize": "g = np.vectorize(lambda v: v * @)\ndef f(x): return g(x)[0]",
    "method": "class A:\n  def m(self, x): return @\nf = A().m",
    "sibling": "class A:\n  def k(self): return @\n  def m(self, x): return self.k()\nf = A().m",
    "call": "class A:\n  def __call__(self, x): return @\nf = A()",
    "constructor": "class A:\n  def __init__(self): self.s = @\ndef f(x): return A().s",
    "inherited": "class A:\n  S = @\nclass B(A):\n  def __call__(self, x): return self.S\nf = B()",
    "property": "class A:\n  s = property(lambda self: @)\na = A()\ndef f(x): return a.s",
    "slots": "class A:\n  s: int\nA = dataclasses.dataclass(A, slots=True)\n"
    "a = A(@)\ndef f(x): return a.s",
    "namespace": "c = types.SimpleNamespace(s=@)\ndef f(x): return c.s",
    "module": "c = types.ModuleType('mine')\nc.S = @\ndef f(x): return c.S",
    "closure": "f = (lambda s: lambda x: s)(@)",
    "model": "m = Ridge().fit([[0], [1]], [0, @])\ndef f(x): return m.predict([x[:1]])[0]",
    "recursive": "def f(x, n=2): return f(x, n - 1) if n else @",
}


def notebook(source, number=1):
    namespace = {"__name__": "__main__"}
    exec(IMPORTS + source.replace("@", str(number)), namespace)
    return namespace["f"]


@pytest.mark.parametrize("source", READS.values(), ids=READS)
def test_whatever_a_function_reads_is_described(source):
    assert digest(notebook(source)) == digest(notebook(source)) != digest(notebook(source, 2))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("def f(x): return x.mean()", "mean = 3\ndef f(x): return x.mean()"),
        ("def f(x): return 2", "def f(x):\n  'Two.'\n  # A comment.\n\n  return (\n2)"),
        ("def f(x):\n  a = x\n  return a", "def f(x):\n  b = x\n  return b"),
        (
            "class A:\n  def __call__(self, x): return 1\nf = A()",
            "class A:\n  'Doc.'\n  def plot(self): ...\n  def __call__(self, x): return 1\nf = A()",
        ),
        ("r = np.random.default_rng()\ndef f(x): return r.normal()",) * 2,
    ],
    ids=["unread global", "docstring", "local name", "unused method", "unseeded generator"],
)
def test_what_cannot_change_a_value_is_not(before, after):
    assert digest(notebook(before)) == digest(notebook(after))


KEEPS_COUNT = {
    "global": "n = 0\ndef f(x):\n  global n\n  n += 1",
    "log": "log = []\ndef f(x): log.append(x)",
    "method": "class A:\n  n = 0\n  def m(self, x): self.n += 1\nf = A().m",
    "subscript": "state = {'n': 0, 'scale': 2}\ndef f(x): state['n'] += 1",
    "cache": "memo = {}\ndef f(x): memo[len(memo)] = x",
    "helper": "log = []\ndef note(to, x): to += [x]\ndef f(x): note(log, x)",
    "iterator": "ticks = itertools.count()\ndef f(x): next(ticks)",
    "refit": "m = Ridge()\ndef f(x): m.set_params(alpha=x).fit([[0], [1]], [0, x])",
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # Python 3.12 on pickling a counter.
@pytest.mark.parametrize("source", KEEPS_COUNT.values(), ids=KEEPS_COUNT)
def test_what_the_calls_change_does_not_count(source):
    f = notebook(source)
    first = Fingerprint({"fun": f})
    f(1.5)
    first.ignore_mutated()
    f(2.5)
    assert Fingerprint({"fun": f}).mismatch(first.description, lambda: f(3.5)) is None
    assert Fingerprint({"fun": notebook(source)}).differences(first.description) == []


def test_a_setting_beside_a_counter_still_counts_and_is_named():
    f = notebook(KEEPS_COUNT["subscript"])
    first = Fingerprint({"fun": f})
    f(0)
    first.ignore_mutated()
    f.__globals__["state"]["scale"] = 3
    mismatch = Fingerprint({"fun": f}).mismatch(first.description, lambda: f(0))
    assert mismatch == "differs in fun.state['scale']"


def distinct_values():
    frame = pd.DataFrame({"a": ["x", "y", None], "b": [1.0, 2.0, np.nan]})
    X, y = np.arange(8.0)[:, None], np.arange(8.0)
    return [
        *(1, 1.0, "1", True, None, [1], {1}, {1: 1}, {"1": 1}, {}),
        *(frame, frame.astype({"a": "category"}), frame[["b", "a"]], frame.set_axis([3, 4, 5])),
        frame.astype({"a": pd.CategoricalDtype(["y", "x"])}),
        *(y, X, y.astype("f4"), np.ma.masked_less(y, 2), np.ma.masked_less(y, 3)),
        *(sparse.csr_array(X), sparse.csr_array(X.T), np.log, np.exp, np.mean, np.median),
        *(stats.uniform(0, 1), stats.uniform(0, 2), stats.norm(0, 1), partial(round, ndigits=1)),
        *(Ridge(), Ridge(2), Ridge().set_fit_request, DecisionTreeRegressor(random_state=0)),
        *(DecisionTreeRegressor(random_state=0).fit(X, target) for target in (y, -y)),
        threading.Lock(),
    ]


def test_values_that_behave_differently_have_different_digests():
    first, second = (list(map(digest, distinct_values())) for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


def test_polars_frames_are_described_by_content():
    pl = pytest.importorskip("polars")
    frames = [pl.DataFrame({"a": ["x", level]}) for level in ("y", "y", "z", None)]
    digests = [digest(frame) for frame in (*frames, frames[0].cast(pl.Categorical))]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 4


def test_settings_that_cannot_change_a_score_do_not_count(tmp_path):
    pipeline = make_pipeline(Ridge(), memory=str(tmp_path), verbose=True)
    assert digest(pipeline) == digest(make_pipeline(Ridge()))


def test_a_used_early_stopping_callback_is_the_same_callback():
    lightgbm = pytest.importorskip("lightgbm")
    callback, X = lightgbm.early_stopping(2, verbose=False), np.arange(50.0)[:, None]
    before, data = digest(callback), lightgbm.Dataset(X, X[:, 0])
    held_out = [lightgbm.Dataset(X[::2], X[::2, 0])]
    lightgbm.train({"verbose": -1, "num_threads": 1}, data, 3, held_out, callbacks=[callback])
    assert digest(callback) == before != digest(lightgbm.early_stopping(3, verbose=False))


ANOTHER_PROCESS = """
import numba
from skmeta.engine import digest
NAMES = {"a", "b", "c"}
@numba.njit
def f(x): return x * 2
print(digest(lambda x: f(x) + (x in {"u", "v", "w"}) + len(NAMES)))
"""


def test_a_digest_is_the_same_in_another_process():
    command = [sys.executable, "-c", ANOTHER_PROCESS]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second


def test_tangled_and_deep_objects_take_no_time():
    tangle, chain = [0], []
    for _ in range(40):
        tangle = [tangle, tangle]
    for _ in range(5000):
        chain = [chain]
    chain.append(chain)
    assert digest(tangle) != digest(chain)
