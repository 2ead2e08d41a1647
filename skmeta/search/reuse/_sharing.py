"""What a candidate's fits may have in common with those of other candidates."""

import math
from collections.abc import Hashable
from typing import Any

from sklearn.pipeline import Pipeline

from skmeta.spaces import Candidate, Space, token


class Sharing:
    """Finds the leading steps whose parameters recur."""

    def __init__(self, estimator: Any, space: Space) -> None:
        self._steps = [_recurring_steps(estimator, axes) for axes in space.alternatives]
        self._numbers: dict[Hashable, int] = {}

    def is_shared(self, alternative: int, name: str) -> bool:
        """Whether a parameter belongs to a step that is fitted once for many candidates."""
        return _step_of(name) in self._steps[alternative]

    def step_ids(self, candidate: Candidate) -> tuple[int, ...]:
        """A number for the parameters of the first step, one for the first two, and so on."""
        numbers = [-1]
        for step in self._steps[candidate.alternative]:
            params = {name: v for name, v in candidate.params.items() if _step_of(name) == step}
            key = numbers[-1], token(params)
            numbers.append(self._numbers.setdefault(key, len(self._numbers)))
        return tuple(numbers[1:])


def _recurring_steps(estimator: Any, axes: dict[str, Any]) -> list[str]:
    """The steps before the first that has a continuous parameter, and before the last."""
    if type(estimator) is not Pipeline or "steps" in axes:
        return []
    continuous = {_step_of(name) for name, axis in axes.items() if axis.size == math.inf}
    steps = []
    for step, _ in estimator.steps[:-1]:
        if step in continuous:
            break
        steps.append(step)
    return steps


def _step_of(name: str) -> str:
    return name.partition("__")[0]
