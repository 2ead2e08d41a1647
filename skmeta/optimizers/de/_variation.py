"""Mutation and crossover. Equations are those of Liu, Zhan and Zhang (2015)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._stream import Stream, below, reserve, uniform_at

# From the population x, a choice of parents and each target's F, a strategy makes the mutants v.
Strategy: TypeAlias = Callable[[FloatArray, Parents, FloatArray], FloatArray]


def rand_1(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_r1 + F (x_r2 - x_r3)`` (Eq. 2)."""
    r1 = parents.random_leader()
    r2, r3 = parents.difference()
    v = x.take(r1, axis=0)
    add_difference(v, F, x, r2, r3)
    return v


def rand_2(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_r1 + F (x_r2 - x_r3) + F (x_r4 - x_r5)`` (Eq. 3)."""
    v = rand_1(x, parents, F)
    r4, r5 = parents.difference()
    add_difference(v, F, x, r4, r5)
    return v


def best_1(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_best + F (x_r1 - x_r2)`` (Eq. 4)."""
    best = parents.best()
    r1, r2 = parents.difference()
    v = x.take(best, axis=0)
    add_difference(v, F, x, r1, r2)
    return v


def best_2(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_best + F (x_r1 - x_r2) + F (x_r3 - x_r4)`` (Eq. 5)."""
    v = best_1(x, parents, F)
    r3, r4 = parents.difference()
    add_difference(v, F, x, r3, r4)
    return v


def current_to_best_1(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_i + F (x_best - x_i) + F (x_r1 - x_r2)`` (Eq. 6)."""
    return current_to_leader_1(x, parents, F, parents.best(), K=F)


def current_to_leader_1(
    x: FloatArray, parents: Parents, F: FloatArray, leader: IntArray, K: FloatArray
) -> FloatArray:
    """``v = x_i + K (x_leader - x_i) + F (x_r1 - x_r2)``, which is Eq. 6 for any leader."""
    r1, r2 = parents.difference()
    v = x.copy()
    add_difference(v, K, x, leader, parents.targets)
    add_difference(v, F, x, r1, r2)
    return v


def rand_to_best_1(x: FloatArray, parents: Parents, F: FloatArray) -> FloatArray:
    """``v = x_r1 + F (x_best - x_r1) + F (x_r2 - x_r3)`` (Cai et al., 2019, Eq. 5)."""
    best = parents.best()
    r2, r3 = parents.difference()
    r1 = parents.other()  # Drawn last, so that it can avoid guided parents.
    v = x.take(r1, axis=0)
    add_difference(v, F, x, best, r1)
    add_difference(v, F, x, r2, r3)
    return v


STRATEGIES: dict[str, Strategy] = {
    "rand/1": rand_1,
    "rand/2": rand_2,
    "best/1": best_1,
    "best/2": best_2,
    "current-to-best/1": current_to_best_1,
    "rand-to-best/1": rand_to_best_1,
}


@kernel
def add_difference(
    v: FloatArray, F: FloatArray, x: FloatArray, end: IntArray, start: IntArray
) -> None:
    """``v += F[:, None] * (x[end] - x[start])``, without NumPy's four temporary arrays."""
    for i in range(len(v)):
        v_i, F_i, x_end, x_start = v[i], F[i], x[end[i]], x[start[i]]
        for j in range(len(v_i)):
            v_i[j] += F_i * (x_end[j] - x_start[j])


@kernel
def cross(stream: Stream, mutants: FloatArray, partners: FloatArray, CR: FloatArray) -> None:
    """Binomial crossover, in place: the mutants become the trials."""
    dim = mutants.shape[1]
    for i in range(len(mutants)):
        j_rand, first_counter, rate = below(stream, dim), reserve(stream, dim), CR[i]
        for j in range(dim):
            from_mutant, from_partner = mutants[i, j], partners[i, j]
            mutants[i, j] = from_mutant if crosses(first_counter, j, j_rand, rate) else from_partner


@kernel
def crosses(first_counter: np.uint64, j: int, j_rand: int, CR: float) -> bool:
    """Whether coordinate ``j`` comes from the mutant (Eq. 7)."""
    return (uniform_at(first_counter + np.uint64(j)) < CR) | (j == j_rand)
