"""jSO. Equations and constants are those of Brest, Sepesy Maučec and Bošković (2017)."""

import math

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers._settings import integer, real, setting, with_settings
from skmeta.optimizers.de._lshade import LSHADE
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._shade import MIN_LEADERS

INITIAL_MEAN_F, INITIAL_MEAN_CR = 0.3, 0.8
# Both means of the last memory cell, which never learns.
FIXED_MEAN = 0.9


@with_settings
class JSO(LSHADE):
    """jSO (Brest, Sepesy Maučec and Bošković, 2017).

    L-SHADE that explores for longer: early on, CR is high, F is capped, and the step toward the
    p-best individual is short.

    Parameters
    ----------
    pop_size : int, optional
        The initial size, which falls to 4 during the run. By default 25 ln(D) sqrt(D) in D
        dimensions (with D at least 2), or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    archive_rate : float, default=1
        Size of the archive of replaced parents, relative to the population.
    memory_size : int, default=5
        Number of pairs of means (F, CR) in the memory, one of which is fixed.
    p : float, default=0.25
        Fraction of the population from which the p-best individual is drawn.
        It halves over the run.

    See Also
    --------
    LSHADE : The algorithm that it extends.

    References
    ----------
    Brest, Sepesy Maučec and Bošković, "Single objective real-parameter optimization: algorithm
    jSO", IEEE CEC, 2017.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=JSO(), random_state=0).fun < 1e-9
    True
    """

    archive_rate: float = setting(default=1.0, check=real(0))
    memory_size: int = setting(default=5, check=integer(2))
    p: float = setting(default=0.25, check=real(0, 1, above=True))

    def paper_size(self) -> int:
        dim = max(2, self.dim)
        return round(25 * math.log(dim) * math.sqrt(dim))

    def setup(self) -> None:
        super().setup()
        self.memory_F[:], self.memory_CR[:] = INITIAL_MEAN_F, INITIAL_MEAN_CR
        self.memory_F[-1] = self.memory_CR[-1] = FIXED_MEAN

    def draw_parameters(self, n: int) -> tuple[FloatArray, FloatArray]:
        """L-SHADE's draws, limited early in the budget (Algorithm 1, lines 19 to 27)."""
        F, CR = super().draw_parameters(n)
        if self.spent < 0.25:
            CR = np.maximum(CR, 0.7)
        elif self.spent < 0.5:
            CR = np.maximum(CR, 0.6)
        if self.spent < 0.6:
            F = np.minimum(F, 0.7)
        return F, CR

    def n_leaders(self, n: int) -> int:
        p = self.p * (1 - self.spent / 2)
        return max(MIN_LEADERS, round(p * n))

    def leaders(self, parents: Parents) -> IntArray:
        """As in the authors' code, the leader is not the target in the first half of the run."""
        top = self.n_leaders(len(self.population))
        return parents.pbest(top, may_be_target=self.spent >= 0.5)

    def leader_weight(self) -> FloatArray:
        """F_w (Eq. 4) of ``v = x_i + F_w (x_pbest - x_i) + F (x_r1 - x_r2)`` (Eq. 3)."""
        if self.spent < 0.2:
            return 0.7 * self.trial_F
        if self.spent < 0.4:
            return 0.8 * self.trial_F
        return 1.2 * self.trial_F

    def update_memory(self, k: int, gain: FloatArray) -> None:
        """A cell moves only halfway to L-SHADE's new means."""
        if k == self.memory_size - 1:
            return
        old_F, old_CR = self.memory_F[k], self.memory_CR[k]
        super().update_memory(k, gain)
        self.memory_F[k] = (self.memory_F[k] + old_F) / 2
        self.memory_CR[k] = (self.memory_CR[k] + old_CR) / 2
