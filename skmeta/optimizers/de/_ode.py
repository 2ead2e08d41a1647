"""ODE, after Rahnamayan, Tizhoosh and Salama (2008)."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._settings import probability, setting, with_settings
from skmeta.optimizers.de._de import DE


@with_settings
class ODE(DE):
    """Opposition-based differential evolution (Rahnamayan, Tizhoosh and Salama, 2008).

    At the start, and after randomly chosen generations, the population jumps: it is mirrored within
    its range, and the better half of the original and mirrored points survives.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    strategy : str, default="rand/1"
        As in `DE`.
    F : float, default=0.5
        Scale of the difference vectors, in (0, 2].
    CR : float, default=0.9
        Probability that a coordinate comes from the mutant.
    jumping_rate : float, default=0.3
        Probability that a jump follows a generation.

    See Also
    --------
    DE : The same search without jumps.

    References
    ----------
    Rahnamayan, Tizhoosh and Salama, "Opposition-based differential evolution", IEEE Transactions on
    Evolutionary Computation 12(1), 2008.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=ODE(), random_state=0).fun < 1e-9
    True
    """

    jumping_rate: float = setting(default=0.3, check=probability)

    def setup(self) -> None:
        super().setup()
        self.jumping = True

    def breed(self) -> FloatArray:
        if not self.jumping:
            return super().breed()
        if self.generation == 1:  # Opposition-based initialisation.
            low, high = self._start_low, self._start_high
        else:  # Generation jumping.
            low, high = self.population.min(axis=0), self.population.max(axis=0)
        return low + high - self.population

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        if self.jumping:
            fitness = np.concatenate([self.fitness, values])
            survivors = fitness.argsort(kind="stable")[: len(values)]
            self.population = np.concatenate([self.population, trials]).take(survivors, axis=0)
            self.fitness = fitness[survivors]
        else:
            super().select(trials, values)
        self.jumping = not self.jumping and self.rng.random() < self.jumping_rate
