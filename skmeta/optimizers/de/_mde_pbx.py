"""MDE_pBX. Equations and constants are those of Islam et al. (2012)."""

import math

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._operators import random_below
from skmeta.optimizers._settings import real, setting, with_settings
from skmeta.optimizers.de._adaptation import draw_F_and_CR
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._variation import cross, current_to_leader_1

INITIAL_MEAN_F, INITIAL_MEAN_CR = 0.5, 0.6
# In a generation, a mean moves a uniform fraction of the way to the power mean, up to these.
MAX_RATE_F, MAX_RATE_CR = 0.2, 0.1
POWER = 1.5


@with_settings
class MDEpBX(HostDE):
    """Modified differential evolution with p-best crossover, MDE_pBX (Islam et al., 2012).

    Each individual moves toward the best of a random group. Its mutant is then crossed with one of
    the p best individuals, where p falls from half the population to one.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    q : float, default=0.15
        Size of the random group, relative to the population.

    See Also
    --------
    JADE : Draws F and CR in the same way.

    References
    ----------
    Islam, Das, Ghosh, Roy and Suganthan, "An adaptive differential evolution algorithm with novel
    mutation and crossover strategies for global numerical optimization", IEEE Transactions on
    Systems, Man, and Cybernetics B 42(2), 2012.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=MDEpBX(), random_state=0).fun < 1e-9
    True
    """

    q: float = setting(default=0.15, check=real(0, 1, above=True))

    def setup(self) -> None:
        super().setup()
        self.mean_F, self.mean_CR = INITIAL_MEAN_F, INITIAL_MEAN_CR

    def breed(self) -> FloatArray:
        x, n = self.population, len(self.population)
        means_F, means_CR = np.array([self.mean_F]), np.array([self.mean_CR])
        F, CR = draw_F_and_CR(self.stream, n, means_F, means_CR)  # Eqs. 8 and 11
        parents = self.parents()
        group_best = parents.group_best(max(1, round(self.q * n)))
        trials = current_to_leader_1(x, parents, F, group_best, K=F)  # Eq. 6
        p = math.ceil(n / 2 * (1 - self.spent))  # Eq. 7
        partners = parents.order[random_below(self.rng, p, n)]
        cross(self.stream, trials, x.take(partners, axis=0), CR)
        self.repair(trials)
        self.trial_F, self.trial_CR = F, CR
        return trials

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        (improved,) = (values < self.fitness).nonzero()
        if len(improved):  # Eqs. 9 and 12
            rate_F, rate_CR = MAX_RATE_F * self.rng.random(), MAX_RATE_CR * self.rng.random()
            self.mean_F += rate_F * (power_mean(self.trial_F[improved]) - self.mean_F)
            self.mean_CR += rate_CR * (power_mean(self.trial_CR[improved]) - self.mean_CR)
        super().select(trials, values)


def power_mean(values: FloatArray) -> float:
    """Eqs. 10 and 13, with the root outside the sum; as printed, the mean of CR exceeds 1."""
    return float((values**POWER).sum() / len(values)) ** (1 / POWER)
