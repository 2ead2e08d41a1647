"""JADE. Equations are those of Liu, Zhan and Zhang (2015), section 3.3."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._settings import probability, real, setting, with_settings
from skmeta.optimizers.de._adaptation import INITIAL_MEAN, draw_F_and_CR, lehmer_mean, weighted_mean
from skmeta.optimizers.de._pbest import PBestDE


@with_settings
class MovingMeansDE(PBestDE):
    """Draws F and CR around two means that move toward the successful values."""

    p: float = setting(default=0.05, check=real(0, 1, above=True))

    accepts_ties = False

    def setup(self) -> None:
        super().setup()
        self.mean_F = self.mean_CR = INITIAL_MEAN

    def n_leaders(self, n: int) -> int:
        return max(1, round(self.p * n))

    def draw_parameters(self, n: int) -> tuple[FloatArray, FloatArray]:
        return draw_F_and_CR(self.stream, n, np.array([self.mean_F]), np.array([self.mean_CR]))

    def move_means(self, c: float, in_S_F: FloatArray, in_S_CR: FloatArray) -> None:
        """``mu = (1 - c) mu + c mean(S)``, where S holds the trials that are marked with 1."""
        self.mean_CR += c * (weighted_mean(self.trial_CR, in_S_CR) - self.mean_CR)  # Eq. 13
        self.mean_F += c * (lehmer_mean(self.trial_F, in_S_F) - self.mean_F)  # Eq. 14


@with_settings
class JADE(MovingMeansDE):
    """Adaptive differential evolution with an archive (Zhang and Sanderson, 2009).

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
    p : float, default=0.05
        Fraction of the population from which the p-best individual is drawn.
    c : float, default=0.1
        Learning rate of the means of F and CR.

    See Also
    --------
    SHADE : Keeps a memory of means.
    DADE : Learns from the better side of each mean.

    References
    ----------
    Zhang and Sanderson, "JADE: adaptive differential evolution with optional external archive",
    IEEE Transactions on Evolutionary Computation 13(5), 2009.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=JADE(), random_state=0).fun < 1e-9
    True
    """

    c: float = setting(default=0.1, check=probability)

    def adapt(self, gain: FloatArray) -> None:
        succeeded = np.sign(gain)
        self.move_means(self.c, succeeded, succeeded)
