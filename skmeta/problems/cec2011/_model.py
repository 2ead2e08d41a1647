"""What every instance provides, and the pieces that several fields share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skmeta._compile import NO_C_WRAPPER, kernel
from skmeta._typing import FloatArray
from skmeta.constraints import Constraint

# A loop becomes SIMD code only if everything that it calls is inlined.
inlined = kernel(forceinline=True, **NO_C_WRAPPER)

_LANES = 8

Table = NDArray[np.void]

# A smaller violation is round-off. Schedules move in steps of 1e-4, so their violations are larger.
TOLERANCE = 1e-6


class Model(ABC):
    """The mathematics of one instance.

    Kernels take points as columns. Their innermost loops run over the points, with index ``k``
    and without branches, so that each point has a SIMD lane and its value does not depend on the
    rest of the batch. For the same reason, fused multiply-adds are explicit.
    """

    def __init__(self, bounds: ArrayLike, best_known: float) -> None:
        self.bounds = np.array(bounds, dtype=float)
        self.best_known = best_known

    @abstractmethod
    def evaluate(self, X: FloatArray) -> FloatArray:
        """The values of the columns of ``X``, NaN where the formulas break down."""

    @abstractmethod
    def describe(self, X: FloatArray) -> dict[str, Any]:
        """The problem-specific quantities for the one column of ``X``."""

    def __call__(self, rows: FloatArray) -> FloatArray:
        return np.fmin(self.evaluate(as_columns(rows))[: len(rows)], np.inf)  # NaN becomes inf.

    def report(self, x: FloatArray) -> dict[str, Any]:
        """Whether ``x`` is feasible, and its description."""
        with np.errstate(all="ignore"):
            details = self.describe(x[:, np.newaxis])
        in_box = ((self.bounds[:, 0] <= x) & (x <= self.bounds[:, 1])).all()
        defined = np.isfinite(self(x[np.newaxis])[0])
        return {"feasible": bool(in_box and defined and not details.get("breaches")), **details}


class PenalisedModel(Model):
    """A model whose value is a cost plus penalties, and which can also give the two separately.

    Neither part rounds the variables as the official code does, so that both have gradients.
    """

    #: The tolerance of a balance, in its own unit.
    equality_tol: float
    #: To how many decimals the official code rounds the variables, if it does.
    decimals: int | None = None

    @abstractmethod
    def cost(self, rows: FloatArray) -> FloatArray:
        """The cost of each row, without penalties."""

    @abstractmethod
    def constraints(self) -> list[Constraint]:
        """The constraints that replace the penalties. The nonlinear ones have Jacobians."""


@kernel
def as_columns(rows: FloatArray) -> FloatArray:
    """Transpose, repeating the last point to fill the lanes: one left over costs a whole vector."""
    n, dim = rows.shape
    X = np.empty((dim, n if n % _LANES == 1 else n + -n % _LANES))
    for j in range(dim):
        for k in range(n):
            X[j, k] = rows[k, j]
        for k in range(n, X.shape[1]):
            X[j, k] = rows[n - 1, j]
    return X


def split_penalties(
    cost: float, **constraints: tuple[float, np.ndarray, tuple[str, ...]]
) -> dict[str, Any]:
    """Split a penalised value into its cost and what each constraint adds.

    A constraint is its weight, an array of violations, and the names of that array's axes.
    """
    violations = {name: float(excess.sum()) for name, (_, excess, _) in constraints.items()}
    penalties = {name: weight * violations[name] for name, (weight, _, _) in constraints.items()}
    breaches = [
        {
            "constraint": name,
            **dict(zip(axes, (place + 1).tolist(), strict=True)),
            "amount": float(excess[tuple(place)]),
        }
        for name, (_, excess, axes) in constraints.items()
        for place in np.argwhere(excess > TOLERANCE)
    ]
    return {
        "cost": float(cost),
        "penalty": sum(penalties.values()),
        "penalties": penalties,
        "violations": violations,
        "breaches": breaches,
    }


def table(text: str) -> Table:
    """Read aligned columns of numbers, under a line of names, into records."""
    names, *rows = (line.split() for line in text.strip().splitlines())
    return np.array([tuple(map(float, row)) for row in rows], [(name, float) for name in names])


def matrix(text: str) -> FloatArray:
    """Read aligned columns of numbers."""
    return np.loadtxt(text.splitlines())
