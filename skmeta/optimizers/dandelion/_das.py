"""DAS. Equations are those of Han, Zhu and Zhou (2022), section III-C."""

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.dandelion._base import Dandelions


class DAS(Dandelions):
    """The dandelion algorithm with greedy selection (Han, Zhu and Zhou, 2022).

    DA, except that each dandelion is replaced only by the best of its own seeds.

    Parameters
    ----------
    pop_size : int, optional
        Number of dandelions, at least 2. By default 5, or fewer under 10,000 evaluations.
    max_seeds, min_seeds, n_mutants, growth, shrinkage
        As in `DA`.

    See Also
    --------
    BDA, WDA, HDA : Add a competition among the dandelions.

    References
    ----------
    Han, Zhu and Zhou, "Competition-driven dandelion algorithms with historical information
    feedback", IEEE Transactions on Systems, Man, and Cybernetics: Systems, 2022.
    doi:10.1109/TSMC.2020.3010052

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=DAS(), random_state=0).fun < 1e-9
    True
    """

    def survive(self, seeds: FloatArray, values: FloatArray) -> None:
        _keep_best_of_family(self.population, self.fitness, seeds, values, self.parents)


@kernel
def _keep_best_of_family(
    population: FloatArray,
    fitness: FloatArray,
    seeds: FloatArray,
    values: FloatArray,
    parents: IntArray,
) -> None:
    """Eq. 8."""
    for k, i in enumerate(parents):
        if values[k] < fitness[i]:
            fitness[i] = values[k]
            for j in range(seeds.shape[1]):
                population[i, j] = seeds[k, j]
