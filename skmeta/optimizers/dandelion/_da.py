"""The original dandelion algorithm."""

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.dandelion._base import Dandelions
from skmeta.optimizers.dandelion._seeds import bounded


class DA(Dandelions):
    """The dandelion algorithm (Li et al., 2017), as Han, Zhu and Zhou (2022) state it.

    A few points, the dandelions, scatter trial points, their seeds, within a radius. Better
    dandelions get more seeds, and the best one adds mutants by Levy flight. The best point
    survives, with others drawn by roulette-wheel selection. The defaults were fitted to the
    published results.

    Parameters
    ----------
    pop_size : int, optional
        Number of dandelions, at least 2. By default 3, or 2 on a small budget.
    max_seeds : int, optional
        Seeds of the best dandelion. By default 100, or fewer under 150,000 evaluations.
    min_seeds : int, optional
        Seeds of the worst. By default a tenth of ``max_seeds``, rounded up.
    n_mutants : int, optional
        Levy mutants of the best dandelion. By default 2, or 1 with 10 seeds or fewer.
    growth, shrinkage : float, optional
        Factors on the best dandelion's radius after a generation with and without an improvement.
        By default 1.05 and 0.95, or further from 1 in a run of under 200 generations.

    See Also
    --------
    DAS, BDA, WDA, HDA : The variants of Han, Zhu and Zhou.

    References
    ----------
    Li, Han, Zhao, Gong and Liu, "New dandelion algorithm optimizes extreme learning machine for
    biomedical classification problems", Computational Intelligence and Neuroscience, 2017.

    Han, Zhu and Zhou, "Competition-driven dandelion algorithms with historical information
    feedback", IEEE Transactions on Systems, Man, and Cybernetics: Systems, 2022.
    doi:10.1109/TSMC.2020.3010052

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=DA(), random_state=0).fun < 1e-9
    True
    """

    def paper_size(self) -> int:
        return 3

    def survive(self, seeds: FloatArray, values: FloatArray) -> None:
        points = np.concatenate([self.population, seeds])
        values = np.concatenate([self.fitness, values])
        others = roulette(values, self.rng.random(self.initial_size - 1))
        survivors = np.concatenate([[values.argmin()], others])
        self.population, self.fitness = points.take(survivors, axis=0), values[survivors]


def roulette(values: FloatArray, uniform: FloatArray) -> IntArray:
    """An index for each uniform number, weighted by the value's distance from the mean."""
    values = bounded(values)
    edges = np.abs(values - values.sum() / len(values)).cumsum()
    if edges[-1] == 0:  # All values are equal.
        return (uniform * len(values)).astype(np.intp)
    return edges[:-1].searchsorted(uniform * edges[-1], side="right")
