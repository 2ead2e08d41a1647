"""ASBSO. Equations are those of Yu (2019), chapter 4."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta._validation import ArgumentTypeError, check_size
from skmeta.optimizers._operators import LARGEST_GAIN, gains
from skmeta.optimizers._settings import integer, one_of, positive, setting, with_settings
from skmeta.optimizers.brainstorm._bso import ScheduledBSO

# The delta of Eq. 4.4, which keeps every probability above zero.
DELTA = 0.01


def _check_strategies(name: str, value: Any) -> tuple[float, ...]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple | range) or not items:
        raise ArgumentTypeError(
            f"{name} must be a sequence of positive numbers, such as (10, 30); got {value!r}."
        )
    return tuple(positive(f"{name}[{i}]", item) for i, item in enumerate(items))


@with_settings
class ASBSO(ScheduledBSO):
    """Brain storm optimization with adaptive step length (Yu, 2019).

    BSO, except that each trial draws one of several step schedules, favouring those with the
    best recent results.

    Parameters
    ----------
    pop_size, n_clusters, step_scale, write_back
        As in `BSO`.
    p_replace, p_one_cluster, p_one_centre, p_two_centres
        As in `BSO`.
    k_values : sequence of float, default=(10, 30, 50, 70)
        The strategies: values of `BSO`'s ``k``.
    memory : {"improvement", "success"}, default="improvement"
        Whether a strategy is judged by its summed improvements or by its success rate.
    memory_size : int, default=50
        Number of remembered generations.

    See Also
    --------
    BSO : The algorithm that it extends.

    References
    ----------
    Yu, "Improved brain storm optimization algorithms for optimization problems", doctoral thesis,
    University of Toyama, 2019, chapter 4.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=ASBSO(), random_state=0).fun < 1e-5
    True
    """

    k_values: Sequence[float] = setting(default=(10, 30, 50, 70), check=_check_strategies)
    memory: str = setting(default="improvement", check=one_of(["improvement", "success"]))
    memory_size: int = setting(default=50, check=integer(1))

    def setup(self) -> None:
        super().setup()
        check_size("memory_size times the k_values", self.memory_size * len(self.k_values))
        # A row for each remembered generation, a column for each strategy (Tables 4.2 to 4.4).
        self.rewards = np.zeros((self.memory_size, len(self.k_values)))
        self.uses = np.zeros_like(self.rewards)

    def probabilities(self) -> FloatArray:
        """The probability of each strategy, equal until the memory is full."""
        if self.generation <= self.memory_size:
            return np.full(len(self.k_values), 1 / len(self.k_values))
        return _probabilities(self.rewards, self.uses, self.memory == "success")

    def draw_k(self, n: int) -> FloatArray:
        edges = self.probabilities().cumsum()[:-1]
        self.strategies = edges.searchsorted(self.rng.random(n), side="right")
        return np.array(self.k_values)[self.strategies]

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        gain = gains(self.fitness, values)
        if self.memory == "success":
            reward = np.sign(gain)  # Eq. 4.1
        else:  # One escape from an infinite value would outweigh everything else in the memory.
            reward = np.where(gain < LARGEST_GAIN, gain, 0.0)
        row = self.generation % self.memory_size
        self.rewards[row] = np.bincount(self.strategies, reward, len(self.k_values))
        self.uses[row] = np.bincount(self.strategies, minlength=len(self.k_values))
        super().select(trials, values)


@kernel
def _probabilities(rewards: FloatArray, uses: FloatArray, by_success: bool) -> FloatArray:
    """By each strategy's success rate, or by its fraction of all remembered improvement."""
    total = rewards.sum()
    S = np.full(rewards.shape[1], DELTA)
    for j in range(len(S)):
        denominator = uses[:, j].sum() if by_success else total
        if denominator > 0:
            S[j] += rewards[:, j].sum() / denominator  # Eq. 4.4, or 4.5
    return S / S.sum()  # Eq. 4.3
