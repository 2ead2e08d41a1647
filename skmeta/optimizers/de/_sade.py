"""SaDE. Constants are those of Qin, Huang and Suganthan (2009).

Equations are those of Yu (2019), section 4.2.3, which restates its choice among strategies.
"""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.optimizers._settings import integer, setting, with_settings
from skmeta.optimizers.de._adaptation import INITIAL_MEAN, draw_CR_inside
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._variation import add_difference

N_STRATEGIES = 4
RAND_1, CURRENT_TO_BEST_2, RAND_2, CURRENT_TO_RAND_1 = range(N_STRATEGIES)
# Added to every success rate, so that no strategy dies out.
EPSILON = 0.01
# F is not learnt, but drawn from this normal distribution.
MEAN_F, STD_F = 0.5, 0.3


@with_settings
class SaDE(HostDE):
    """Differential evolution with strategy adaptation (Qin, Huang and Suganthan, 2009).

    It chooses among four strategies by their recent success, and adapts CR for each.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 50, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    learning_period : int, default=50
        Number of past generations that are used for adaptation, which starts after that many.

    See Also
    --------
    CoDE : Tries all of its strategies on every individual.

    References
    ----------
    Qin, Huang and Suganthan, "Differential evolution algorithm with strategy adaptation for global
    numerical optimization", IEEE Transactions on Evolutionary Computation 13(2), 2009.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=SaDE(), random_state=0).fun < 1e-9
    True
    """

    learning_period: int = setting(default=50, check=integer(1))

    def paper_size(self) -> int:
        return 50

    def setup(self) -> None:
        super().setup()
        self.shares = np.full(N_STRATEGIES, 1 / N_STRATEGIES)
        self.median_CR = np.full(N_STRATEGIES, INITIAL_MEAN)
        check_size("learning_period times pop_size", self.learning_period * self.initial_size)
        shape = (self.learning_period, self.initial_size)
        self.past_strategies = np.zeros(shape, np.intp)
        self.past_CR = np.zeros(shape)
        self.past_wins = np.zeros(shape, bool)

    def breed(self) -> FloatArray:
        n = len(self.population)
        # Stochastic universal sampling: n evenly spaced pointers, dealt out in a random order.
        pointers = (self.rng.permutation(n) + self.rng.random()) / n
        self.strategies = self.shares[:-1].cumsum().searchsorted(pointers)
        self.trial_CR = draw_CR_inside(self.stream, self.median_CR[self.strategies])
        F = self.rng.normal(MEAN_F, STD_F, n)
        CR = np.where(self.strategies == CURRENT_TO_RAND_1, 1.0, self.trial_CR)  # No crossover.
        return self.vary(self.mixed_strategy, F, CR)

    def mixed_strategy(self, x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
        """``v = x_base + K (x_leader - x_base) + F (x_r2 - x_r3) + F_2 (x_r4 - x_r5)``.

        The four strategies are cases of this, so the population needs no splitting:

        =================  ====  ======  =======  ===
        Strategy           base  leader  K        F_2
        =================  ====  ======  =======  ===
        rand/1             r1    r1      (any)    0
        rand/2             r1    r1      (any)    F
        current-to-best/2  i     best    F        F
        current-to-rand/1  i     r1      uniform  0
        =================  ====  ======  =======  ===
        """
        to_best = self.strategies == CURRENT_TO_BEST_2
        to_rand = self.strategies == CURRENT_TO_RAND_1
        leader = np.where(to_best, parents.best(), parents.random_leader())
        base = np.where(to_best | to_rand, parents.targets, leader)
        K = np.where(to_best, F, self.rng.random(len(F)))
        F_2 = np.where(to_best | (self.strategies == RAND_2), F, 0.0)
        r2, r3 = parents.difference()
        r4, r5 = parents.difference()
        v = x.take(base, axis=0)
        add_difference(v, K, x, leader, base)
        add_difference(v, F, x, r2, r3)
        add_difference(v, F_2, x, r4, r5)
        return v

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        row = self.generation % self.learning_period
        self.past_strategies[row], self.past_CR[row] = self.strategies, self.trial_CR
        self.past_wins[row] = self.wins(values)
        if self.generation >= self.learning_period:
            self.median_CR = self.rng.random(N_STRATEGIES)  # Stays where nothing succeeded.
            self.shares = _learn(self.past_strategies, self.past_CR, self.past_wins, self.median_CR)
        super().select(trials, values)


@kernel
def _learn(
    strategies: IntArray, CR: FloatArray, wins: BoolArray, median_CR: FloatArray
) -> FloatArray:
    """Store each strategy's median winning CR, and return the strategies' probabilities."""
    n_trials, n_wins = np.zeros(N_STRATEGIES, np.intp), np.zeros(N_STRATEGIES, np.intp)
    winning_CR = np.empty((N_STRATEGIES, CR.size))
    for row in range(len(CR)):
        for i in range(CR.shape[1]):
            k = strategies[row, i]
            winning_CR[k, n_wins[k]] = CR[row, i]  # Overwritten next unless it won.
            n_wins[k] += wins[row, i]
            n_trials[k] += 1
    S = np.full(N_STRATEGIES, EPSILON)
    for k in range(N_STRATEGIES):
        if n_wins[k]:
            median_CR[k] = np.median(winning_CR[k, : n_wins[k]])
            S[k] = n_wins[k] / n_trials[k] + EPSILON  # Eq. 4.4
    return S / S.sum()  # Eq. 4.3
