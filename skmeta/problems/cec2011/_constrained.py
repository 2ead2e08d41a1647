"""An instance with its cost as the objective, and its penalties as constraints."""

from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from skmeta._typing import FloatArray
from skmeta.constraints import constraint_values
from skmeta.problems._problem import Problem, in_blocks
from skmeta.problems.cec2011._instances import BLOCK, Instance
from skmeta.problems.cec2011._model import PenalisedModel

# How many steps of the last decimal a variable may move to restore an equality after rounding.
_MAX_STEPS = 20
# Bounds the work of that repair without making the result depend on time.
_MAX_NODES = 1000


class ConstrainedInstance(Problem):
    """The constrained form of ``official``, whose budget and best known value it shares."""

    def __init__(self, key: str) -> None:
        self.official = official = Instance(key)
        model = cast(PenalisedModel, official.fun.model)
        self.decimals = model.decimals
        super().__init__(
            partial(_cost, model),
            official.bounds,
            name=f"{official.name}/constrained",
            vectorized=True,
            best_known=official.best_known,
            constraints=model.constraints(),
            equality_tol=model.equality_tol,
            max_evals=official.max_evals,
        )

    def explain(self, x: ArrayLike) -> dict[str, Any]:
        """The official report, with this form's value and feasibility, and ``official_value``."""
        own, official = super().explain(x), self.official.explain(x)
        return official | {
            "value": own["value"],
            "feasible": own["feasible"],
            "official_value": official["value"],
        }

    def review(self, x: FloatArray) -> tuple[FloatArray, dict[str, Any]]:
        """Round a feasible schedule as the official code does, without incurring a penalty."""
        report = self.explain(x)
        if report["feasible"] and self.decimals is not None:
            rounded = self._round(x, 10**self.decimals)
            if (rounded_report := self.explain(rounded))["feasible"]:
                return rounded, rounded_report
        return x, report

    def _round(self, x: FloatArray, steps_per_unit: int) -> FloatArray:
        """Round, then take the fewest steps up and down that meet the constraints again."""
        steps = np.rint(x * steps_per_unit)
        nearest = steps / steps_per_unit
        linearised = []
        for constraint in self.constraints:
            is_linear = isinstance(constraint, LinearConstraint)
            jacobian = sparse.csr_array(constraint.A if is_linear else constraint.jac(nearest))
            values = constraint_values(constraint, nearest[np.newaxis])[0]
            slack = self.equality_tol * np.equal(constraint.lb, constraint.ub)
            low = (constraint.lb - slack - values) * steps_per_unit
            high = (constraint.ub + slack - values) * steps_per_unit
            linearised.append(LinearConstraint(sparse.hstack([jacobian, -jacobian]), low, high))
        lowest, highest = np.rint(self.bounds.T * steps_per_unit)
        room = np.minimum(np.concatenate([highest - steps, steps - lowest]), _MAX_STEPS)
        found = milp(
            np.ones(len(room)),
            integrality=1,
            bounds=Bounds(0, room),
            constraints=linearised,
            options={"node_limit": _MAX_NODES},
        )
        if found.x is None:
            return nearest
        up, down = np.rint(found.x).reshape(2, -1)
        return (steps + up - down) / steps_per_unit


def _cost(model: PenalisedModel, rows: FloatArray) -> FloatArray:
    return in_blocks(model.cost, rows, BLOCK)
