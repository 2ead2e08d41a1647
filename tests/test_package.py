import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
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


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, skmeta; print({'numba', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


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


def modules_loaded_by(node, package):
    """The dotted names that a file's code can import, at once or later, but not for annotations."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        start = package[: len(package) + 1 - node.level] if node.level else []
        module = ".".join([*start, *filter(None, [node.module])])
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
        yield from (name.value for name in node.args if isinstance(name, ast.Constant))
    for child in ast.iter_child_nodes(node):
        yield from modules_loaded_by(child, package)


def import_graph(root):
    """What each module needs, with the `__init__` of every package that it enters on the way."""
    files = {}
    for file in root.rglob("*.py"):
        path = file.parent if file.stem == "__init__" else file.with_suffix("")
        files[path.relative_to(root.parent).parts] = file
    graph = {}
    for module, file in files.items():
        package = file.parent.relative_to(root.parent).parts
        graph[module] = set()
        for name in modules_loaded_by(ast.parse(file.read_text("utf-8")), package):
            parts = tuple(name.split("."))
            on_the_way = [parts[:n] for n in range(1, len(parts) + 1) if parts[:n] in files]
            # The packages around a module have begun to load; only taking a name needs them.
            graph[module] |= {each for each in on_the_way if each != package[: len(each)]}
            graph[module] |= set(on_the_way[-1:])
    return graph


def test_there_is_no_circle_of_imports():
    graph = import_graph(ROOT)
    assert ("skmeta", "experiments") in graph["skmeta", "plotting", "_experiments"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "back",
    [
        "from top.a import f",
        "from ..a import f",
        "import top.a._other",
        "def g():\n    return import_module('top.a')",
    ],
)
def test_a_circle_through_an_init_is_seen(back, tmp_path):
    sources = {
        "a/__init__.py": "from top.a._f import f",
        "a/_f.py": "from top.b import g",
        "a/_other.py": "",
        "b/__init__.py": "from top.b._g import g",
        "b/_g.py": back,
    }
    for name, source in sources.items():
        file = tmp_path / "top" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(source)
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(tmp_path / "top")).prepare()
