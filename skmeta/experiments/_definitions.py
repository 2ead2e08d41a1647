"""What a store remembers of each optimizer and problem, and whether they are still the same."""

import json
from collections.abc import Sequence

import numpy as np

from skmeta._evaluation import Evaluated, Task
from skmeta._typing import FloatArray
from skmeta.engine import (
    TRUST_ADVICE,
    Fingerprint,
    Mismatch,
    Sample,
    Workers,
    digest,
    digest_v1,
    digests,
    recheck,
)
from skmeta.experiments._plan import brief_settings
from skmeta.experiments._results import Entrant, Outcome
from skmeta.optimizers import Optimizer
from skmeta.problems import Problem
from skmeta.solve import Objective

# Each stored value is the lowest draw of a run, so a noisy problem needs a wider limit.
_NOISE_STDS = 10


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
    """A problem's bounds and the description of its code. The rest is for evaluating it again."""

    def __init__(self, problem: Problem, n_jobs: int | None, timeout: float | None) -> None:
        self._objective = objective = Objective.of(problem)
        self.is_built_in = objective.is_built_in
        self._n_jobs, self._timeout = (1, None) if self.is_built_in else (n_jobs, timeout)
        self._setting = _digest_of_present(objective.setting())
        self.fingerprint = Fingerprint(objective.code())

    @property
    def digest(self) -> str:
        return json.dumps({"setting": self._setting, "code": self.fingerprint.description})

    def matches(self, stored: str) -> bool:
        """Whether it is the stored problem, as far as its description tells."""
        if _is_format_1(stored):
            objective = self._objective
            return stored == _digest_of_present(objective.setting() | objective.code_v1())
        fields = json.loads(stored)
        return fields["setting"] == self._setting and not self.fingerprint.differences(
            fields["code"]
        )

    def mismatch(self, stored: str, runs: Sequence[Outcome], *, trust: bool) -> str | None:
        """Why the stored runs are not runs of this problem, if they are not."""
        if _is_format_1(stored):  # One digest stands for the bounds and the code together.
            if trust:
                return None
            is_same = self.matches(stored)
            found: object = self._recheck(runs) if is_same else "differs in its description"
        else:
            fields = json.loads(stored)
            if fields["setting"] != self._setting:
                return "It differs in its bounds, integrality, equality_tol or noise."
            if trust:
                return None
            found = self.fingerprint.mismatch(fields["code"], lambda: self._recheck(runs))
        return f"It {found}. {TRUST_ADVICE}" if found else None

    def _recheck(self, runs: Sequence[Outcome]) -> Mismatch | None:
        """Evaluate the best points of some runs again. The best run comes first."""
        if self._objective.draws_noise:
            return None
        evaluation = self._objective.evaluation(skip=True)
        width = 2 if evaluation.constraints else 1
        samples = [
            Sample(np.frombuffer(x, "<f8").copy()[None], np.array([run.fun, run.violation][:width]))
            for x, run in {run.x: run for run in runs}.items()
        ]

        def numbers(point: FloatArray) -> FloatArray | None:
            [(_, found)] = workers.map([Task(point)])
            if not isinstance(found, Evaluated):
                return None
            value = np.fmin(found.values[:1], np.inf)
            if not evaluation.constraints:
                return value
            violations = evaluation.violations(point, found.constraint_values)
            return np.append(value, violations.max(initial=0))

        with Workers(evaluation, n_jobs=self._n_jobs, timeout=self._timeout) as workers:
            return recheck(numbers, samples, noise_stds=_NOISE_STDS)


def _is_format_1(stored: str) -> bool:
    return not stored.startswith("{")


def _digest_of_present(parts: dict[str, object]) -> str:
    return digest_v1({name: part for name, part in parts.items() if part is not None})
