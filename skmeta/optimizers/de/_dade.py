"""DADE. Equations are those of Liu, Zhan and Zhang (2015), section 4."""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.optimizers._settings import probability, setting, with_settings
from skmeta.optimizers.de._jade import MovingMeansDE


@with_settings
class DADE(MovingMeansDE):
    """Dichotomy-guided adaptive differential evolution (Liu, Zhan and Zhang, 2015).

    A variant of JADE. It updates the mean of F, and that of CR, from either the values above the
    mean or those below it, whichever succeed more often.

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
    c_min, c_max : float, default=0.01 and 0.1
        Learning rate of the two means at the start and at the end of the budget.
    threshold_F, threshold_CR : float, default=0.3 and 0.15
        By how much the two sides' success rates must differ for one side to be used alone.

    See Also
    --------
    JADE : The algorithm that it extends.

    References
    ----------
    Liu, Zhan and Zhang, "Dichotomy guided based parameter adaptation for differential evolution",
    GECCO, 2015. doi:10.1145/2739480.2754646

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=DADE(), random_state=0).fun < 1e-9
    True
    """

    c_min: float = setting(default=0.01, check=probability)
    c_max: float = setting(default=0.1, check=probability)
    threshold_F: float = setting(default=0.3, check=probability)
    threshold_CR: float = setting(default=0.15, check=probability)

    def adapt(self, gain: FloatArray) -> None:
        succeeded = np.sign(gain)
        self.move_means(  # Eqs. 16 and 17
            self.c_min + (self.c_max - self.c_min) * self.spent,  # Eq. 18
            better_half(self.trial_F, self.mean_F, succeeded, self.threshold_F),
            better_half(self.trial_CR, self.mean_CR, succeeded, self.threshold_CR),
        )


@kernel
def better_half(
    drawn: FloatArray, mean: float, succeeded: FloatArray, threshold: float
) -> FloatArray:
    """The successes to learn from (Algorithm I). A value equal to the mean is in both halves."""
    left, right = drawn <= mean, drawn >= mean
    left_rate = (succeeded * left).sum() / max(int(left.sum()), 1)
    right_rate = (succeeded * right).sum() / max(int(right.sum()), 1)
    if abs(left_rate - right_rate) <= threshold:
        return succeeded
    return succeeded * (left if left_rate > right_rate else right)
