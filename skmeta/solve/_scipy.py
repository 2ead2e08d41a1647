"""Programs written for SciPy's ``differential_evolution``: its callbacks and its keywords."""

import difflib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter
from typing import Any, ParamSpec, TypeVar

from scipy.optimize import OptimizeResult

from skmeta.engine import Callback

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# What callbacks call their first parameter.
_POINT = re.compile(r"x.*|.*_x|point|param(eter)?s|theta|solution")
_STATE = re.compile(r"state|result|^res$")

_BUDGET = "max_evals, which counts points: (maxiter + 1) * popsize * len(bounds)"
SPELLINGS = {
    "func": "fun",
    "seed": "random_state",
    "rng": "random_state",
    "workers": "n_jobs, with the same batch_size",
    "disp": "verbose",
    "maxiter": _BUDGET,
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "popsize": "optimizer=DE(pop_size=popsize * len(bounds)), and max_evals for the budget",
    "strategy": 'optimizer=DE(strategy="best/1"), or leave the choice to optimizer="auto"',
    "mutation": "optimizer=DE(F=...)",
    "recombination": "optimizer=DE(CR=...)",
    "init": "x0, which takes any number of first points as rows",
    "atol": "tol together with patience",
    "polish": 'optimizer="auto", the default, which has a local search of its own',
    "updating": "n_jobs alone, since a generation is always updated as a whole",
    "method": "optimizer, or scipy.optimize.minimize(..., method=skmeta.scipy_method)",
}


def explaining_scipy_calls(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Give skmeta's spelling for each of SciPy's keywords in a call, all in one error."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        hints = [_hint(name, list(known)) for name in keywords if name not in known]
        if len(args) > 2:
            hints.append("Pass all but fun and bounds by name, such as args=(...).")
        if hints:
            raise TypeError(f"{function.__name__}() cannot take this call. {' '.join(hints)}")
        return function(*args, **keywords)

    return checked


def _hint(name: str, known: list[str]) -> str:
    if name in SPELLINGS:
        return f"For SciPy's {name}, use {SPELLINGS[name]}."
    nearest = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"It got an unexpected keyword argument {name!r}.{hint}"


def adapt_callback(callback: Any, max_evals: int) -> Callback:
    """A callback of the state, from one in either of SciPy's forms or in skmeta's own.

    SciPy's ``convergence`` reaches 1 when the run ends. Here it is the fraction of the budget used.
    """
    parameters = parameters_of(callback)
    positional = [
        each
        for each in parameters.values()
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
    ]

    def by_name(state: OptimizeResult) -> Any:
        state.convergence = state.nfev / max_evals
        return callback(intermediate_result=state)

    named = parameters.get("intermediate_result")
    if named and named.kind != named.POSITIONAL_ONLY and positional[:1] in ([], [named]):
        return by_name
    if "convergence" in parameters and parameters["convergence"] not in positional:
        return lambda state: callback(state.x, convergence=state.nfev / max_evals)
    if _takes_point(positional, {each.kind for each in parameters.values()}):
        return lambda state: callback(state.x, state.nfev / max_evals)
    return callback


def _takes_point(positional: list[Parameter], kinds: set[Any]) -> bool:
    """Whether to call it as SciPy would, with ``(x, convergence)``, rather than with the state.

    Where it could take either, as ``(state, log=None)`` and ``(x, c=None)`` can, names decide.
    """
    first = positional[0].name if positional else ""
    if len(positional) > 1:
        second = positional[1]
        if second.default is second.empty or second.name.startswith("conv"):
            return True
        return bool(_POINT.fullmatch(first)) and isinstance(second.default, int | float | None)
    # (*args, **kwargs) is a decorator's wrapper, which shows nothing of what it wraps.
    is_wrapper = not positional and Parameter.VAR_KEYWORD in kinds
    return Parameter.VAR_POSITIONAL in kinds and not is_wrapper and not _STATE.search(first)


def parameters_of(callback: Any) -> Mapping[str, Parameter]:
    """A callback's parameters; none for a built-in, or for what is refused later as no callable."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):  # An annotation may name what only type checkers import.
        from annotationlib import Format

        options["annotation_format"] = Format.FORWARDREF
    try:
        return inspect.signature(callback, **options).parameters
    except (TypeError, ValueError):
        return {}
