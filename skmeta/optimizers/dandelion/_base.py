"""The skeleton of the dandelions. Equations are those of Han, Zhu and Zhou (2022), section III."""

import math
from abc import abstractmethod

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.optimizers._operators import repair_redraw
from skmeta.optimizers._population import PopulationOptimizer
from skmeta.optimizers._settings import integer, real, setting, with_settings
from skmeta.optimizers.dandelion._seeds import choose_coordinates, mutate, scatter, seed_counts

# The width of the cube: the first radius, and the largest.
WIDTH = 2.0
# The paper takes its settings from Li et al. (2017), whose table was not available. These, and the
# population sizes, were fitted to its published results.
MAX_SEEDS, N_MUTANTS = 100, 2
GROWTH, SHRINKAGE = 1.05, 0.95
SEED_RATIO = 10  # max_seeds over min_seeds
# The paper's smallest budget is 150,000. Below it, fewer seeds keep the number of generations.
EVALS_PER_SEED = 150_000 // MAX_SEEDS
# A run shorter than this many generations raises the default factors of Eq. 3 to a power.
ENOUGH_GENERATIONS = 200


@with_settings
class Dandelions(PopulationOptimizer):
    """A few dandelions scatter seeds within their radii. Subclasses say who survives.

    In a run, ``most``, ``fewest``, ``z``, ``grow`` and ``shrink`` are the five settings after
    ``pop_size``, with their defaults filled in.
    """

    pop_size: int | None = setting(default=None, check=integer(2))
    max_seeds: int | None = setting(default=None, check=integer(1))
    min_seeds: int | None = setting(default=None, check=integer(1))
    n_mutants: int | None = setting(default=None, check=integer(0))
    growth: float | None = setting(default=None, check=real(1))
    shrinkage: float | None = setting(default=None, check=real(0, 1, above=True))

    def paper_size(self) -> int:
        return 5

    def affordable_size(self, paper_size: int, smallest: int = 2) -> int:
        # Five dandelions from 10,000 evaluations on, where other families reach their full size.
        return max(smallest, min(paper_size, math.isqrt(self.max_evals) // 20))

    def setup(self) -> None:
        super().setup()
        n = self.initial_size
        affordable = max(3, min(MAX_SEEDS, self.max_evals // EVALS_PER_SEED), self.min_seeds or 0)
        self.most = self.max_seeds or affordable
        self.fewest = self.min_seeds or math.ceil(self.most / SEED_RATIO)
        if self.fewest > self.most:
            raise ValueError(
                f"{type(self).__name__}'s min_seeds must be at most max_seeds, {self.most}; "
                f"got {self.min_seeds}."
            )
        if self.n_mutants is None:
            self.z = min(N_MUTANTS, math.ceil(self.most / SEED_RATIO))
        else:
            self.z = self.n_mutants
        check_size("A generation of seeds", (n * self.most + self.z) * self.dim)

        generations = self.max_evals / (n * (self.most + self.fewest) / 2 + self.z)
        exponent = max(1, ENOUGH_GENERATIONS / max(generations, 1))
        self.grow = self.growth or GROWTH**exponent
        self.shrink = self.shrinkage or SHRINKAGE**exponent
        self.best_radius = WIDTH
        self.radii: FloatArray = np.full(n, WIDTH)

    def dispersal_radii(self) -> FloatArray:
        """The radius within which each dandelion scatters its seeds."""
        radii = self.radii.copy()
        radii[self.fitness.argmin()] = self.best_radius
        return radii

    def breed(self) -> FloatArray:
        counts = seed_counts(self.fitness, self.fewest, self.most)
        families = np.arange(len(counts)).repeat(counts)
        self.parents = np.concatenate([families, np.full(self.z, self.fitness.argmin())])
        seeds = self.population.take(self.parents, axis=0)
        chosen = choose_coordinates(self.rng, *seeds.shape)
        n = len(families)
        radius = self.dispersal_radii()[families]
        scatter(seeds[:n], radius, chosen[:n], self.rng.random((n, self.dim)))
        mutate(seeds[n:], chosen[n:], self.rng.standard_normal((self.z, self.dim, 2)))
        repair_redraw(self.rng, seeds)
        return seeds

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        self.last_fitness = self.fitness.copy()
        self.survive(trials, values)
        self.adapt_radii()

    @abstractmethod
    def survive(self, seeds: FloatArray, values: FloatArray) -> None:
        """Choose the next dandelions. ``parents`` holds each seed's dandelion."""

    def adapt_radii(self) -> None:
        """Renew the radii, once the survivors are chosen."""
        best = self.fitness.argmin()
        factor = self.grow if self.fitness[best] < self.last_fitness.min() else self.shrink
        self.best_radius = min(self.best_radius * factor, WIDTH)  # Eq. 3
        norms = np.abs(self.population).max(axis=1)
        radii = (1 - self.spent) * self.radii + (norms[best] - norms)  # Eqs. 5 and 6
        self.radii = radii.clip(-WIDTH, WIDTH)
