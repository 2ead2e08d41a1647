"""L-SRTDE. The constants are those of Stanovov and Semenkin (2024)."""

import math

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers._operators import gains
from skmeta.optimizers.de._adaptation import lehmer_mean
from skmeta.optimizers.de._base import BaseDE
from skmeta.optimizers.de._lshade import FINAL_SIZE
from skmeta.optimizers.de._stream import Stream, below, normal, reserve, uniform
from skmeta.optimizers.de._variation import crosses

MEMORY_SIZE = 5
STD_F, STD_CR = 0.02, 0.05
RANK_PRESSURE = 3.0


class LSRTDE(BaseDE):
    """Success rate-based adaptive differential evolution (Stanovov and Semenkin, 2024).

    It keeps two populations: the newest successful trials, and the best points so far. While few
    trials succeed, F is small and the selection pressure is low. It suits multimodal functions with
    a global trend, and needs thousands of evaluations per variable.

    A generation is proposed as a whole, so a successful trial joins the population only for the
    next one. The parents of a trial are drawn independently.

    Parameters
    ----------
    pop_size : int, optional
        The initial size, which falls to 4 during the run. By default 20 times the dimension, or
        fewer on a small budget.

    See Also
    --------
    LSHADE : Adapts F and CR from a history of successful values.

    References
    ----------
    V. Stanovov and E. Semenkin, "Success Rate-based Adaptive Differential Evolution L-SRTDE for
    CEC 2024 Competition", IEEE CEC, 2024. doi:10.1109/CEC60901.2024.10611907

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=LSRTDE(), random_state=0).fun < 1e-9
    True
    """

    def paper_size(self) -> int:
        return 20 * self.dim

    def setup(self) -> None:
        super().setup()
        self.success_rate = 0.5
        self.memory_CR = np.ones(MEMORY_SIZE)
        self.next_cell = self.oldest = 0

    def breed(self) -> FloatArray:
        order = self.fitness.argsort(kind="stable")
        if self.generation == 1:
            self.elite, self.elite_fitness = self.population[order], self.fitness[order]
        n_leaders = max(2, int(0.7 * len(order) * math.exp(-7 * self.success_rate)))
        mean_F = 0.4 + 0.25 * math.tanh(5 * self.success_rate)
        trials, self.targets, self.crossed = _trials(
            self.stream, self.population, order, self.elite, n_leaders, mean_F, self.memory_CR
        )
        self.repair(trials)
        return trials

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        to_beat = self.fitness[self.targets]
        self.adapt_CR(gains(to_beat, values))
        won = (values <= to_beat).nonzero()[0]
        self.success_rate = len(won) / len(values)
        winners, values = trials.take(won, axis=0), values[won]
        self.replace_oldest(winners, values)
        size = round(self.initial_size + (FINAL_SIZE - self.initial_size) * self.spent)
        self.renew_elite(winners, values, size)
        if size < len(self.population):
            kept = np.sort(self.fitness.argsort(kind="stable")[:size])
            self.population, self.fitness = self.population.take(kept, axis=0), self.fitness[kept]

    def adapt_CR(self, gain: FloatArray) -> None:
        """Move a cell halfway to the Lehmer mean of the crossover rates that were realised."""
        if np.count_nonzero(gain):
            mean_CR = lehmer_mean(self.crossed, gain)
            self.memory_CR[self.next_cell] = (self.memory_CR[self.next_cell] + mean_CR) / 2
            self.next_cell = (self.next_cell + 1) % MEMORY_SIZE

    def replace_oldest(self, winners: FloatArray, values: FloatArray) -> None:
        slots = np.arange(self.oldest, self.oldest + len(winners)) % len(self.population)
        self.population[slots], self.fitness[slots] = winners, values
        self.oldest = (self.oldest + len(winners)) % len(self.population)

    def renew_elite(self, winners: FloatArray, values: FloatArray, size: int) -> None:
        fitness = np.concatenate([self.elite_fitness, values])
        best = fitness.argsort(kind="stable")[:size]
        self.elite = np.concatenate([self.elite, winners]).take(best, axis=0)
        self.elite_fitness = fitness[best]


@kernel
def _trials(
    stream: Stream,
    population: FloatArray,
    order: IntArray,
    elite: FloatArray,
    n_leaders: int,
    mean_F: float,
    memory_CR: FloatArray,
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Trials for random targets, the targets, and each trial's realised crossover rate."""
    n, dim = population.shape
    trials, targets, crossed = np.empty((n, dim)), np.empty(n, np.intp), np.empty(n)
    for i in range(n):
        targets[i] = target = below(stream, n)
        # The probability of being r1 is proportional to exp(-RANK_PRESSURE * rank / n).
        rank = -math.log(1 + uniform(stream) * math.expm1(-RANK_PRESSURE)) * n / RANK_PRESSURE
        pbest = below(stream, n_leaders)
        r1 = order[min(int(rank), n - 1)]
        r2 = below(stream, n)
        F = mean_F + STD_F * normal(stream)
        CR = memory_CR[below(stream, len(memory_CR))] + STD_CR * normal(stream)
        j_rand, first_counter, count = below(stream, dim), reserve(stream, dim), 0
        for j in range(dim):
            x = population[target, j]
            v = x + F * (elite[pbest, j] - x + population[r1, j] - elite[r2, j])
            from_mutant = crosses(first_counter, j, j_rand, CR)
            trials[i, j] = v if from_mutant else x
            count += from_mutant
        crossed[i] = count / dim
    return trials, targets, crossed
