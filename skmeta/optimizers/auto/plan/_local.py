"""The steps that improve a good point."""

import math

import numpy as np

from skmeta.optimizers.auto._basin_hopping import BasinHopping, local_search_from
from skmeta.optimizers.auto._exchange import Exchange
from skmeta.optimizers.auto._points import Point
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.evolution._strategy import Strategy
from skmeta.optimizers.auto.local._local_search import LocalSearch
from skmeta.optimizers.auto.local._sqp import LONG_STEP, SHORT_STEP
from skmeta.optimizers.auto.plan._base import (
    LOCAL_SHARE,
    MAX_RESTART,
    MAX_SHARE,
    TRIAL_ROUND,
    Plan,
)
from skmeta.optimizers.cmaes._distribution import default_size

MIN_PROBES = 20  # The budget that must be left for exchanges or hops.
# Basin hopping takes at most HOP_SHARE of a round, and ends after half that without a gain.
HOP_SHARE, MAX_HOP_PATIENCE = 0.3, 600
# In short rounds a search that leads gains more than a global search would with so little.
LEADER_SHARE, LEADER_BUDGET = 0.5, 100
POLISH_STD = 5e-4  # As a share of the range.


class LocalSteps(Plan):
    exchange_search: Exchange
    # A search that improved the best point and was stopped by its budget.
    leader: Stage | None
    # The best point, if a local search has ended there.
    local_minimum: Point | None
    # The best score when the local searches last ended, and when basin hopping did.
    polished: float
    hopped: float

    def improve_best(self) -> None:
        if self.leader is not None or self.best.score < self.polished:
            self.then(
                self.resume_leader, self.search_locally, self.exchange, self.polish, self.note_best
            )

    def resume_leader(self) -> Stage | None:
        leader, self.leader = self.leader, None
        budget = max(
            self.local_budget, min(LEADER_SHARE * self.round_size, LEADER_BUDGET * self.dim)
        )
        return leader and leader.allow(budget)

    def search_locally(self) -> Stage | None:
        if isinstance(self.leader, LocalSearch) or not self.can_search_locally:
            return None
        if self.best is self.local_minimum:
            return None
        return local_search_from(self.context, self.best, self.best.score, LONG_STEP)

    def finish(self) -> Stage | None:
        """A population ends short of its minimum, which may be lower than the best point."""
        if not (self.can_search_locally and self.stage_best):
            return None
        return local_search_from(self.context, self.stage_best, self.best.score, SHORT_STEP)

    def exchange(self) -> Stage | None:
        if self.dim == 1 or not (self.can_probe(MIN_PROBES) and self.has_value):
            return None
        if self.context.binds or "exchange" in self.skip:
            return None
        self.exchange_search.begin(self.best)
        return self.exchange_search

    def polish(self) -> Stage | None:
        if isinstance(self.leader, Strategy) or self.context.binds or "polish" in self.skip:
            return None
        if self.exchange_search.smooth or not self.has_value:
            return None
        stds = np.full(self.dim, 2 * POLISH_STD)
        free = self.context.region.free
        stds[free] = np.maximum(stds[free], self.context.difference_steps)
        return self.strategy(self.best.x, 2 * default_size(self.dim), stds).allow(self.local_budget)

    def hop(self) -> Stage | None:
        """Hops pay where the minima are smooth, so that each local search is short."""
        if "basin_hopping" in self.skip or not (
            self.can_probe(1) and len(self.context.region.free)
        ):
            return None
        if self.context.binds:
            if self.best.score >= self.hopped < math.inf:
                return None
            self.then(self.note_hops)
            budget = max(HOP_SHARE * self.round_size, TRIAL_ROUND * self.dim)
            return BasinHopping(self.context).allow(min(budget, MAX_SHARE * self.left))
        budget = min(HOP_SHARE * self.round_size, self.round_end - self.nfev)
        if self.dim == 1 or self.exchange_search.kinked or budget <= 0 or not self.has_value:
            return None
        if not self.can_probe(MIN_PROBES):
            return None
        patience = min(HOP_SHARE / 2 * self.round_size, MAX_HOP_PATIENCE * self.dim)
        return BasinHopping(self.context, patience).allow(budget)

    def note_hops(self) -> None:
        self.hopped = self.best.score

    def note_best(self) -> None:
        self.polished = self.best.score

    @property
    def local_budget(self) -> float:
        """At most half of what is left, so that the next local search has its turn."""
        budget = min(LOCAL_SHARE * self.round_size, MAX_RESTART * self.dim)
        return max(min(budget, self.left / 2), self.dim)

    @property
    def can_search_locally(self) -> bool:
        return self.can_probe(1) and "local_search" not in self.skip
