"""The default optimizer's plan.

Sizes are in evaluations per variable. Unless a source is named, the constants were set on CEC2006,
CEC2011, CEC2013, CEC2014 and CEC2017.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import check_choice
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._settings import setting, with_settings
from skmeta.optimizers.auto._archive import Archive
from skmeta.optimizers.auto._basin_hopping import DESCENT_BUDGET, BasinHopping, descent_from
from skmeta.optimizers.auto._context import Range
from skmeta.optimizers.auto._exchange import Exchange
from skmeta.optimizers.auto._points import Point
from skmeta.optimizers.auto._region import MAX_DERIVATIVES
from skmeta.optimizers.auto._runner import StagedOptimizer, Step
from skmeta.optimizers.auto._sampling import Exploration, Sampling
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.descent._descent import Descent
from skmeta.optimizers.auto.descent._precision import PrecisionTest
from skmeta.optimizers.auto.descent._sqp import LONG_STEP, SHORT_STEP
from skmeta.optimizers.auto.evolution._evolution import BatchLSHADE, Evolution
from skmeta.optimizers.auto.evolution._modelled_strategy import ModelledStrategy
from skmeta.optimizers.auto.evolution._strategy import Strategy
from skmeta.optimizers.auto.separable._coordinates import CoordinateSearch
from skmeta.optimizers.auto.separable._stencil import Stencil
from skmeta.optimizers.auto.separable._tabulation import EVALS_PER_PROFILE, Annealing, Tabulation
from skmeta.optimizers.cmaes._distribution import default_size
from skmeta.optimizers.de import LSRTDE
from skmeta.optimizers.surrogate import Surrogate

STAGES = (
    *("surrogate", "exploration", "stencil", "coordinate_search", "local_search", "modelled_cmaes"),
    *("annealing", "basin_hopping", "cmaes", "de", "lsrtde", "exchange", "polish", "restarts"),
)

# The initial stages
# The surrogate takes budgets too small for descent to pay, which is later if there are integers.
TINY_BUDGET, TINY_INTEGER_BUDGET, MAX_TINY_EVALS = 6, 12, 200
# Near the centre, a point is nearest to the optimum on average. The first is drawn from this middle
# share of the start range, so that runs differ, and no function is solved by its optimum's place.
MIDDLE_SHARE = 0.2
CONSTRAINED_SAMPLE, MAX_STARTS = 7, 3  # Further random points, and the rows of x0 to descend from.
COORDINATE_BUDGET, MODEL_BUDGET = 100, 200
MAX_MODELLED_DIM = 40
MODELLED_BATCHES = 2  # The least size of a generation that a model screens, in batches.
MAX_PROBED_DIM = 2000  # Probing every variable takes a batch of some dim x dim numbers.
# The budget that must be left for the stencil, and for exchanges or hops.
STENCIL_PROBES, MIN_PROBES = 3, 20
MAX_SHARE = 0.8  # The most that the tables, or hops under constraints, take of what is left.

# The rounds
GROWTH = 4  # Each round ends at this many times the evaluations of the one before.
MIN_ROUND = 150
TRIAL_ROUND = 2000  # In shorter rounds, CMA-ES and differential evolution get equal shares.
EQUAL_SHARE, FAVOURITE_SHARE, OTHER_SHARE, LOCAL_SHARE = 0.4, 0.75, 0.15, 0.1
MIN_CMAES_BUDGET, MIN_LSRTDE_BUDGET = 100, 600
# Basin hopping takes at most HOP_SHARE of a round, and ends after half that without a gain.
HOP_SHARE, MAX_HOP_PATIENCE = 0.3, 600
# A mean crossover rate above this says that variables must move together. Where they must, L-SHADE
# learns 0.75 to 0.95. Elsewhere its rate wanders between 0.1 and 0.65.
COUPLED_CR = 0.7
N_ANNEALINGS = 2
# In short rounds a search that leads gains more than a global search would with so little.
LEADER_SHARE, LEADER_BUDGET = 0.5, 100

# The restarts, which fill the rounds that are longer than LONG_ROUND. While the global searches are
# ahead of the restarts, they take their shares of that much, or of LONG_SHARE of the round.
LONG_ROUND, LONG_SHARE = 8000, 0.15
MIN_RESTART, MAX_RESTART, RESTART_SHARE = 250, 1250, 0.01  # The share is of the evaluations so far.
RESTART_DE_SHARES = 0.05, 0.6  # L-SHADE's share is drawn from this range: no one share suits all.
# Restarts search the whole box until there have been this many, or the last round has begun.
N_EXPLORING, BOX_CHANCE = 60, 0.75

# A population is this many times the root of its budget, so its generations grow alike. It is at
# most MAX_SIZE per variable, as in L-SRTDE's paper.
CMAES_SIZE, LSRTDE_SIZE, LSHADE_SIZE, LSHADE_MIN_SIZE, MAX_SIZE = 0.28, 0.8, 0.33, 8, 20

# The first standard deviations of CMA-ES, as shares of the range that it starts in.
GLOBAL_STD, RESTART_STD, POLISH_STD = 0.2, 0.07, 5e-4
# Half the width of the box around the best point in which a polish under constraints starts, and
# the global searches if the objective is mostly undefined.
POLISH_RADIUS, DEFINED_RADIUS = 0.05, 0.3


def _check_stages(name: str, stages: Any) -> tuple[str, ...]:
    listed = stages if isinstance(stages, list | tuple | set | frozenset) else [stages]
    return tuple(check_choice(name, stage, STAGES) for stage in listed)


@with_settings
class Auto(StagedOptimizer):
    """The default optimizer, which runs local and global searches in turn within one budget.

    It begins with what is cheap: a quadratic model, a local search on finite differences, and
    CMA-ES guided by a model. Then come rounds, each four times as long as the last, of CMA-ES and
    differential evolution, with local searches and basin hopping from the best point. Long rounds
    are filled with short runs in boxes between the best results. So a run that is stopped early has
    still made both local and global searches.

    The local search is BFGS, or sequential quadratic programming while a constraint binds. Its
    difference steps follow the measured precision of the objective and of each constraint. If all
    variables are integers, no point is evaluated twice, and the run ends when none is left.

    Parameters
    ----------
    skip : str or sequence of str, default=()
        Stages to leave out, to measure what they are worth. The manual's page on the default
        optimizer lists their names. The set of stages may change between versions.

    Attributes
    ----------
    revision : int
        Counts the changes to the plan. Runs of different revisions are not comparable.

    See Also
    --------
    CMAES, LSHADE, LSRTDE : The global searches.
    Surrogate : Takes budgets of a few evaluations per variable.

    Examples
    --------
    >>> from skmeta import minimize
    >>> from skmeta.problems import get_problem
    >>> minimize(get_problem("cec2011/fm"), optimizer=Auto(), random_state=0).fun < 1e-12
    True
    """

    skip: tuple[str, ...] = setting(default=(), check=_check_stages)

    revision = 3

    def setup(self) -> None:
        self.archive = Archive(self.dim)
        self.n_restarts = 0
        super().setup()

    def initial_steps(self) -> list[Step]:
        self.coordinate_search: Stage | None = None
        self.exchange_search = Exchange(self.context)
        self.separable: bool | None = None
        self.profiles: FloatArray | None = None
        self.starts: list[Point] = []
        self.descended: Point | None = None  # The best point, if a descent has ended there.
        # A search that improved the best point and was stopped by its budget.
        self.leader: Stage | None = None
        # The best score when the local searches last ended, and when basin hopping did.
        self.polished = self.hopped = math.inf
        # Each kind of search's best score in this round, and the kind that is under way.
        self.scores = dict.fromkeys(["cmaes", "de", "restarts"], math.inf)
        self.scoring: str | None = None
        self.coupled = False
        return [
            self.evaluate_start,
            self.run_surrogate,
            self.sample_constraints,
            self.fit_stencil,
            self.test_precision,
            self.context.fix_scales,
            self.explore,
            self.begin_coordinate_search,
            self.descend_from_starts,
            self.descend,
            self.descend_without_gradient,
            self.test_separability,
            self.begin_coordinate_search,
            self.run_modelled_cmaes,
        ]

    def next_round(self) -> list[Step]:
        # Counted back from the budget, so that the last round is whole.
        self.round_end = self.max_evals
        while self.round_end // GROWTH >= self.nfev + max(self.nfev, MIN_ROUND * self.dim):
            self.round_end //= GROWTH
        self.round_size, self.round_start = self.round_end - self.nfev, self.nfev
        cmaes_budget, de_budget = self.divide_round()
        self.scores = dict.fromkeys(self.scores, math.inf)
        self.hopped = math.inf
        if self.exchange_search.kinked:  # Exchanges are random, so another turn may gain.
            self.polished = math.inf
        hops_early = self.context.binds or self.round_size >= TRIAL_ROUND * self.dim
        return [
            self.explore,
            self.tabulate,
            *[self.anneal] * N_ANNEALINGS,
            self.resume_leader if self.context.binds else self.improve_best,
            *[self.hop] * hops_early,
            self.resume_coordinate_search,
            partial(self.run_cmaes, cmaes_budget),
            partial(self.run_de, de_budget, cmaes_budget),
            self.improve_best,
            self.hop,
            self.restart,
            self.fill_round,
        ]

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

    def fill_round(self) -> Stage | None:
        """So that the run gets on even if every stage is skipped."""
        return None if self.nfev > self.round_start else self.run_lshade(self.round_size)

    def review_stage(self) -> None:
        stage, found = self.stage, self.stage_best
        if found is None:
            return
        self.archive.add(found.x, found.score)
        if self.scoring:
            self.scores[self.scoring] = min(self.scores[self.scoring], found.score)
        if self.scoring == "de" and isinstance(stage, Evolution) and stage.mean_CR is not None:
            self.coupled = stage.mean_CR > COUPLED_CR
        self.scoring = None
        if isinstance(stage, Stencil):
            self.separable = stage.separable
        elif isinstance(stage, Tabulation):
            self.profiles = stage.profiles
        if isinstance(stage, Descent) and stage.finished and stage.has_reached(self.best):
            self.descended = self.best
        if stage.blocked:
            self.leader = None
            self.then(self.descend)
        elif found.score < self.score_before:
            if isinstance(stage, Strategy | Descent) and not stage.finished:
                self.leader = stage
            elif not isinstance(stage, Descent | Exchange):  # These stay in the leader's basin.
                self.leader = None

    def side_search(self) -> Stage:
        context = self.context
        if context.binds:
            return BasinHopping(context)
        stds = GLOBAL_STD * widths(context.start_range)
        return Strategy(context, context.sample(2).mean(axis=0), default_size(self.dim), stds)

    # The initial stages

    @property
    def is_tiny(self) -> bool:
        tiny = TINY_INTEGER_BUDGET if len(self._box.integers) else TINY_BUDGET
        is_small = self.max_evals <= min(tiny * self.dim, MAX_TINY_EVALS)
        return is_small and "surrogate" not in self.skip

    def evaluate_start(self) -> Stage | None:
        """The run puts ``x0`` in these points' place."""
        if self.nfev or (self.is_tiny and not self.context.binds):
            return None
        centre = np.mean(self.context.start_range, axis=0)
        points = self.context.sample(self.context.whole_batches(max(self.n_given, 1)))
        self.then(self.keep_starts)
        return Sampling(self.context, centre + MIDDLE_SHARE * (points - centre))

    def keep_starts(self) -> None:
        if isinstance(self.stage, Sampling):
            given = self.stage.batch.rows(0, self.n_given)
            self.starts = [given.point(i) for i in given.scores.argsort(kind="stable")[:MAX_STARTS]]

    def run_surrogate(self) -> Stage | None:
        if self.nfev or not self.is_tiny:
            return None
        size = self._batch_size if self._batch_size > 1 else None
        stage = self.evolve(Surrogate(pop_size=size), self.left, self.context.start_range)
        stage.ignores_constraints = True
        return stage

    def sample_constraints(self) -> Stage | None:
        """The spread of these points gives the constraints their scales."""
        if not self.context.binds or self.nfev > max(CONSTRAINED_SAMPLE, self.n_given):
            return None
        n = self.context.whole_batches(CONSTRAINED_SAMPLE)
        return Sampling(self.context, self.context.sample(n))

    def test_precision(self) -> Stage | None:
        is_needed = len(self.context.region.free) and self.can_probe(1)
        return PrecisionTest(self.context, self.best) if is_needed else None

    def fit_stencil(self) -> Stage | None:
        """Where constraints bind, its minimum is of no use and the descent comes first."""
        return None if self.context.binds else self.test_separability()

    def test_separability(self) -> Stage | None:
        if self.separable is not None or "stencil" in self.skip:
            return None
        affordable = self.can_probe(EVALS_PER_PROFILE if self.context.binds else STENCIL_PROBES)
        return Stencil(self.context, self.best) if affordable and self.has_value else None

    def explore(self) -> Stage | None:
        on_plateau = 2 * self.context.n_ties >= self.nfev and "exploration" not in self.skip
        return Exploration(self.context) if on_plateau else None

    def begin_coordinate_search(self) -> Stage | None:
        if self.coordinate_search or self.context.binds or "coordinate_search" in self.skip:
            return None
        if (self.dim == 1 or self.separable) and self.has_value:
            search = CoordinateSearch(self.context, self.best)
            self.coordinate_search = search.allow(COORDINATE_BUDGET * self.dim)
        return self.coordinate_search

    def descend_from_starts(self) -> Stage | None:
        """Under constraints, a nearly feasible ``x0`` may rank below a poor feasible point."""
        if not (self.starts and self.context.binds) or "local_search" in self.skip:
            return None
        self.then(self.descend_from_starts)
        return descent_from(self.context, self.starts.pop(0), self.best.score)

    def descend_without_gradient(self) -> Stage | None:
        """Where not even one gradient is affordable. The best step shrinks with the dimension."""
        if self.context.precision.point or not self.has_value or self.dim <= MAX_MODELLED_DIM:
            return None
        stds = widths(self.context.start_range) / math.sqrt(self.dim)
        strategy = self.strategy(self.best.x, default_size(self.dim), stds)
        return strategy.allow(DESCENT_BUDGET * self.dim)

    def run_modelled_cmaes(self) -> Stage | None:
        context = self.context
        if self.dim > MAX_MODELLED_DIM or context.binds or "modelled_cmaes" in self.skip:
            return None
        x = self.best.x if self.has_value else context.sample(1)[0]
        size = context.whole_batches(
            max(default_size(self.dim), MODELLED_BATCHES * self._batch_size)
        )
        strategy = ModelledStrategy(context, x, size, GLOBAL_STD * widths(self.global_range))
        return strategy.allow(MODEL_BUDGET * self.dim)

    # The global searches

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
        return descent_from(self.context, self.stage.point, self.best.score, SHORT_STEP)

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

    def strategy(self, x: FloatArray, size: int, stds: FloatArray) -> Stage:
        return Strategy(self.context, x, self.context.whole_batches(size), stds)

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

    def run_lshade(self, budget: float, start_range: Range | None = None) -> Stage:
        size = self.population_size(LSHADE_MIN_SIZE + LSHADE_SIZE * math.sqrt(budget))
        optimizer = BatchLSHADE(pop_size=size)
        return self.evolve(optimizer, budget, start_range or self.global_range)

    @property
    def global_range(self) -> Range:
        """Where the global searches start: anywhere, unless they would only fail there."""
        if self.is_mostly_undefined and self.has_value:
            return self.around_best(DEFINED_RADIUS)
        return self.context.start_range

    def around_best(self, radius: float) -> Range:
        return np.maximum(self.best.x - radius, -1), np.minimum(self.best.x + radius, 1)

    def evolve(self, optimizer: Optimizer, budget: float, start_range: Range) -> Stage:
        budget = max(1, min(math.ceil(budget), self.left))
        return Evolution(self.context, optimizer, budget, start_range)

    def population_size(self, wanted: float) -> int:
        n_derivatives = max(1, int(self.context.region.is_equality.sum()) * self.dim)
        size = min(round(wanted), MAX_SIZE * self.dim, MAX_DERIVATIVES // n_derivatives)
        return self.context.whole_batches(self.affordable_size(size))

    @property
    def room(self) -> float:
        """What is left of the round, less the share that is kept for the local searches."""
        kept = LOCAL_SHARE * min(self.round_size, LONG_ROUND * self.dim)
        return self.round_end - kept - self.nfev

    # The local searches

    def improve_best(self) -> None:
        if self.leader is not None or self.best.score < self.polished:
            self.then(self.resume_leader, self.descend, self.exchange, self.polish, self.note_best)

    def resume_leader(self) -> Stage | None:
        leader, self.leader = self.leader, None
        budget = max(
            self.local_budget, min(LEADER_SHARE * self.round_size, LEADER_BUDGET * self.dim)
        )
        return leader and leader.allow(budget)

    def descend(self) -> Stage | None:
        if isinstance(self.leader, Descent) or not self.can_descend:
            return None
        if self.best is self.descended:
            return None
        return descent_from(self.context, self.best, self.best.score, LONG_STEP)

    def finish(self) -> Stage | None:
        """A population ends short of its minimum, which may be lower than the best point."""
        if not (self.can_descend and self.stage_best):
            return None
        return descent_from(self.context, self.stage_best, self.best.score, SHORT_STEP)

    def exchange(self) -> Stage | None:
        if self.dim == 1 or not (self.can_probe(MIN_PROBES) and self.has_value):
            return None
        if self.context.binds or "exchange" in self.skip:
            return None
        self.exchange_search.begin(self.best)
        return self.exchange_search

    def polish(self) -> Stage | None:
        if isinstance(self.leader, Strategy) or "polish" in self.skip:
            return None
        if self.context.binds:
            self.then(self.finish)
            return self.run_lshade(self.local_budget, self.around_best(POLISH_RADIUS))
        if self.exchange_search.smooth or not self.has_value:
            return None
        stds = np.full(self.dim, 2 * POLISH_STD)
        free = self.context.region.free
        stds[free] = np.maximum(stds[free], self.context.difference_steps)
        return self.strategy(self.best.x, 2 * default_size(self.dim), stds).allow(self.local_budget)

    def hop(self) -> Stage | None:
        """Hops pay where the minima are smooth, so that each descent is short."""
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
    def has_value(self) -> bool:
        return math.isfinite(self.best.value)

    @property
    def can_descend(self) -> bool:
        return self.can_probe(1) and "local_search" not in self.skip

    def can_probe(self, n_times: int) -> bool:
        """Whether memory and the budget allow so many probes of every variable."""
        return self.dim <= MAX_PROBED_DIM and n_times * self.dim < self.left

    # The restarts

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


def widths(box: Range) -> FloatArray:
    """The lengths of a box's sides, of which none is quite 0."""
    low, high = box
    return np.maximum(high - low, 1e-6)
