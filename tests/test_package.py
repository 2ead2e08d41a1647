import ast
import os
import shutil
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import skmeta

ROOT = Path(skmeta.__file__).parent
BELOW = {
    "spaces": set(),
    "constraints": set(),
    "optimizers": {"constraints"},
    "problems": {"constraints"},
    "engine": {"optimizers"},
    "solve": {"constraints", "engine", "optimizers", "spaces"},
    "search": {"engine", "optimizers", "spaces"},
    "estimators": {"engine", "optimizers"},
    "experiments": {"constraints", "engine", "optimizers", "problems", "solve"},
}


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, env={**os.environ, **environment}).strip()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, skmeta; print({'numba', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert python(code) == "set()"


def test_every_public_name_resolves():
    assert all(getattr(skmeta, name) for name in dir(skmeta))
    with pytest.raises(AttributeError, match="minimise"):
        _ = skmeta.minimise


def imports_of(file):
    """Each (module, name) that a file imports from skmeta; the name is None for a whole module."""
    package = ["skmeta", *file.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found = [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            module = ".".join([*start, *filter(None, [node.module])])
            found = [(module, alias.name) for alias in node.names]
        else:
            found = []
        yield from (pair for pair in found if pair[0].split(".")[0] == "skmeta")


def trespasses(package, module, name):
    """Whether it is something private of another package. Top-level modules are common to all."""
    other, *inside = [*module.split(".")[1:], name or ""]
    is_foreign = other != package and (ROOT / other).is_dir()
    return is_foreign and any(part.startswith("_") for part in inside)


@pytest.mark.parametrize("package", BELOW)
def test_imports_point_one_way(package):
    imported = {
        [*module.split("."), name][1]
        for file in (ROOT / package).rglob("*.py")
        for module, name in imports_of(file)
    }
    assert {name for name in imported if not name.startswith("_")} <= {package, *BELOW[package]}


def test_no_package_imports_anothers_private_module():
    found = [
        f"{file.relative_to(ROOT)}: {module}.{name}"
        for file in ROOT.rglob("*.py")
        for module, name in imports_of(file)
        if trespasses(file.relative_to(ROOT).parts[0], module, name)
    ]
    assert found == []
    assert trespasses("search", "skmeta.engine._loop", "RunLoop")
    assert trespasses("search", "skmeta.engine", "_loop")


def test_there_is_no_circle_of_imports():
    def module_of(file):
        return ".".join(["skmeta", *file.relative_to(ROOT).with_suffix("").parts])

    # A package's own __init__ gathers its names, so it is left out.
    files = [file for file in ROOT.rglob("*.py") if file.stem != "__init__"]
    graph = {module_of(file): {module for module, _ in imports_of(file)} for file in files}
    graph["skmeta.optimizers._run"].discard("skmeta.optimizers._base")  # For an annotation.
    assert len(list(TopologicalSorter(graph).static_order())) >= len(files)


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
