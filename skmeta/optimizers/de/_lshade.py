"""L-SHADE. Equations and constants are those of Tanabe and Fukunaga (2014)."""

from skmeta._typing import FloatArray
from skmeta.optimizers._settings import integer, real, setting, with_settings
from skmeta.optimizers.de._adaptation import lehmer_mean
from skmeta.optimizers.de._shade import MIN_LEADERS, SHADE

SIZE_PER_VARIABLE = 18
# The fewest individuals with which current-to-pbest/1 has distinct parents.
FINAL_SIZE = 4
# Marks a cell whose successful CR were all zero: it gives CR = 0 until its next turn to learn.
TERMINAL = -1.0


@with_settings
class LSHADE(SHADE):
    """SHADE with linear population size reduction (Tanabe and Fukunaga, 2014).

    Parameters
    ----------
    pop_size : int, optional
        The initial size, which falls to 4 during the run. By default 18 times the dimension, or
        fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    archive_rate : float, default=2.6
        Size of the archive of replaced parents, relative to the population.
    memory_size : int, default=6
        Number of pairs of means (F, CR) in the memory.
    p : float, default=0.11
        Fraction of the population from which the p-best individual is drawn.

    See Also
    --------
    SHADE : Has no schedule, so it suits a run that a time limit may stop.
    JSO : Explores for longer.

    References
    ----------
    Tanabe and Fukunaga, "Improving the search performance of SHADE using linear population size
    reduction", IEEE CEC, 2014.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=LSHADE(), random_state=0).fun < 1e-9
    True
    """

    archive_rate: float = setting(default=2.6, check=real(0))
    memory_size: int = setting(default=6, check=integer(1))
    p: float = setting(default=0.11, check=real(0, 1, above=True))

    def paper_size(self) -> int:
        return SIZE_PER_VARIABLE * self.dim

    def n_leaders(self, n: int) -> int:
        return max(MIN_LEADERS, round(self.p * n))

    def update_memory(self, k: int, gain: FloatArray) -> None:
        """Both means are Lehmer means (Algorithm 1, Eq. 7)."""
        mean_CR = lehmer_mean(self.trial_CR, gain)
        self.memory_CR[k] = mean_CR if mean_CR > 0 else TERMINAL
        self.memory_F[k] = lehmer_mean(self.trial_F, gain)

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        super().select(trials, values)
        size = round(self.initial_size + (FINAL_SIZE - self.initial_size) * self.spent)  # Eq. 10
        if size < len(self.population):
            self.shrink(size)

    def shrink(self, size: int) -> None:
        """Drop the worst individuals, and random members of the archive to match."""
        survivors = self.fitness.argsort(kind="stable")[:size]
        self.population = self.population.take(survivors, axis=0)
        self.fitness = self.fitness[survivors]
        self.trim_archive()
