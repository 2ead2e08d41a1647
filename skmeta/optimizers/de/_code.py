"""CoDE. Constants are those of Wang, Cai and Zhang (2011)."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._operators import random_below, repair_reflect
from skmeta.optimizers._settings import with_settings
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._variation import add_difference, current_to_leader_1, rand_1

N_STRATEGIES = 3
# The pool of settings: setting k is POOL_F[k] with POOL_CR[k].
POOL_F = np.array([1.0, 1.0, 0.8])
POOL_CR = np.array([0.1, 0.9, 0.2])


@with_settings
class CoDE(HostDE):
    """Composite differential evolution (Wang, Cai and Zhang, 2011).

    Each individual gets three trials, one from each of three strategies. Each trial draws its F and
    CR from three fixed pairs. The best trial competes with the individual.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 30, or fewer on a small budget. A generation has three times as
        many points.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.

    See Also
    --------
    SaDE : Learns which strategy to use.

    References
    ----------
    Wang, Cai and Zhang, "Differential evolution with composite trial vector generation strategies
    and control parameters", IEEE Transactions on Evolutionary Computation 15(1), 2011.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=CoDE(), random_state=0).fun < 1e-9
    True
    """

    def paper_size(self) -> int:
        return 30

    def affordable_size(self, paper_size: int, smallest: int = 5) -> int:
        # It is the generation, of three trials per individual, that the budget must afford.
        trials = super().affordable_size(N_STRATEGIES * paper_size, N_STRATEGIES * smallest)
        return trials // N_STRATEGIES

    def breed(self) -> FloatArray:
        n = len(self.population)
        settings = random_below(self.rng, len(POOL_F), N_STRATEGIES * n).reshape(-1, n)
        F, CR = POOL_F[settings], POOL_CR[settings]
        return np.concatenate(
            [
                self.vary(rand_1, F[0], CR[0]),
                self.vary(self.current_to_rand_1, F[1], np.ones(n)),  # No crossover.
                self.vary(self.rand_2, F[2], CR[2]),
            ]
        )

    def repair(self, trials: FloatArray) -> None:
        repair_reflect(trials)

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        n = len(self.population)
        best = values.reshape(N_STRATEGIES, n).argmin(axis=0) * n + np.arange(n)
        super().select(trials.take(best, axis=0), values[best])

    def current_to_rand_1(self, x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
        """``v = x_i + K (x_r1 - x_i) + F (x_r2 - x_r3)``, with K uniform in [0, 1]."""
        K = self.rng.random(len(F))
        return current_to_leader_1(x, parents, F, parents.random_leader(), K)

    def rand_2(self, x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
        """``v = x_r1 + K (x_r2 - x_r3) + F (x_r4 - x_r5)``, with K uniform in [0, 1]."""
        K = self.rng.random(len(F))
        v = rand_1(x, parents, K)
        r4, r5 = parents.difference()
        add_difference(v, F, x, r4, r5)
        return v
