"""The default optimizer's plan.

Sizes are in evaluations for each variable. Unless a source is named, the constants were set on
CEC2011, CEC2013, CEC2014 and CEC2017.
"""

import math
from functools import partial

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._box import Box
from skmeta.optimizers._limits import Limits
from skmeta.optimizers.auto._archive import Archive
from skmeta.optimizers.auto._basin_hopping import BasinHopping
from skmeta.optimizers.auto._coordinates import CoordinateSearch
from skmeta.optimizers.auto._exchange import Exchange
from skmeta.optimizers.auto._local import LocalSearch
from skmeta.optimizers.auto._modelled_strategy import ModelledStrategy
from skmeta.optimizers.auto._quasi_newton import QuasiNewton
from skmeta.optimizers.auto._staged import Range, StagedOptimizer, Step
from skmeta.optimizers.auto._start import Start
from skmeta.optimizers.auto._stencil import Stencil
from skmeta.optimizers.auto._strategy import Strategy
from skmeta.optimizers.cmaes._distribution import default_size
from skmeta.optimizers.constrained import ConstrainedSearch
from skmeta.optimizers.de import LSHADE, LSRTDE
from skmeta.optimizers.surrogate import Surrogate

# The opening
# The surrogate takes budgets too small for descent to pay, which is later if there are integers.
TINY_BUDGET, TINY_INTEGER_BUDGET, MAX_TINY_EVALS = 6, 12, 200
COORDINATE_BUDGET, DESCENT_BUDGET, MODEL_BUDGET = 100, 120, 200
LARGEST_MODELLED_DIM = 40
LARGEST_PROBED_DIM = 2000  # Probing every variable takes a batch of some dim x dim numbers.
# The budget that must be left for the stencil, and for exchanges or hops.
STENCIL_PROBES, MIN_PROBES = 3, 20

# The rounds
GROWTH = 4  # Each round ends at this many times the evaluations of the one before.
MIN_ROUND = 150
TRIAL_ROUND = 2000  # In shorter rounds, CMA-ES and differential evolution get equal shares.
EQUAL_SHARE, FAVOURITE_SHARE, OTHER_SHARE, LOCAL_SHARE = 0.4, 0.75, 0.15, 0.1
MIN_CMAES_BUDGET, MIN_LSRTDE_BUDGET = 100, 600
# Basin hopping takes at most HOP_SHARE of a round, and ends after half that without a gain.
HOP_SHARE, MAX_HOP_PATIENCE = 0.3, 600
COUPLED_CR = 0.5  # A mean crossover rate above this says that variables must move together.

# The retries, which fill the rounds that are longer than LONG_ROUND. While the global searches are
# ahead of the retries, they take their shares of that much, or of LONG_SHARE of the round.
LONG_ROUND, LONG_SHARE = 8000, 0.15
MIN_RETRY, MAX_RETRY, RETRY_SHARE = 250, 1250, 0.01  # The share is of the evaluations so far.
RETRY_DE_SHARES = 0.05, 0.6  # L-SHADE's share is drawn from this range: no one share suits all.
# Retries search the whole box until there have been this many, or the last round has begun.
N_EXPLORING, BOX_CHANCE = 60, 0.75

# A population is this many times the root of its budget, so its generations grow alike. It is at
# most MAX_SIZE for each variable, as in L-SRTDE's paper.
CMAES_SIZE, LSRTDE_SIZE, LSHADE_SIZE, LSHADE_MIN_SIZE, MAX_SIZE = 0.28, 0.8, 0.33, 8, 20

# The first standard deviations of CMA-ES, as shares of the range that it starts in.
GLOBAL_STD, RETRY_STD, POLISH_STD = 0.2, 0.07, 5e-4


class Auto(StagedOptimizer):
    """The default optimizer, which sees only the budget, the dimension and the values.

    It opens with what is cheap: a quadratic model, quasi-Newton descent, and CMA-ES guided by a
    model. Then come rounds, each four times as long as the last, of CMA-ES and differential
    evolution, with local searches and basin hopping from the best point. Long rounds are filled
    with short runs in boxes between the best results. So a run that is stopped early is about as
    good as one that was planned for that many evaluations.

    If all variables are integers, no point is evaluated twice, and the run ends when none is left.
    With constraints, it descends by sequential quadratic programming between evolutions.

    Attributes
    ----------
    revision : int
        Counts the changes to the plan. Runs of different revisions are not comparable.

    See Also
    --------
    CMAES, LSHADE, LSRTDE : The global searches.
    Surrogate : Takes budgets of a few evaluations a variable.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.problems import get_problem
    >>> minimize(get_problem("cec2011/fm"), optimizer=Auto(), random_state=0).fun < 1e-12
    True
    """

    revision = 2

    def _under_constraints(self, box: Box, limits: Limits) -> Optimizer:
        return ConstrainedSearch() if ConstrainedSearch.suits(box, limits) else self

    def _is_mid_step(self) -> bool:
        stage = self.stage
        if isinstance(stage, QuasiNewton) and not self.between_stages:
            return not stage.trail or stage.hear == stage.hear_step
        return isinstance(stage, Start | Stencil)

    def setup(self) -> None:
        self.archive = Archive(self.dim)
        self.coordinate_search: LocalSearch | None = None
        self.exchange_search = self.spawn(Exchange(), 1)
        # A search that improved the best point and was stopped by its budget.
        self.leader: LocalSearch | None = None
        self.polished_f = math.inf  # The best value when the local searches last ended.
        # Each kind of search's best value in this round, and the kind that is under way.
        self.scores = dict.fromkeys(["cmaes", "de", "retries"], math.inf)
        self.scoring: str | None = None
        self.sum_of_CR, self.coupled = 0.0, False
        self.n_retries = 0
        super().setup()

    def opening(self) -> list[Step]:
        tiny = TINY_INTEGER_BUDGET if len(self._box.integers) else TINY_BUDGET
        if self.max_evals <= min(tiny * self.dim, MAX_TINY_EVALS):
            return [self.run_surrogate]
        return [
            self.evaluate_start,
            self.fit_stencil,
            self.begin_coordinate_search,
            self.descend,
            self.run_modelled_cmaes,
        ]

    def next_round(self) -> list[Step]:
        # Counted back from the budget, so that the last round is whole.
        self.round_end = self.max_evals
        while self.round_end // GROWTH >= self.nfev + max(self.nfev, MIN_ROUND * self.dim):
            self.round_end //= GROWTH
        self.round_size = self.round_end - self.nfev
        cmaes_budget, de_budget = self.divide_round()
        self.scores = dict.fromkeys(self.scores, math.inf)
        self.polished_f = math.inf  # The local searches get a turn in every round.
        early_hops = [self.hop] if self.round_size >= TRIAL_ROUND * self.dim else []
        return [
            self.improve_best,
            *early_hops,
            self.resume_coordinate_search,
            partial(self.run_cmaes, cmaes_budget),
            partial(self.run_de, de_budget),
            self.improve_best,
            self.hop,
            self.retry,
        ]

    def divide_round(self) -> tuple[float, float]:
        """The budgets of CMA-ES and of differential evolution, by how the last round went."""
        cmaes, de, retries = self.scores.values()
        size = float(self.round_size)
        if size < TRIAL_ROUND * self.dim:
            return EQUAL_SHARE * size, EQUAL_SHARE * size
        if size > LONG_ROUND * self.dim:
            earned = max(LONG_ROUND * self.dim, LONG_SHARE * size)
            size = earned if min(cmaes, de) <= retries else TRIAL_ROUND * self.dim
        # L-SRTDE is slow to start, so a short round does not show its worth.
        if cmaes < de and not self.coupled:
            return FAVOURITE_SHARE * size, OTHER_SHARE * size
        return OTHER_SHARE * size, FAVOURITE_SHARE * size

    def update_stage(self, points: FloatArray, values: FloatArray) -> None:
        if isinstance(stage := self.stage, LSHADE):
            self.sum_of_CR += len(values) * max(stage.memory_CR[stage.next_cell - 1], 0)
        super().update_stage(points, values)

    def review_stage(self) -> None:
        stage = self.stage
        self.archive.add(self.stage_x, self.stage_f)
        if self.scoring:
            self.scores[self.scoring] = min(self.scores[self.scoring], self.stage_f)
        if self.scoring == "de" and isinstance(stage, LSHADE):
            self.coupled = self.sum_of_CR > COUPLED_CR * stage.nfev
        self.scoring, self.sum_of_CR = None, 0.0
        if self.stage_f < self.best_before:
            if isinstance(stage, Strategy | QuasiNewton) and not stage.finished:
                self.leader = stage
            elif not isinstance(stage, QuasiNewton | Exchange):  # These stay in the leader's basin.
                self.leader = None

    # The opening

    def run_surrogate(self) -> Optimizer:
        return self.spawn(Surrogate(), self.max_evals)

    def evaluate_start(self) -> Optimizer:
        return self.spawn(Start(), self.n_given)

    def fit_stencil(self) -> Optimizer | None:
        return self.from_best(Stencil(), self.left) if self.can_probe(STENCIL_PROBES) else None

    def begin_coordinate_search(self) -> Optimizer | None:
        if self.dim == 1 or (isinstance(self.stage, Stencil) and self.stage.separable):
            budget = COORDINATE_BUDGET * self.dim
            self.coordinate_search = self.from_best(CoordinateSearch(), budget)
        return self.coordinate_search

    def run_modelled_cmaes(self) -> Optimizer | None:
        if self.dim > LARGEST_MODELLED_DIM:
            return None
        strategy = ModelledStrategy(default_size(self.dim), GLOBAL_STD * widths(self.start_range))
        x = self.best_x if math.isfinite(self.best_f) else self.sample(1)[0]
        return self.from_point(x, strategy, MODEL_BUDGET * self.dim)

    # The global searches

    def resume_coordinate_search(self) -> Optimizer | None:
        """In one dimension it is the best global search, and takes nearly the whole round."""
        if self.coordinate_search is None:
            return None
        return self.resume(self.coordinate_search, self.room / self.dim)

    def run_cmaes(self, budget: float) -> Optimizer | None:
        size = max(default_size(self.dim), self.population_size(CMAES_SIZE * math.sqrt(budget)))
        return self.restart_cmaes(size, until=self.nfev + min(budget, self.room))

    def restart_cmaes(self, size: int, until: float) -> Optimizer | None:
        if until - self.nfev < MIN_CMAES_BUDGET * self.dim:
            return None
        self.then(partial(self.restart_cmaes, size, until))
        self.scoring = "cmaes"
        strategy = Strategy(size, GLOBAL_STD * widths(self.start_range))
        x = self.sample(2).mean(axis=0)  # Anywhere, but seldom near a bound.
        return self.from_point(x, strategy, until - self.nfev)

    def run_de(self, budget: float) -> Optimizer | None:
        if self.room < budget + MIN_RETRY * self.dim:  # No retry would fit into the rest.
            budget = self.room
        if budget <= 0:
            return None
        self.scoring = "de"
        if self.coupled and budget >= MIN_LSRTDE_BUDGET * self.dim:
            size = self.population_size(LSRTDE_SIZE * math.sqrt(budget))
            return self.spawn(LSRTDE(pop_size=size), budget)
        return self.run_lshade(budget, self.start_range)

    def run_lshade(self, budget: float, start_range: Range) -> Optimizer:
        size = self.population_size(LSHADE_MIN_SIZE + LSHADE_SIZE * math.sqrt(budget))
        return self.spawn(LSHADE(pop_size=size), budget, start_range)

    def population_size(self, wanted: float) -> int:
        return self.affordable_size(min(round(wanted), MAX_SIZE * self.dim))

    @property
    def room(self) -> float:
        """What is left of the round, less the share that is kept for the local searches."""
        kept = LOCAL_SHARE * min(self.round_size, LONG_ROUND * self.dim)
        return self.round_end - kept - self.nfev

    # The local searches

    def improve_best(self) -> None:
        if self.leader is not None or self.best_f < self.polished_f:
            self.then(self.resume_leader, self.descend, self.exchange, self.polish, self.note_best)

    def resume_leader(self) -> Optimizer | None:
        leader, self.leader = self.leader, None
        return None if leader is None else self.resume(leader, self.local_budget)

    def descend(self) -> Optimizer | None:
        if isinstance(self.leader, QuasiNewton) or not self.can_probe(1):
            return None
        return self.from_best(QuasiNewton(), DESCENT_BUDGET * self.dim)

    def exchange(self) -> Optimizer | None:
        if self.dim == 1 or not self.can_probe(MIN_PROBES) or not math.isfinite(self.best_f):
            return None
        search = self.resume(self.exchange_search, self.left)
        search.begin(self.best_x, self.best_f)
        return search

    def polish(self) -> Optimizer | None:
        if isinstance(self.leader, Strategy):
            return None
        strategy = Strategy(2 * default_size(self.dim), np.full(self.dim, 2 * POLISH_STD))
        return self.from_best(strategy, self.local_budget)

    def hop(self) -> Optimizer | None:
        """Hops pay where the minima are smooth, so that each descent is short."""
        budget = min(HOP_SHARE * self.round_size, self.round_end - self.nfev)
        smooth = not (self.exchange_search.kinked or self.exchange_search.flat)
        if self.dim == 1 or not smooth or budget <= 0 or not self.can_probe(MIN_PROBES):
            return None
        patience = min(HOP_SHARE / 2 * self.round_size, MAX_HOP_PATIENCE * self.dim)
        return self.from_best(BasinHopping(patience), budget)

    def note_best(self) -> None:
        self.polished_f = self.best_f

    @property
    def local_budget(self) -> float:
        """At most half of what is left, so that the next local search has its turn."""
        budget = min(LOCAL_SHARE * self.round_size, MAX_RETRY * self.dim)
        return max(min(budget, self.left / 2), self.dim)

    def can_probe(self, n_times: int) -> bool:
        """Whether memory and the budget allow so many probes of every variable."""
        return self.dim <= LARGEST_PROBED_DIM and n_times * self.dim < self.left

    # The retries

    def retry(self) -> Optimizer | None:
        """A short run of L-SHADE and then of CMA-ES, mostly in a box between two good results."""
        budget = min(max(RETRY_SHARE * self.nfev, MIN_RETRY * self.dim), MAX_RETRY * self.dim)
        last_round = self.round_end == self.max_evals
        if not last_round and self.nfev + budget > self.round_end:
            return None
        budget = min(budget, self.left)
        box = self.start_range
        explored = last_round or self.n_retries >= N_EXPLORING
        if explored and len(self.archive) > 1 and self.rng.random() < BOX_CHANCE:
            box = self.archive.draw_box(self.rng)
        self.n_retries += 1
        de_budget = self.rng.uniform(*RETRY_DE_SHARES) * budget
        refine = partial(self.refine_retry, budget - de_budget, box)
        self.then(refine, partial(self.follow_up_retry, budget), self.retry)
        return self.run_lshade(de_budget, box)

    def refine_retry(self, budget: float, box: Range) -> Optimizer:
        self.scoring = "retries"
        strategy = Strategy(2 * default_size(self.dim), RETRY_STD * widths(box))
        return self.from_point(self.stage_x, strategy, budget)

    def follow_up_retry(self, budget: float) -> Optimizer | None:
        """A retry that has taken the lead goes on once. The local searches wait for the end."""
        if self.left < 2 * budget:
            self.improve_best()
        elif self.leader is self.stage:
            return self.resume(self.stage, budget)
        return None


def widths(box: Range) -> FloatArray:
    """The lengths of a box's sides, of which none is quite 0."""
    low, high = box
    return np.maximum(high - low, 1e-6)
