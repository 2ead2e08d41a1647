"""The default optimizer: the order of its steps, which ``plan/`` defines."""

import math
from functools import partial
from typing import Any

from skmeta._validation import check_choice
from skmeta.optimizers._settings import setting, with_settings
from skmeta.optimizers.auto._archive import Archive
from skmeta.optimizers.auto._basin_hopping import BasinHopping
from skmeta.optimizers.auto._exchange import Exchange
from skmeta.optimizers.auto._runner import Step
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.evolution._evolution import Evolution
from skmeta.optimizers.auto.evolution._strategy import Strategy
from skmeta.optimizers.auto.local._local_search import LocalSearch
from skmeta.optimizers.auto.plan._base import (
    GLOBAL_STD,
    TRIAL_ROUND,
    widths,
)
from skmeta.optimizers.auto.plan._global import GlobalSteps
from skmeta.optimizers.auto.plan._initial import InitialSteps
from skmeta.optimizers.auto.separable._stencil import Stencil
from skmeta.optimizers.auto.separable._tabulation import Tabulation
from skmeta.optimizers.cmaes._distribution import default_size

STAGES = (
    *("surrogate", "exploration", "stencil", "coordinate_search", "local_search", "modelled_cmaes"),
    *("annealing", "basin_hopping", "cmaes", "de", "lsrtde", "exchange", "polish", "restarts"),
)

GROWTH = 4  # Each round ends at this many times the evaluations of the one before.
MIN_ROUND = 150  # Evaluations per variable.
# A mean crossover rate above this says that variables must move together. Where they must, L-SHADE
# learns 0.75 to 0.95. Elsewhere its rate wanders between 0.1 and 0.65.
COUPLED_CR = 0.7
N_ANNEALINGS = 2


def _check_stages(name: str, stages: Any) -> tuple[str, ...]:
    listed = stages if isinstance(stages, list | tuple | set | frozenset) else [stages]
    return tuple(check_choice(name, stage, STAGES) for stage in listed)


@with_settings
class Auto(InitialSteps, GlobalSteps):
    """The default optimizer, which runs local and global searches in turn within one budget.

    It starts with cheap stages: a quadratic model, a local search on finite differences, and
    surrogate-assisted CMA-ES. Then come ever longer rounds of CMA-ES and differential evolution,
    with local searches and basin hopping from the best point. With a large budget, it also makes
    many short restarts near the best results.

    The local search is BFGS, or sequential quadratic programming while a constraint binds. Its
    difference steps follow the measured precision of the objective and of each constraint. If all
    variables are integers, no point is evaluated twice.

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
    Surrogate : Used for very small budgets with integer variables.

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
        self.separable = self.profiles = self.coordinate_search = None
        self.starts, self.exchange_search = [], Exchange(self.context)
        self.leader = self.local_minimum = None
        self.polished = self.hopped = math.inf
        self.scores = dict.fromkeys(["cmaes", "de", "restarts"], math.inf)
        self.scoring, self.coupled = None, False
        return [
            self.evaluate_start,
            self.run_surrogate,
            self.sample_constraints,
            self.fit_stencil,
            self.test_precision,
            self.context.fix_scales,
            self.explore,
            self.begin_coordinate_search,
            self.search_from_starts,
            self.search_locally,
            self.search_without_gradient,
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
        if isinstance(stage, LocalSearch) and stage.finished and stage.has_reached(self.best):
            self.local_minimum = self.best
        if stage.blocked:
            self.leader = None
            self.then(self.search_locally)
        elif found.score < self.score_before:
            if isinstance(stage, Strategy | LocalSearch) and not stage.finished:
                self.leader = stage
            elif not isinstance(stage, LocalSearch | Exchange):  # These stay in the leader's basin.
                self.leader = None

    def side_search(self) -> Stage:
        context = self.context
        if context.binds:
            return BasinHopping(context)
        stds = GLOBAL_STD * widths(context.start_range)
        return Strategy(context, context.sample(2).mean(axis=0), default_size(self.dim), stds)
