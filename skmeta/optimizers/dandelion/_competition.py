"""The competition, BDA and WDA. Equations are those of Han, Zhu and Zhou (2022), section IV."""

from abc import abstractmethod

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers._settings import flag, integer, real, setting, with_settings
from skmeta.optimizers.dandelion._base import WIDTH
from skmeta.optimizers.dandelion._das import DAS
from skmeta.optimizers.dandelion._history import History
from skmeta.optimizers.dandelion._seeds import bounded


@with_settings
class CompetingDandelions(DAS):
    """After a batch of seeds that leaves ``losers``, the next batch holds their replacements."""

    delta: float = setting(default=2.0, check=real(0))
    history_size: int = setting(default=40, check=integer(1))
    own_radii: bool = setting(default=True, check=flag)

    def setup(self) -> None:
        super().setup()
        self.best_history = History(self.history_size, self.dim)
        self.worst_history = History(self.history_size, self.dim)
        self.losers: IntArray = np.empty(0, np.intp)

    @abstractmethod
    def offspring(self, n: int) -> FloatArray:
        """The feedback model. In the cube, the opposite L + U - x of a point is -x."""

    def breed(self) -> FloatArray:
        return self.offspring(len(self.losers)) if len(self.losers) else super().breed()

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        if len(self.losers):
            self.replace_losers(trials, values)
            return
        super().select(trials, values)
        best, worst = self.fitness.argmin(), self.fitness.argmax()
        self.best_history.add(self.population[best], self.fitness[best])
        self.worst_history.add(self.population[worst], self.fitness[worst])
        self.losers = find_losers(self.last_fitness, self.fitness, self.delta)

    def replace_losers(self, offspring: FloatArray, values: FloatArray) -> None:
        """Restart the losers from their offspring, even where those are worse."""
        self.population[self.losers], self.fitness[self.losers] = offspring, values
        self.radii[self.losers] = WIDTH
        self.losers = self.losers[:0]

    def dispersal_radii(self) -> FloatArray:
        return self.radii if self.own_radii else super().dispersal_radii()

    def adapt_radii(self) -> None:
        if self.own_radii:  # Eq. 3 for every dandelion.
            factors = np.where(self.fitness < self.last_fitness, self.grow, self.shrink)
            self.radii = np.minimum(self.radii * factors, WIDTH)
        else:
            super().adapt_radii()


@kernel
def find_losers(last_fitness: FloatArray, fitness: FloatArray, delta: float) -> IntArray:
    """Algorithm 4: after a new best value, those not predicted to reach it."""
    before, now = bounded(last_fitness), bounded(fitness)
    best = min(now)
    if best >= min(before):
        return np.empty(0, np.intp)
    speed = (before - best).sum() / len(before)  # Eqs. 9 and 10
    return np.nonzero(now - best > speed * delta)[0]  # Eq. 11


class BDA(CompetingDandelions):
    """Competing dandelions with feedback from the best (Han, Zhu and Zhou, 2022).

    DAS, except that a dandelion too far behind restarts at the mirror image of the past best
    dandelions.

    Parameters
    ----------
    pop_size : int, optional
        Number of dandelions, at least 2. By default 5, or fewer under 10,000 evaluations.
    max_seeds, min_seeds, n_mutants, growth, shrinkage
        As in `DA`.
    delta : float, default=2
        A dandelion restarts if it is behind the best by more than ``delta`` times the last
        generation's progress. If ``delta >= pop_size``, as with the paper's 50 for BDA, 70 for WDA
        and 100 for HDA, none ever restarts.
    history_size : int, default=40
        Number of past dandelions to which the distribution of restarts is fitted.
    own_radii : bool, default=True
        Whether every radius grows and shrinks with its own dandelion's success. False gives the
        paper's rule, which adapts only the best dandelion's radius in this way.

    See Also
    --------
    WDA, HDA : The same competition with other feedback.

    References
    ----------
    Han, Zhu and Zhou, "Competition-driven dandelion algorithms with historical information
    feedback", IEEE Transactions on Systems, Man, and Cybernetics: Systems, 2022.
    doi:10.1109/TSMC.2020.3010052

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=BDA(), random_state=0).fun < 1e-9
    True
    """

    def offspring(self, n: int) -> FloatArray:
        return -self.best_history.sample(self.rng, n)  # Eq. 16


class WDA(CompetingDandelions):
    """Competing dandelions with feedback from the worst (Han, Zhu and Zhou, 2022).

    DAS, except that a dandelion too far behind restarts at the mirror image of the past worst
    dandelions.

    Parameters
    ----------
    pop_size, max_seeds, min_seeds, n_mutants, growth, shrinkage, delta, history_size, own_radii
        As in `BDA`.

    See Also
    --------
    BDA, HDA : The same competition with other feedback.

    References
    ----------
    Han, Zhu and Zhou, "Competition-driven dandelion algorithms with historical information
    feedback", IEEE Transactions on Systems, Man, and Cybernetics: Systems, 2022.
    doi:10.1109/TSMC.2020.3010052

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=WDA(), random_state=0).fun < 1e-9
    True
    """

    def offspring(self, n: int) -> FloatArray:
        return -self.worst_history.sample(self.rng, n)  # Eq. 17
