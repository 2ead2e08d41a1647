"""What a store remembers of each optimizer and problem, and whether they are still the same."""

import json
from collections.abc import Sequence

import numpy as np

from skmeta._constraints import excess
from skmeta._evaluation import Evaluated, Task
from skmeta._typing import FloatArray
from skmeta.engine import TRUST_ADVICE, Identity, Workers, digest, digest_v1, digests, spot_check
from skmeta.experiments._plan import brief_settings
from skmeta.experiments._results import Entrant, Outcome
from skmeta.optimizers import Optimizer
from skmeta.problems import Problem
from skmeta.solve import Objective


class OptimizerDefinition:
    """An optimizer's settings, the user's code in it, and the revision of skmeta's."""

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        parts = [optimizer, *optimizer.get_params().values()]
        self._fields = {
            "shown": brief_settings(optimizer),
            "settings": digest(optimizer, code=False),
            "code": digest(optimizer),
            "revision": max(getattr(part, "revision", 1) for part in parts),
        }
        self.digest = json.dumps(self._fields)

    def matches(self, stored: str, *, trust: bool) -> bool:
        """Whether it has the stored settings and code, in whatever revision."""
        if _is_format_1(stored):
            return stored == digest_v1(self._optimizer)
        fields = json.loads(stored)
        has_code = trust or fields["code"] in digests(self._optimizer)
        return has_code and fields["settings"] == self._fields["settings"]

    def contrast(self, stored: Entrant) -> str:
        """Both sides' settings that are not at their defaults."""
        there = (
            stored.settings if _is_format_1(stored.digest) else json.loads(stored.digest)["shown"]
        )
        return f"there {there}, here {self._fields['shown']}"

    def has_revision_of(self, stored: str) -> bool:
        revision = 1 if _is_format_1(stored) else json.loads(stored)["revision"]
        return revision == self._fields["revision"]


class ProblemDefinition:
    """A problem's box and the description of its code. ``n_jobs`` is for trying it again."""

    def __init__(self, problem: Problem, n_jobs: int | None) -> None:
        self._objective = objective = Objective.of(problem)
        self._n_jobs = 1 if objective.is_built_in else n_jobs
        self._setting = _digest_of_present(objective.setting())
        self.identity = Identity(objective.code())

    @property
    def digest(self) -> str:
        return json.dumps({"setting": self._setting, "code": self.identity.description})

    def matches(self, stored: str) -> bool:
        """Whether it is the stored problem, as far as its description tells."""
        if _is_format_1(stored):
            objective = self._objective
            return stored == _digest_of_present(objective.setting() | objective.code_v1())
        fields = json.loads(stored)
        return fields["setting"] == self._setting and not self.identity.differences(fields["code"])

    def objection(self, stored: str, runs: Sequence[Outcome], *, trust: bool) -> str | None:
        """Why the stored runs are not runs of this problem, if they are not."""
        if _is_format_1(stored):  # One digest stands for the box and the code together.
            if trust:
                return None
            found = self._probe(runs) if self.matches(stored) else "differs in its description"
        else:
            fields = json.loads(stored)
            if fields["setting"] != self._setting:
                return "It differs in its box, integers, tolerance or noise."
            if trust:
                return None
            found = self.identity.objection(fields["code"], lambda: self._probe(runs))
        return found and f"It {found}. {TRUST_ADVICE}"

    def _probe(self, runs: Sequence[Outcome]) -> str | None:
        """Evaluate the answers of some runs again. The best run comes first."""
        if self._objective.noisy:
            return None
        chosen = {run.x: run for run in runs}
        evaluation = self._objective.evaluation(skip=True)
        width = 2 if evaluation.constraints else 1
        samples = [
            (np.frombuffer(x, "<f8").copy(), np.array([run.fun, run.violation][:width]))
            for x, run in chosen.items()
        ]

        def numbers(point: FloatArray) -> FloatArray | None:
            [(_, found)] = workers.map([Task(point[None])])
            if not isinstance(found, Evaluated):
                return None
            levels = evaluation.all_levels(point[None], found.levels)
            outside = [
                excess(constraint, level, evaluation.equality_tol).max(initial=0)
                for constraint, level in zip(evaluation.constraints, levels, strict=True)
            ]
            return np.array([np.fmin(found.values[0], np.inf), max(outside, default=0)][:width])

        with Workers(evaluation, n_jobs=self._n_jobs) as workers:
            return spot_check(numbers, samples)


def _is_format_1(stored: str) -> bool:
    return not stored.startswith("{")


def _digest_of_present(parts: dict[str, object]) -> str:
    return digest_v1({name: part for name, part in parts.items() if part is not None})
