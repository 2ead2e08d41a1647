"""The steps that search the whole box, and how a round is divided among them."""

import math
from functools import partial

from skmeta.optimizers.auto._archive import Archive
from skmeta.optimizers.auto._basin_hopping import local_search_from
from skmeta.optimizers.auto._context import Range
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._sqp import SHORT_STEP
from skmeta.optimizers.auto.plan._base import (
    GLOBAL_STD,
    LOCAL_SHARE,
    LONG_ROUND,
    MAX_RESTART,
    MAX_SHARE,
    TRIAL_ROUND,
    widths,
)
from skmeta.optimizers.auto.plan._local import LocalSteps
from skmeta.optimizers.auto.separable._tabulation import EVALS_PER_PROFILE, Annealing, Tabulation
from skmeta.optimizers.cmaes._distribution import default_size
from skmeta.optimizers.de import LSRTDE

EQUAL_SHARE, FAVOURITE_SHARE, OTHER_SHARE = 0.4, 0.75, 0.15
# In a long round, the global searches divide LONG_ROUND or this share while they beat the restarts.
LONG_SHARE = 0.15
MIN_CMAES_BUDGET, MIN_LSRTDE_BUDGET = 100, 600
CMAES_SIZE, LSRTDE_SIZE = 0.28, 0.8  # Times the root of the budget.

MIN_RESTART, RESTART_SHARE = 250, 0.01  # The share is of the evaluations so far.
RESTART_DE_SHARES = 0.05, 0.6  # L-SHADE's share is drawn from this range: no one share suits all.
# Restarts search the whole box until there have been this many, or the last round has begun.
N_EXPLORING, BOX_CHANCE = 60, 0.75
RESTART_STD = 0.07  # As a share of the restart's box.


class GlobalSteps(LocalSteps):
    # Each kind of search's best score in this round, and the kind that is under way.
    scores: dict[str, float]
    scoring: str | None
    coupled: bool  # Whether L-SHADE has learnt that variables must move together.
    archive: Archive
    n_restarts: int

    def divide_round(self) -> tuple[float, float]:
        """The budgets of CMA-ES and of differential evolution, by how the last round went."""
        cmaes, de, restarts = self.scores.values()
        size = float(self.round_size)
        if size < TRIAL_ROUND * self.dim:
            return EQUAL_SHARE * size, EQUAL_SHARE * size
        if size > LONG_ROUND * self.dim:
            earned = max(LONG_ROUND * self.dim, LONG_SHARE * size)
            size = earned if min(cmaes, de) <= restarts else TRIAL_ROUND * self.dim
        if self.coupled:  # L-SRTDE is slow to start, so a short round does not show its worth.
            return OTHER_SHARE * size, FAVOURITE_SHARE * size
        if math.inf in (cmaes, de):  # One of them has had no turn.
            return EQUAL_SHARE * size, EQUAL_SHARE * size
        if cmaes < de:
            return FAVOURITE_SHARE * size, OTHER_SHARE * size
        # Moving a few variables at a time has won, which CMA-ES cannot do.
        return 0, (FAVOURITE_SHARE + OTHER_SHARE) * size

    @property
    def room(self) -> float:
        """What is left of the round, less the share that is kept for the local searches."""
        kept = LOCAL_SHARE * min(self.round_size, LONG_ROUND * self.dim)
        return self.round_end - kept - self.nfev

    def tabulate(self) -> Stage | None:
        n = len(self.context.region.free)
        affordable = n > 1 and EVALS_PER_PROFILE * n <= MAX_SHARE * self.left
        if not (self.separable and self.context.binds and affordable) or "annealing" in self.skip:
            return None
        self.separable = False  # Once is enough.
        return Tabulation(self.context, self.best)

    def anneal(self) -> Stage | None:
        if self.profiles is None:
            return None
        self.then(self.finish_annealing)
        return Annealing(self.context, self.best, self.profiles)

    def finish_annealing(self) -> Stage:
        return local_search_from(self.context, self.stage.point, self.best.score, SHORT_STEP)

    def resume_coordinate_search(self) -> Stage | None:
        """In one dimension it is the best global search, and takes nearly the whole round."""
        return self.coordinate_search and self.coordinate_search.allow(self.room / self.dim)

    def run_cmaes(self, budget: float) -> Stage | None:
        if self.context.binds or "cmaes" in self.skip:
            return None
        size = max(default_size(self.dim), self.population_size(CMAES_SIZE * math.sqrt(budget)))
        return self.restart_cmaes(size, until=self.nfev + min(budget, self.room))

    def restart_cmaes(self, size: int, until: float) -> Stage | None:
        if until - self.nfev < MIN_CMAES_BUDGET * self.dim:
            return None
        self.then(partial(self.restart_cmaes, size, until))
        self.scoring = "cmaes"
        low, high = box = self.global_range
        x = low + (high - low) * self.rng.random((2, self.dim)).mean(axis=0)  # Seldom near a bound.
        stds = GLOBAL_STD * widths(box)
        return self.strategy(x, size, stds).allow(until - self.nfev)

    def run_de(self, budget: float, cmaes_budget: float) -> Stage | None:
        if self.context.binds or "cmaes" in self.skip:
            budget += cmaes_budget
        if self.room < budget + MIN_RESTART * self.dim:  # No restart would fit into the rest.
            budget = self.room
        if budget <= 0 or "de" in self.skip:
            return None
        self.scoring = "de"
        self.then(self.finish)
        suits_lsrtde = self.coupled and not self.context.binds and "lsrtde" not in self.skip
        if suits_lsrtde and budget >= MIN_LSRTDE_BUDGET * self.dim:
            size = self.population_size(LSRTDE_SIZE * math.sqrt(budget))
            return self.evolve(LSRTDE(pop_size=size), budget, self.global_range)
        return self.run_lshade(budget)

    def fill_round(self) -> Stage | None:
        """So that the run gets on even if every stage is skipped."""
        return None if self.nfev > self.round_start else self.run_lshade(self.round_size)

    def restart(self) -> Stage | None:
        """A short run of L-SHADE and then a local search, mostly between two good results."""
        budget = min(max(RESTART_SHARE * self.nfev, MIN_RESTART * self.dim), MAX_RESTART * self.dim)
        last_round = self.round_end == self.max_evals
        if "restarts" in self.skip or (not last_round and self.nfev + budget > self.round_end):
            return None
        budget = min(budget, self.left)
        box = self.context.start_range
        explored = last_round or self.n_restarts >= N_EXPLORING
        if explored and len(self.archive) > 1 and self.rng.random() < BOX_CHANCE:
            box = self.archive.draw_box(self.rng)
        self.n_restarts += 1
        de_budget = self.rng.uniform(*RESTART_DE_SHARES) * budget
        refine = partial(self.refine_restart, budget - de_budget, box)
        self.then(refine, partial(self.follow_up_restart, budget), self.restart)
        return self.run_lshade(de_budget, box)

    def refine_restart(self, budget: float, box: Range) -> Stage | None:
        if self.stage_best is None:
            return None
        self.scoring = "restarts"
        if self.context.binds:
            return self.finish()
        size = 2 * default_size(self.dim)
        return self.strategy(self.stage_best.x, size, RESTART_STD * widths(box)).allow(budget)

    def follow_up_restart(self, budget: float) -> Stage | None:
        """A restart that has taken the lead goes on once. The local searches wait for the end."""
        if self.left < 2 * budget:
            self.improve_best()
        elif self.leader is self.stage:
            return self.stage.allow(budget)
        return None
