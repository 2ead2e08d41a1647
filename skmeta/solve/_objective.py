"""A user's function or a problem, as the loop evaluates it."""

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol, Self, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from skmeta._evaluation import Evaluation
from skmeta._typing import BoolArray, BoundsLike, FloatArray
from skmeta._validation import (
    check_bool,
    check_bounds,
    check_callable,
    check_integrality,
    check_real,
)
from skmeta._variables import Variables
from skmeta.constraints import EQUALITY_TOL, Constraint, Projection, check_constraints

EVALS_PER_DIMENSION = 10_000


@dataclass(frozen=True)
class Objective:
    """What is minimised, and where.

    With named ``variables``, ``fun`` and ``given_constraints`` take dicts, while ``bounds`` and
    `constraints` are in the optimizer's coordinates. A problem that ``draws_noise`` takes it from
    the run's seed.
    """

    fun: Callable[..., Any]
    bounds: FloatArray
    args: tuple[Any, ...]
    vectorized: bool
    integers: BoolArray
    given_constraints: tuple[Constraint, ...]
    equality_tol: float
    name: str
    max_evals: int
    start_bounds: FloatArray | None
    record_at: tuple[float, ...]
    draws_noise: bool
    variables: Variables | None = None

    @classmethod
    def of(
        cls,
        fun: Any,
        bounds: BoundsLike | None = None,
        args: Any = (),
        vectorized: bool = False,
        integrality: ArrayLike | None = None,
        constraints: Any = (),
        equality_tol: float | None = None,
    ) -> Self:
        """Check the arguments of `minimize`, and fill in what a problem brings with it."""
        if isinstance(fun, str):
            raise TypeError(f"fun must be callable; for a built-in, pass get_problem({fun!r}).")
        check_callable("fun", fun)
        problem = fun if _is_problem(fun) else None
        if bounds is None and problem is None:
            raise ValueError(
                "bounds must be given, such as [(-5, 5)] * 3, unless fun is a Problem."
            )
        variables = None
        if isinstance(bounds, Mapping):
            if problem is not None:
                raise ValueError("bounds must be pairs when fun is a Problem, which takes arrays.")
            if integrality is not None:
                raise ValueError("integrality must be None when bounds is a dict; use Integer.")
            variables = Variables(bounds)
            bounds, integrality = variables.bounds, variables.integers
        box = check_bounds(fun.bounds if bounds is None else bounds)
        args = args if isinstance(args, tuple) else (args,)
        if problem is not None and args:
            raise ValueError(f"args must be empty when fun is a Problem; got {reprlib.repr(args)}.")
        if problem is not None and len(box) != fun.dim:
            raise ValueError(f"bounds must have the problem's {fun.dim} pairs; got {len(box)}.")

        def own(name: str, given: Any = None, default: Any = None) -> Any:
            """What was given, else what the problem brings, else the default."""
            value = getattr(problem, name, None) if given is None else given
            return default if value is None else value

        return cls(
            fun,
            box,
            args,
            vectorized=check_bool("vectorized", vectorized) or problem is not None,
            integers=check_integrality(own("integrality", integrality), box),
            given_constraints=own("constraints", default=())
            + check_constraints(constraints, len(box)),
            equality_tol=check_real(
                "equality_tol", own("equality_tol", equality_tol, EQUALITY_TOL), 0
            ),
            name=own("name", default=getattr(fun, "__name__", type(fun).__name__)),
            max_evals=own("max_evals", default=EVALS_PER_DIMENSION * len(box)),
            start_bounds=own("start_bounds") if bounds is None else None,
            record_at=own("record_at", default=()),
            draws_noise=problem is not None
            and problem.seeded(np.random.default_rng(0)) is not problem,
            variables=variables,
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        if self.variables is None:
            return self.given_constraints
        return tuple(
            self.variables.constraint_on_points(constraint, f"constraints[{k}]")
            for k, constraint in enumerate(self.given_constraints)
        )

    def first_points(self, x0: Any) -> Any:
        """``x0`` in the optimizer's coordinates."""
        return x0 if x0 is None or self.variables is None else self.variables.locate(x0)

    def show(self, point: FloatArray) -> str:
        """A point as a message names it."""
        if self.variables:
            return str(self.variables.params(point))
        return f"x = {np.array2string(point, separator=', ', floatmode='unique')}"

    @property
    def problem(self) -> "ProblemLike | None":
        """The function, if it is a `Problem`."""
        return self.fun if _is_problem(self.fun) else None

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of skmeta's own problems, which stored jobs know by name."""
        fun = self._bare_function
        home = str(getattr(fun.func if isinstance(fun, partial) else fun, "__module__", ""))
        return home.startswith("skmeta.problems.") and "/" in self.name and not _is_problem(fun)

    def setting(self) -> dict[str, Any]:
        """What a stored job must share with this one even if its values are trusted."""
        return {
            "bounds": self.bounds,
            "start_bounds": self.start_bounds,
            "integrality": self.integers if self.integers.any() else None,
            "equality_tol": self.equality_tol if self.constraints else None,
            "noisy": self.draws_noise or None,
        }

    def code(self) -> dict[str, Any]:
        """The user's functions, and all that they are given."""
        fun, constraints = self._bare_function, self.given_constraints
        if not type(self.fun).__module__.startswith("skmeta."):
            fun = self.fun  # A subclass of Problem may have code of its own.
        elif self.is_built_in:
            fun, constraints = self.name, constraints[len(getattr(self.fun, "constraints", ())) :]
        limits = [
            {
                "fun": constraint.A if hasattr(constraint, "A") else constraint.fun,
                "limits": [np.asarray(end, float) for end in (constraint.lb, constraint.ub)],
                "keep_feasible": np.asarray(constraint.keep_feasible, bool),
            }
            for constraint in constraints
        ]
        parts = {"fun": fun, "args": self.args or None, "constraints": limits or None}
        return parts | {"bounds": self.variables.choices()} if self.variables else parts

    def code_v1(self) -> dict[str, Any]:
        """`code`, as files of format 1 have it."""
        limits = [
            (getattr(c, "A", None), getattr(c, "fun", None), c.lb, c.ub) for c in self.constraints
        ]
        fun = None if self.is_built_in else self._bare_function
        return {"fun": fun, "args": self.args or None, "constraints": limits or None}

    def evaluation(self, *, skip: bool = False) -> Evaluation:
        """What evaluates points. With ``skip``, it returns the user's exceptions as failures."""
        named = self.variables
        return Evaluation(
            named.of_points(self.fun, vectorized=self.vectorized) if named else self.fun,
            self.args,
            self.vectorized,
            self.constraints,
            self.equality_tol,
            skip,
            takes_rows=self.is_built_in or not self.in_batches or named is not None,
        )

    @property
    def in_batches(self) -> bool:
        """Whether the function itself takes many points. A `Problem` may only loop over them."""
        return self.vectorized and (
            not _is_problem(self.fun) or getattr(self.fun, "vectorized", True)
        )

    def projection(self) -> Projection | None:
        """What moves points onto the equality constraints, if any can be moved."""
        projection = Projection(self.constraints, self.bounds, self.integers, self.equality_tol)
        return projection if projection.equalities and projection.widths.any() else None

    @property
    def _bare_function(self) -> Any:
        return getattr(self.fun, "fun", self.fun) if _is_problem(self.fun) else self.fun


class ProblemLike(Protocol):
    """What `minimize` needs of a `Problem`. Its other attributes are read where they exist."""

    bounds: FloatArray
    dim: int

    def __call__(self, x: ArrayLike) -> Any: ...

    def seeded(self, rng: np.random.Generator) -> Self: ...


def _is_problem(fun: Any) -> TypeGuard[ProblemLike]:
    return hasattr(fun, "seeded") and hasattr(fun, "bounds")
