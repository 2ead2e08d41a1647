"""Compiling and caching, and each internal of Numba that skmeta uses."""

import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from skmeta import _compile

ROOT = Path(_compile.__file__).parent


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, env={**os.environ, **environment}).strip()


@pytest.mark.parametrize(
    "name",
    [
        "base:BaseContext.make_array",
        "base:BaseContext.populate_array",
        "cgutils:get_item_pointer",
        "cgutils:get_or_insert_function",
        "cgutils:unpack_tuple",
        "datamodel.models:PrimitiveModel",
        "dispatcher:Dispatcher.compile",
        "dispatcher:Dispatcher.disable_compile",
        "typeconv:Conversion.safe",
        "types:Type.can_convert_from",
        "types:Type.unify",
    ],
)
def test_numba_has_what_the_vector_layer_uses(name):
    assert pkgutil.resolve_name(f"numba.core.{name}") is not None


def test_numba_has_the_private_options():
    assert _compile.NO_C_WRAPPER == {"no_cfunc_wrapper": True}
    assert _compile.NO_REFERENCE_COUNTING == {"_nrt": False}


def test_a_private_option_that_numba_lacks_is_left_out():
    assert _compile._if_supported(_nrt=False, _removed=True) == {"_nrt": False}


def double(x):
    return 2 * x


def test_without_access_to_numbas_cache_a_kernel_is_not_cached(monkeypatch):
    assert _compile.kernel(double).stats.cache_path is not None
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile", lambda **arguments: object())
    uncached = _compile.kernel(double)
    assert uncached.stats.cache_path is None
    assert uncached(21) == 42


def test_a_cached_kernel_follows_an_edit_of_a_kernel_that_it_calls(tmp_path):
    """As after an upgrade: the caller's own file is untouched."""
    package = tmp_path / "skmeta"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(ROOT / "_compile.py", package)
    header = "from skmeta._compile import kernel\n"
    (package / "outer.py").write_text(
        f"{header}from skmeta.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    code = "from skmeta.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    printed = []
    for value in (1, 1, 22):
        if value != 1 or not printed:
            source = f"{header}@kernel\ndef inner():\n    return {value}\n"
            (package / "inner.py").write_text(source)
        printed.append(python(f"import sys; sys.path.insert(0, {str(tmp_path)!r}); {code}"))
    assert printed == ["1 0", "1 1", "22 0"]


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    # A file where each cache folder should be blocks even the superuser.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "doubling.py").write_text(
        "from skmeta._compile import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    blocked = str(tmp_path / "__pycache__")
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked)
    code = "from doubling import double; print(double(21))"
    assert python(code, PYTHONPATH=str(tmp_path), **folders) == "42"


FITTED = """
from sklearn.datasets import load_iris
from skmeta import DNMClassifier
model = DNMClassifier(optimizer="cmaes", max_evals=100, max_comparators=None, random_state=0)
print(model.fit(*load_iris(return_X_y=True)).loss_curve_)
"""


def test_compiling_and_loading_from_the_cache_give_the_same_bits(tmp_path):
    """A parent may compile what its workers load, and n_jobs must not change a result."""
    cold = python(FITTED, NUMBA_CACHE_DIR=str(tmp_path))
    assert python(FITTED, NUMBA_CACHE_DIR=str(tmp_path)) == cold
