"""BSO. Equations are those of Yu (2019), chapter 2."""

from abc import abstractmethod
from typing import Any

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_real
from skmeta.optimizers._settings import flag, positive, probability, setting, with_settings
from skmeta.optimizers.brainstorm._base import BrainStorm
from skmeta.optimizers.brainstorm._clusters import random_member

# The uniform numbers that `pick_bases` takes for each base point.
N_DRAWS = 7


def _check_step_scale(name: str, value: Any) -> float | str:
    if isinstance(value, str) and value == "absolute":
        return value
    return check_real(f"{name}, unless 'absolute',", value, 0, 1, above=True)


@with_settings
class ScheduledBSO(BrainStorm):
    """Picks base points from the clusters, and adds steps that shrink on a schedule."""

    step_scale: float | str = setting(default=0.1, check=_check_step_scale)
    p_replace: float = setting(default=0.2, check=probability)
    p_one_cluster: float = setting(default=0.8, check=probability)
    p_one_centre: float = setting(default=0.4, check=probability)
    p_two_centres: float = setting(default=0.5, check=probability)
    write_back: bool = setting(default=False, check=flag)

    def setup(self) -> None:
        super().setup()
        if isinstance(self.step_scale, str):
            # The floor keeps the step of a fixed variable finite.
            self.unit_step = 1 / np.maximum(self._box.radius, 1e-100)
        else:
            self.unit_step = np.full(self.dim, 2 * self.step_scale)  # The cube is 2 wide.

    @abstractmethod
    def draw_k(self, n: int) -> FloatArray:
        """The k of Eq. 2.2 for each trial."""

    def breed(self) -> FloatArray:
        start = self.random_individuals() if self.generation == 1 else self.last_centres
        self.clusters = labels, best, members, edges = self.cluster(start)
        self.last_centres: FloatArray = self.population.take(best, axis=0)
        centres = self.last_centres.copy()
        if self.rng.random() < self.p_replace:
            centres[self.rng.integers(len(centres))] = self.sample(1)
        probabilities = self.p_one_cluster, self.p_one_centre, self.p_two_centres
        uniform = self.rng.random((len(labels), N_DRAWS))
        bases = pick_bases(self.population, centres, labels, members, edges, probabilities, uniform)
        return self.step(bases, centres)

    def step(self, bases: FloatArray, centres: FloatArray) -> FloatArray:
        """The trials that the base points give."""
        to_midpoint = 0.5 * self.max_evals / len(bases) - self.generation
        uniform, normal = self.rng.random(bases.shape), self.rng.standard_normal(bases.shape)
        add_steps(bases, to_midpoint, self.draw_k(len(bases)), self.unit_step, uniform, normal)
        return bases

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        if self.write_back:  # Restoring the centres afterwards is the same as letting them win.
            values[self.clusters.best] = np.inf
        super().select(trials, values)


@with_settings
class BSO(ScheduledBSO):
    """Brain storm optimization (Shi, 2011), as Yu (2019) states it.

    Each generation clusters the population by k-means; a cluster's best member is its centre. A
    trial is a Gaussian step from a centre or a random member of one cluster, or from a blend of two
    clusters. The step length falls to almost zero around the middle of the budget.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    n_clusters : int, optional
        At least 2. By default 5, or fewer in a population under 20.
    step_scale : float or "absolute", default=0.1
        The largest step length as a fraction of each variable's range. The thesis's step is
        ``"absolute"``: 1 in the variable's own units, which on [-100, 100] is 0.005.
    p_replace : float, default=0.2
        Probability that a random point replaces one centre for a generation.
    p_one_cluster : float, default=0.8
        Probability that a trial comes from one cluster, not two.
    p_one_centre, p_two_centres : float, default=0.4 and 0.5
        Probability that a trial from one cluster, or from two, starts from centres rather than
        from random members.
    write_back : bool, default=False
        Whether each centre keeps its place, even against a better trial.
    k : float, default=20
        Late in the run, the step shrinks by a factor of e every ``k`` generations.

    See Also
    --------
    CBSO, ASBSO, MDBSO : The thesis's variants.

    References
    ----------
    Shi, "Brain storm optimization algorithm", International Conference in Swarm Intelligence, 2011.

    Yu, "Improved brain storm optimization algorithms for optimization problems", doctoral thesis,
    University of Toyama, 2019, chapter 2.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=BSO(), random_state=0).fun < 1e-5
    True
    """

    k: float = setting(default=20.0, check=positive)

    def draw_k(self, n: int) -> FloatArray:
        return np.full(n, self.k)


@kernel
def pick_bases(
    population: FloatArray,
    centres: FloatArray,
    labels: IntArray,
    members: IntArray,
    edges: IntArray,
    probabilities: tuple[float, float, float],
    uniform: FloatArray,
) -> FloatArray:
    """X_selected of Algorithm 1, for each row of uniform numbers."""
    p_one_cluster, p_one_centre, p_two_centres = probabilities
    bases = np.empty((len(uniform), population.shape[1]))
    for i in range(len(bases)):
        u_clusters, u_centres, u_first, u_second, u_in_first, u_in_second, weight = uniform[i]
        if u_clusters < p_one_cluster:
            # A uniform individual is a uniform member of a cluster picked by its size.
            member = int(u_first * len(population))
            if u_centres < p_one_centre:
                first = second = centres[labels[member]]
            else:
                first = second = population[member]
        else:
            a, b = int(u_first * len(centres)), int(u_second * len(centres))
            if u_centres < p_two_centres:
                first, second = centres[a], centres[b]
            else:
                first = population[random_member(members, edges, a, u_in_first)]
                second = population[random_member(members, edges, b, u_in_second)]
        for j in range(len(first)):
            bases[i, j] = first[j] + weight * (second[j] - first[j])
    return bases


@kernel
def add_steps(
    bases: FloatArray,
    to_midpoint: float,
    k: FloatArray,
    unit_step: FloatArray,
    uniform: FloatArray,
    normal: FloatArray,
) -> None:
    """Gaussian steps, in place, ``to_midpoint`` generations before half the budget is spent."""
    for i in range(len(bases)):
        logsig = 1 / (1 + np.exp(-to_midpoint / k[i]))  # Overflow gives 0, as it should.
        for j in range(len(unit_step)):
            xi = unit_step[j] * logsig * uniform[i, j]  # Eq. 2.2
            bases[i, j] += xi * normal[i, j]  # Eq. 2.1
