"""HDA. Equations are those of Han, Zhu and Zhou (2022), section IV-B."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.dandelion._competition import CompetingDandelions


class HDA(CompetingDandelions):
    """Competing dandelions with hybrid feedback (Han, Zhu and Zhou, 2022).

    DAS, except that a dandelion too far behind restarts between the past best dandelions and the
    mirror image of the past worst. Weighing the two costs two more evaluations.

    Parameters
    ----------
    pop_size, max_seeds, min_seeds, n_mutants, growth, shrinkage, delta, history_size, own_radii
        As in `BDA`.

    See Also
    --------
    BDA, WDA : The two kinds of feedback that it combines.

    References
    ----------
    Han, Zhu and Zhou, "Competition-driven dandelion algorithms with historical information
    feedback", IEEE Transactions on Systems, Man, and Cybernetics: Systems, 2022.
    doi:10.1109/TSMC.2020.3010052

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=HDA(), random_state=0).fun < 1e-9
    True
    """

    def setup(self) -> None:
        super().setup()
        self.hybrids: FloatArray | None = None

    def offspring(self, n: int) -> FloatArray:
        """First a batch of samples from both histories, then the hybrids that their values give."""
        if self.hybrids is not None:
            return self.hybrids
        histories = self.best_history, self.worst_history
        return np.concatenate([history.sample(self.rng, n) for history in histories])

    def replace_losers(self, offspring: FloatArray, values: FloatArray) -> None:
        if self.hybrids is None:
            self.hybrids = hybridize(offspring, values)
        else:
            self.hybrids = None
            super().replace_losers(offspring, values)


def hybridize(samples: FloatArray, values: FloatArray) -> FloatArray:
    """Eqs. 18 to 20, from samples of the best history followed by as many of the worst."""
    from_best, from_worst = samples.reshape(2, -1, samples.shape[1])
    size_best, size_worst = np.abs(values).reshape(2, -1) / 2  # Halves have a finite sum.
    total = size_best + size_worst
    usable = (total > 0) & (total < np.inf)
    alpha = np.divide(size_best, total, out=np.full(len(total), 0.5), where=usable)[:, None]
    return alpha * from_best - (1 - alpha) * from_worst
