"""SHADE. Equations are those of Tanabe and Fukunaga (2014), section II, which restates it."""

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.optimizers._settings import integer, real, setting, with_settings
from skmeta.optimizers.de._adaptation import INITIAL_MEAN, draw_F_and_CR, lehmer_mean, weighted_mean
from skmeta.optimizers.de._pbest import PBestDE

# So that there is a choice of leaders however small the population is.
MIN_LEADERS = 2


@with_settings
class SHADE(PBestDE):
    """Success-history based adaptive differential evolution (Tanabe and Fukunaga, 2013).

    JADE with a memory of past means in place of one moving mean.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    archive_rate : float, default=1
        Size of the archive of replaced parents, relative to the population.
    memory_size : int, default=100
        Number of pairs of means (F, CR) in the memory.
    p : float, default=0.2
        Upper limit of the fraction of the population from which the p-best individual is drawn.
        Each trial draws its own fraction, which covers at least 2 individuals.

    See Also
    --------
    LSHADE : Shrinks its population over the budget.

    References
    ----------
    Tanabe and Fukunaga, "Success-history based parameter adaptation for differential evolution",
    IEEE CEC, 2013.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=SHADE(), random_state=0).fun < 1e-9
    True
    """

    memory_size: int = setting(default=100, check=integer(1))
    p: float = setting(default=0.2, check=real(0, 1, above=True))

    def setup(self) -> None:
        super().setup()
        check_size("memory_size", self.memory_size)
        self.memory_F = np.full(self.memory_size, INITIAL_MEAN)
        self.memory_CR = np.full(self.memory_size, INITIAL_MEAN)
        self.next_cell = 0

    def n_leaders(self, n: int) -> int | IntArray:
        """``p_i n`` for each individual, with p_i uniform in [2 / n, p]."""
        most = max(MIN_LEADERS, self.p * n)
        return np.rint(self.rng.uniform(MIN_LEADERS, most, n)).astype(np.intp)

    def draw_parameters(self, n: int) -> tuple[FloatArray, FloatArray]:
        """``CR_i = randn(M_CR[r], 0.1)`` and ``F_i = randc(M_F[r], 0.1)`` for a random cell r."""
        return draw_F_and_CR(self.stream, n, self.memory_F, self.memory_CR)  # Eqs. 1 and 2

    def adapt(self, gain: FloatArray) -> None:
        """The cells learn in turn, one in each generation that has a success (Algorithm 1)."""
        self.update_memory(self.next_cell, gain)
        self.next_cell = (self.next_cell + 1) % self.memory_size

    def update_memory(self, k: int, gain: FloatArray) -> None:
        """Store the means of the successful F and CR, weighted by improvement (Eqs. 8 and 9)."""
        self.memory_F[k] = lehmer_mean(self.trial_F, gain)  # Eq. 7
        self.memory_CR[k] = weighted_mean(self.trial_CR, gain)  # Arithmetic, as in 2013.
