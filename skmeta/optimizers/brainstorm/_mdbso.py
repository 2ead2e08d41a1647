"""MDBSO. Equations are those of Yu (2019), chapter 5."""

import math

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.optimizers._operators import LARGEST_GAIN, repair_redraw
from skmeta.optimizers._settings import flag, real, setting, with_settings
from skmeta.optimizers.brainstorm._base import BrainStorm
from skmeta.optimizers.brainstorm._clusters import random_member


@with_settings
class MDBSO(BrainStorm):
    """Multiple diversity-driven brain storm optimization (Yu, 2019).

    Members of widely spread clusters are replaced by blends of two centres, and members of tight
    ones move along the difference of two individuals. There is no step schedule.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    n_clusters : int, optional
        At least 2. By default 5, or fewer in a population under 20.
    mu : float, default=0.5
        Mean of the normal factor on the difference, in [0, 2].
    scalar_normal : bool, default=False
        Whether a trial draws one normal factor, rather than one for each coordinate. True keeps
        the direction of the difference vector, but can converge prematurely.

    See Also
    --------
    BSO : The algorithm that it extends.

    References
    ----------
    Yu, "Improved brain storm optimization algorithms for optimization problems", doctoral thesis,
    University of Toyama, 2019, chapter 5.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=MDBSO(), random_state=0).fun < 1e-9
    True
    """

    mu: float = setting(default=0.5, check=real(0, 2))
    scalar_normal: bool = setting(default=False, check=flag)

    def breed(self) -> FloatArray:
        # Starting from the last centres, as BSO does, makes MDBSO converge prematurely.
        labels, best, members, edges = self.cluster(self.random_individuals())
        D_d = distance_diversity(self.population, labels, best)
        D_f = fitness_diversity(self.fitness, labels, best)
        p_d, delta = controls(D_d, D_f)

        blends = self.rng.random(len(labels)) < p_d[labels]
        n_blends = np.count_nonzero(blends)
        trials = self.population.copy()
        first, second = self.population[best[_top_two(D_f)]]
        blx(trials, blends, first, second, self.rng.random((n_blends, self.dim)))

        mutated = (~blends).nonzero()[0]
        pairs = _pick_pairs(members, edges, _top_two(D_d), self.rng.random((len(mutated), 2)))
        if self.scalar_normal:
            normal = self.rng.standard_normal((len(mutated), 1)).repeat(self.dim, axis=1)
        else:
            normal = self.rng.standard_normal((len(mutated), self.dim))
        gaussian_mutation(trials, self.population, mutated, pairs, self.mu, delta[labels], normal)
        repair_redraw(self.rng, trials)
        return trials


def _top_two(diversity: FloatArray) -> IntArray:
    return (-diversity).argsort(kind="stable")[:2]


@kernel
def distance_diversity(population: FloatArray, labels: IntArray, best: IntArray) -> FloatArray:
    """The root of a cluster's summed squared distances to its centre, over its size (Eq. 5.1)."""
    squares, sizes = np.zeros((len(best), population.shape[1])), np.zeros(len(best))
    for i, c in enumerate(labels):
        square, centre = squares[c], population[best[c]]
        sizes[c] += 1
        for j in range(len(centre)):
            square[j] += (population[i, j] - centre[j]) ** 2
    diversity = np.empty(len(best))
    for c in range(len(best)):
        diversity[c] = math.sqrt(squares[c].sum()) / sizes[c]
    return diversity


@kernel
def fitness_diversity(fitness: FloatArray, labels: IntArray, best: IntArray) -> FloatArray:
    """Eq. 5.2, over the members whose value is a finite distance from their centre's."""
    norms, sizes = np.zeros(len(best)), np.zeros(len(best))
    for i, c in enumerate(labels):
        distance = fitness[i] - fitness[best[c]]
        if math.isfinite(distance):  # Squares would overflow or vanish, where hypot does not.
            norms[c] = math.hypot(norms[c], min(distance, LARGEST_GAIN))
            sizes[c] += 1
    for c in range(len(best)):
        norms[c] /= max(sizes[c], 1)
    return norms


@kernel
def controls(D_d: FloatArray, D_f: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each cluster, the probability of blending and the standard deviation of the factor."""
    least, mean = min(D_d), D_f.sum() / len(D_f)
    range_d, range_f = max(D_d) - least, max(D_f) - min(D_f)
    p_d, delta = np.empty(len(D_d)), np.empty(len(D_d))
    for c in range(len(D_d)):
        p_d[c] = (D_d[c] - least) / range_d if range_d else 0.0  # Eq. 5.3
        omega = abs(D_f[c] - mean) / range_f if range_f else 0.0  # Eq. 5.7
        delta[c] = math.exp(-omega)  # Eq. 5.6
    return p_d, delta


@kernel
def blx(
    trials: FloatArray, rows: BoolArray, first: FloatArray, second: FloatArray, uniform: FloatArray
) -> None:
    """BLX-0: Eq. 5.4 with the lower end of the interval added."""
    used = 0
    for i in range(len(trials)):
        if rows[i]:
            for j in range(len(first)):
                distance = abs(first[j] - second[j])
                trials[i, j] = min(first[j], second[j]) + uniform[used, j] * distance
            used += 1


@kernel
def _pick_pairs(
    members: IntArray, edges: IntArray, clusters: IntArray, uniform: FloatArray
) -> IntArray:
    pairs = np.empty(uniform.shape, np.intp)
    for k in range(len(pairs)):
        for side in range(2):
            pairs[k, side] = random_member(members, edges, clusters[side], uniform[k, side])
    return pairs


@kernel
def gaussian_mutation(
    trials: FloatArray,
    population: FloatArray,
    rows: IntArray,
    pairs: IntArray,
    mu: float,
    delta: FloatArray,
    normal: FloatArray,
) -> None:
    """``x += N(mu, delta) (x_end - x_start)`` (Eq. 5.5), in place."""
    for k, i in enumerate(rows):
        end, start, deviation = population[pairs[k, 0]], population[pairs[k, 1]], delta[i]
        for j in range(len(end)):
            trials[i, j] += (mu + deviation * normal[k, j]) * (end[j] - start[j])
