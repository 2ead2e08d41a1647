"""jDE. Constants are those of Brest et al. (2006)."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._operators import repair_reflect
from skmeta.optimizers._settings import probability, setting, with_settings
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._variation import rand_1

INITIAL_F, INITIAL_CR = 0.5, 0.9
# A new F is uniform between F_LOW and F_LOW + F_WIDTH.
F_LOW, F_WIDTH = 0.1, 0.9


@with_settings
class JDE(HostDE):
    """Self-adaptive differential evolution, jDE (Brest et al., 2006).

    Each individual carries its own F and CR. A trial sometimes draws new values, which are kept
    if the trial is.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    tau_F, tau_CR : float, default=0.1
        Probability that a trial draws a new F in [0.1, 1], and a new CR in [0, 1].

    See Also
    --------
    DE : The same search with fixed F and CR.

    References
    ----------
    Brest, Greiner, Bošković, Mernik and Žumer, "Self-adapting control parameters in differential
    evolution: a comparative study on numerical benchmark problems", IEEE Transactions on
    Evolutionary Computation 10(6), 2006.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=JDE(), random_state=0).fun < 1e-9
    True
    """

    tau_F: float = setting(default=0.1, check=probability)
    tau_CR: float = setting(default=0.1, check=probability)

    accepts_ties = False

    def setup(self) -> None:
        super().setup()
        self.own_F = np.full(self.initial_size, INITIAL_F)
        self.own_CR = np.full(self.initial_size, INITIAL_CR)

    def breed(self) -> FloatArray:
        coin_F, rand_F, coin_CR, rand_CR = self.rng.random((4, len(self.population)))
        self.trial_F = np.where(coin_F < self.tau_F, F_LOW + F_WIDTH * rand_F, self.own_F)
        self.trial_CR = np.where(coin_CR < self.tau_CR, rand_CR, self.own_CR)
        return self.vary(rand_1, self.trial_F, self.trial_CR)

    def repair(self, trials: FloatArray) -> None:
        repair_reflect(trials)

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        won = self.wins(values)
        np.copyto(self.own_F, self.trial_F, where=won)
        np.copyto(self.own_CR, self.trial_CR, where=won)
        super().select(trials, values)
