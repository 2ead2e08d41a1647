"""Every evaluation of a run, as columns for a DataFrame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skmeta._evaluation import Evaluation
from skmeta._typing import FloatArray
from skmeta.solve._batch import Batch
from skmeta.solve._objective import Objective

OWN_COLUMNS = ("fun", "constr_violation", "error")


class EvaluationTable:
    """A row for each evaluation, in the order in which the points were proposed."""

    def __init__(self, objective: Objective, evaluation: Evaluation) -> None:
        self._variables, self._evaluation = objective.variables, evaluation
        for name in OWN_COLUMNS:
            if self._variables and name in self._variables.names:
                raise ValueError(
                    f"With keep_evaluations=True, {name!r} names a column of the result; give the "
                    "variable in bounds another name."
                )
        self._points: list[FloatArray] = []
        self._values: list[FloatArray] = []
        self._violations: list[FloatArray] = []
        self._errors: list[str | None] = []

    def add(self, batch: Batch) -> None:
        points, values, constraint_values = batch.finished()
        self._points.append(points)
        self._values.append(values)
        self._errors.extend(map(batch.errors.get, np.flatnonzero(batch.done).tolist()))
        if self._evaluation.constraints:
            violations = self._evaluation.violations(points, constraint_values)
            self._violations.append(violations.max(axis=1, initial=0))

    def columns(self) -> dict[str, NDArray[Any]]:
        points = np.concatenate(self._points)
        if self._variables:
            columns = self._variables.columns(points)
        else:
            columns = {f"x{j}": column for j, column in enumerate(points.T)}
        columns["fun"] = np.concatenate(self._values)
        if self._violations:
            columns["constr_violation"] = np.concatenate(self._violations)
        if self._evaluation.skip or any(self._errors):
            columns["error"] = np.array(self._errors, dtype=object)
        return columns
