"""Built-in problems by name. A suite is imported only when it is asked for."""

import difflib
from collections.abc import Callable
from importlib import import_module
from os import PathLike
from types import ModuleType
from typing import NamedTuple

from skmeta._validation import ArgumentTypeError, check_bool, check_choice, check_int
from skmeta.problems._problem import Problem

DEFAULT_DIM = 30
MAX_DIM = 1_000_000
_CONSTRAINED_SUFFIX = "/constrained"


class _Request(NamedTuple):
    """The options of ``get_problem``."""

    dim: int | None
    noise: bool
    data_home: str | PathLike[str] | None


class _Suite(NamedTuple):
    """A suite's keys by their published number, and how to build the problem of one key."""

    numbering: Callable[[], dict[int, str]]
    build: Callable[[str, _Request], Problem]


def _module(name: str) -> ModuleType:
    return import_module(f"skmeta.problems.{name}")


def _numbered_suite(year: int) -> _Suite:
    """A suite whose functions have only numbers for names."""
    return _Suite(
        lambda: {number: str(number) for number in _module("suites").list_functions(year)},
        lambda key, request: _module("suites").get_function(
            year,
            int(key),
            dim=request.dim or DEFAULT_DIM,
            noise=request.noise,
            data_home=request.data_home,
        ),
    )


_SUITES = {
    "classic": _Suite(
        lambda: dict(enumerate(_module("_classic").FUNCTIONS, 1)),
        lambda key, request: _module("_classic").get_function(
            key, dim=request.dim or DEFAULT_DIM, noise=request.noise
        ),
    ),
    "cec2005": _numbered_suite(2005),
    "cec2011": _Suite(
        lambda: dict(enumerate(_module("cec2011._instances").FIELDS, 1)),
        lambda key, _: _module("cec2011._instances").Instance(key),
    ),
    "cec2013": _numbered_suite(2013),
    "cec2014": _numbered_suite(2014),
    "cec2017": _numbered_suite(2017),
}


def list_problems(suite: str | None = None) -> list[str]:
    """Return the names of the built-in problems, in their published order.

    Parameters
    ----------
    suite : str, optional
        One of "classic", "cec2005", "cec2011", "cec2013", "cec2014" and "cec2017". By default,
        all of them.

    Returns
    -------
    list of str
        Names that `get_problem` takes.

    Examples
    --------
    >>> from skmeta.problems import list_problems
    >>> list_problems("cec2011")[:3]
    ['cec2011/fm', 'cec2011/lennard_jones', 'cec2011/catalyst']
    """
    if suite is None:
        return [name for suite in _SUITES for name in list_problems(suite)]
    suite = check_choice("suite", _normalize(suite) if isinstance(suite, str) else suite, _SUITES)
    return [f"{suite}/{key}" for key in _SUITES[suite].numbering().values()]


def get_problem(
    name: str,
    *,
    dim: int | None = None,
    noise: bool = True,
    data_home: str | PathLike[str] | None = None,
    constrained: bool = False,
) -> Problem:
    """Return a built-in problem.

    Parameters
    ----------
    name : str
        A suite and a key or number, such as "cec2011/fm", "cec2011/1", "classic/rastrigin" or
        "cec2014/17", in any letter case and with ``-`` or ``_``. See `list_problems`.
    dim : int, optional
        The number of variables: 30 by default, and at most 1,000,000. It is fixed for a CEC2011
        problem, and the other CEC suites support only the dimensions for which they have data.
    noise : bool, default=True
        False removes the noise from a noisy function.
    data_home : path, optional
        The folder of official data files for CEC2005, 2013, 2014 and 2017, with a subfolder for
        each year. By default the folder in ``SKMETA_DATA``, else the ``cec`` extra.
    constrained : bool, default=False
        For CEC2011's dispatch, hydrothermal and pricing instances: minimise the cost, with the
        balances and limits as constraints in place of the official penalties. The variables are
        the same. The problem's name then ends in "/constrained", and that name selects it too.

    Returns
    -------
    Problem
        The problem, under its canonical name.

    Examples
    --------
    >>> from skmeta.problems import get_problem
    >>> problem = get_problem("classic/8", dim=2)
    >>> problem
    <Problem 'classic/rastrigin', dim=2>
    >>> problem([1, 0])
    1.0
    >>> get_problem("cec2011/eld_6", constrained=True)
    <Problem 'cec2011/eld_6/constrained', dim=6>
    """
    constrained = check_bool("constrained", constrained)
    if isinstance(name, str) and _normalize(name).endswith(_CONSTRAINED_SUFFIX):
        name, constrained = name.rpartition("/")[0], True
    suite, key = _resolve(name)
    dim = None if dim is None else check_int("dim", dim, 1, MAX_DIM)
    request = _Request(dim, check_bool("noise", noise), data_home)
    problem = _constrained_form(suite, key) if constrained else _SUITES[suite].build(key, request)
    if dim not in (None, problem.dim):
        raise ValueError(f"dim must be {problem.dim} or None for {problem.name}; got {dim}.")
    return problem


def _constrained_form(suite: str, key: str) -> Problem:
    keys = _module("cec2011._instances").HAVE_CONSTRAINED_FORM
    if suite != "cec2011" or key not in keys:
        raise ValueError(
            f"constrained must be False for {suite}/{key}, which has no constrained form. Those "
            f"that have one are cec2011's {', '.join(keys)}."
        )
    return _module("cec2011._constrained").ConstrainedInstance(key)


def _normalize(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _resolve(name: str) -> tuple[str, str]:
    """The suite and the canonical key that ``name`` stands for."""
    if not isinstance(name, str):
        raise ArgumentTypeError(f"name must be a string such as 'cec2011/fm'; got {name!r}.")
    suite, _, key = _normalize(name).partition("/")
    keys = _SUITES[suite].numbering() if suite in _SUITES else {}
    if key in keys.values():
        return suite, key
    if key.isdecimal() and int(key) in keys:
        return suite, keys[int(key)]
    raise ValueError(f"No problem is called {name!r}. {_advice(suite, key)}")


def _advice(suite: str, key: str) -> str:
    if suite in _SUITES:
        keys = _SUITES[suite].numbering()
        advice = f"The problems of {suite} are {', '.join(keys.values())}."
        names = {} if key.isdecimal() else {known: f"{suite}/{known}" for known in keys.values()}
    else:
        advice = f"A name is 'suite/key', and the suites are {', '.join(_SUITES)}."
        # Without a slash, the likeliest mistake is a key that lacks its suite.
        names = {known if key else known.partition("/")[2]: known for known in list_problems()}
        key = f"{suite}/{key}" if key else suite
    nearest = difflib.get_close_matches(key, names, n=1)
    return f"{advice} Did you mean {names[nearest[0]]!r}?" if nearest else advice
