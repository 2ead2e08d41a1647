"""The skeleton that every brain storm optimizer shares."""

from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.optimizers._operators import replace
from skmeta.optimizers._population import PopulationOptimizer
from skmeta.optimizers._settings import integer, setting, with_settings
from skmeta.optimizers.brainstorm._clusters import Clusters, group, k_means

N_CLUSTERS = 5  # Yu (2019).
# A small population gets fewer clusters, so that each has about this many members.
MIN_MEAN_SIZE = 4


@with_settings
class BrainStorm(PopulationOptimizer):
    """Clusters the population and breeds a trial for each individual, which it must beat."""

    n_clusters: int | None = setting(default=None, check=integer(2))

    def setup(self) -> None:
        super().setup()
        n = self.initial_size
        self.n_centres = self.n_clusters or max(2, min(N_CLUSTERS, n // MIN_MEAN_SIZE))
        if self.n_centres > n:
            raise ValueError(
                f"{type(self).__name__}'s n_clusters must be at most the population size, {n}; "
                f"got {self.n_clusters}. Lower it, or raise pop_size."
            )
        check_size("pop_size times n_clusters", n * self.n_centres)

    def random_individuals(self) -> FloatArray:
        """A different individual for each cluster to start from."""
        return self.population[self.rng.permutation(self.initial_size)[: self.n_centres]]

    def cluster(self, start: FloatArray) -> Clusters:
        """Group the population by k-means, from the means ``start``."""
        return Clusters(*group(k_means(self.population, start), self.fitness, self.n_centres))

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        replace(self.population, self.fitness, trials, values, values < self.fitness)
