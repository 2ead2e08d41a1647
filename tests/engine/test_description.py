"""Each case is a notebook: its source is run afresh, as after an edit or a restart."""

import ast
import itertools
import os
import subprocess
import sys
import threading
from functools import partial
from io import StringIO
from pathlib import Path
from types import CodeType

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from skmeta.engine import Fingerprint, digest, digests, is_installed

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
    "buffer": "work = np.zeros(3)\ndef f(x): work[:] = x",
    "history": "seen, n = np.zeros(9), [0]\ndef f(x):\n  seen[n[0]] = x\n  n[0] += 1",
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


@pytest.mark.parametrize("has_run_here", [True, False], ids=["one job", "workers"])
@pytest.mark.parametrize(
    "container",
    [
        "[0.0, @]",
        "np.array([0.0, @])",
        "np.append(np.zeros(5000), @)",
        "pd.Series([0.0, @])",
        "pd.DataFrame({0: [0.0], 1: [@]})",
        "dict(enumerate([0.0] * 300 + [@]))",
    ],
)
def test_an_edit_beside_an_element_that_the_function_writes_is_seen(container, has_run_here):
    source = f"p = {container}\ndef f(x): p[0] = x"
    first = Fingerprint({"fun": (f := notebook(source))})
    if has_run_here:
        f(1.5)
        first.ignore_mutated()

    def resume(g):
        return Fingerprint({"fun": g}).mismatch(first.description, lambda: g(3.5))

    f(2.5)
    assert resume(f) is resume(notebook(source)) is None
    assert resume(notebook(source, 2)) == "differs in fun.p"


def functions_in(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            is_function = inner.co_flags & 1
            yield from [inner] if is_function else functions_in(inner)


@pytest.mark.parametrize("module", ["difflib", "fractions"])
def test_no_layout_changes_a_digest(module):
    """The same syntax tree as written, all on one line, and with a line for each node."""
    source = Path(__import__(module).__file__).read_text(encoding="utf-8")
    source += """
def more(a, b):
    class Local:
        "Its docstring."
    try:
        a, b = b, max(a, b)
    except TypeError:
        return a and b or [x for x in a] or (a or b) and Local
"""
    found = []
    for lines in (None, itertools.repeat(1), itertools.count(1)):
        tree = ast.parse(source if lines is None else source.replace("Its docstring", "Another"))
        for node in ast.walk(tree) if lines else ():
            if hasattr(node, "lineno"):
                node.lineno = node.end_lineno = next(lines)
                node.col_offset = node.end_col_offset = 0
        found.append([digest(code) for code in functions_in(compile(tree, module, "exec"))])
    assert found[0] == found[1] == found[2]
    assert len(set(found[0])) > 0.9 * len(found[0])


def test_every_change_of_logic_changes_the_digest():
    bodies = [
        *("a, b = b, a", "a, b = a, b", "a = b = a", "b = a = b", "a = a and b", "a = a or b"),
        *("a = a and b or c", "a = (a or b) and c", "a = a or b and c", "a = a and (b or c)"),
        *("if a: a = c", "if not a: a = c", "if a is None: a = c", "if a is not None: a = c"),
        *("while a: a = c", "for a in b: c()", "for a in b:\n  c()\n  break"),
        *("try: a(); b()\n except: pass", "try: a()\n except: pass\n else: b()"),
    ]
    found = {digest(notebook(f"def f(a, b, c):\n {body}\n return a, b")) for body in bodies}
    assert len(found) == len(bodies)


def test_a_comment_above_a_dataclass_changes_nothing():
    source = "@dataclasses.dataclass\nclass A:\n  s: int\n  def __call__(self): 1\nf = A(1)"

    def run(text):
        exec(IMPORTS + text, namespace := {"__name__": "__main__"})
        return digest(namespace["f"])

    assert run(source) == run("# A comment.\n" + source)


CSV = "town,size,day\nYork,1.5,2020-01-01\n,2.0,2020-01-02\n"


@pytest.mark.parametrize(
    ("version", "stored"),
    [
        (1, "8aa88c815287b090"),
        (1, "56bb179f7ab4d17f"),
        (2, "04c0fce22e98429e"),
        (2, "c34f40cd9b8b600a"),
    ],
)
def test_the_digests_that_the_releases_gave_a_table_under_either_pandas(version, stored):
    frame = pd.read_csv(StringIO(CSV), parse_dates=["day"])
    assert digest(frame) == "04c0fce22e98429e"
    assert stored in digests(frame, version)
    assert stored not in digests(frame.fillna({"town": "Hull"}), version)


def test_missing_text_is_none_under_pandas_2_and_nan_under_3():
    with_none, with_nan = (pd.DataFrame({"a": ["x", missing]}) for missing in (None, np.nan))
    assert digest(with_none) == digest(with_nan)
    assert {"a22d888871b8da81", "935f0fbd9943740c"} <= {*digests(with_none)}


def test_code_as_0_2_described_it_is_recognised():
    """The digests are d438c3a's, for each version of Python."""
    source = "S = @\ndef f(a, b): return [max(a, b) for _ in a if S] or {1, 2}"
    stored = {
        "fun": {
            11: "61eb2cb71407c233",
            12: "414abc96633a2afd",
            13: "5040a04c8b5b4c2e",
            14: "804781efc4d39f0f",
        }[sys.version_info.minor],
        "fun.<defaults>": "48c6c9950ec6c619",
        "fun.S": "6b86b273ff34fce1",
    }
    assert Fingerprint({"fun": notebook(source)}).differences(stored) == []
    assert Fingerprint({"fun": notebook(source.replace("max(a, b", "max(b, a"))}).differences(
        stored
    )


def test_a_module_in_the_environments_root_is_the_users(monkeypatch):
    """On Windows, site.getsitepackages() lists that folder."""
    monkeypatch.setattr("site.getsitepackages", lambda: [sys.prefix])
    monkeypatch.setitem(sys.modules, "mine", module := type(sys)("mine"))
    module.__file__ = os.path.join(sys.prefix, "project", "mine.py")
    assert not is_installed("mine")
    assert is_installed("numpy")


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
