"""Seed dispersal. Equations are those of Han, Zhu and Zhou (2022), section III."""

import math

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.optimizers._operators import LARGEST_GAIN

LEVY_EXPONENT = 1.5
# The standard deviation of the numerator in Mantegna's method.
LEVY_SIGMA = (
    math.gamma(1 + LEVY_EXPONENT)
    * math.sin(math.pi * LEVY_EXPONENT / 2)
    / (math.gamma((1 + LEVY_EXPONENT) / 2) * LEVY_EXPONENT * 2 ** ((LEVY_EXPONENT - 1) / 2))
) ** (1 / LEVY_EXPONENT)


@kernel
def bounded(values: FloatArray) -> FloatArray:
    """The values, clipped so that their sums and differences are finite."""
    cut = np.empty(len(values))
    for i in range(len(values)):
        cut[i] = min(max(values[i], -LARGEST_GAIN), LARGEST_GAIN)
    return cut


@kernel
def seed_counts(fitness: FloatArray, min_seeds: int, max_seeds: int) -> IntArray:
    """Eq. 2, in the limit of a vanishing epsilon."""
    values = bounded(fitness)
    best, worst = min(values), max(values)
    counts = np.empty(len(values), np.intp)
    for i in range(len(values)):
        fraction = (worst - values[i]) / (worst - best) if worst > best else 1.0
        counts[i] = max(int(max_seeds * fraction + 0.5), min_seeds)
    return counts


def choose_coordinates(rng: np.random.Generator, n: int, dim: int) -> BoolArray:
    """Choose each coordinate of ``n`` seeds with probability 1/2, and at least one per seed."""
    # A random byte for each coin, where a float would take eight.
    coins = rng.bit_generator.random_raw((n * dim + 7) // 8).view(np.uint8)
    chosen = (coins[: n * dim] < 128).reshape(n, dim)
    _choose_one_if_none(chosen, rng.random(n))
    return chosen


@kernel
def _choose_one_if_none(chosen: BoolArray, uniform: FloatArray) -> None:
    for i in range(len(chosen)):
        count = 0
        for j in range(chosen.shape[1]):
            count += chosen[i, j]
        if count == 0:
            chosen[i, int(uniform[i] * chosen.shape[1])] = True


@kernel
def scatter(seeds: FloatArray, radius: FloatArray, chosen: BoolArray, uniform: FloatArray) -> None:
    """Algorithm 1, in place: ``seeds`` start as copies of their parents."""
    for i in range(len(seeds)):
        r = radius[i]
        for j in range(seeds.shape[1]):
            seeds[i, j] += chosen[i, j] * r * (2 * uniform[i, j] - 1)


@kernel
def mutate(seeds: FloatArray, chosen: BoolArray, normal: FloatArray) -> None:
    """Algorithm 2, in place, with a pair of normal numbers for each coordinate."""
    for i in range(len(seeds)):
        for j in range(seeds.shape[1]):
            if chosen[i, j]:
                levy = LEVY_SIGMA * normal[i, j, 0] / abs(normal[i, j, 1]) ** (1 / LEVY_EXPONENT)
                seeds[i, j] *= 1 + levy  # Eq. 7
