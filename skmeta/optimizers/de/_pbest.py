"""current-to-pbest/1 with an archive: what JADE and its descendants have in common."""

from abc import abstractmethod

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.optimizers._operators import gains
from skmeta.optimizers._settings import real, setting, with_settings
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._stream import Stream, below, reserve
from skmeta.optimizers.de._variation import crosses


@with_settings
class PBestDE(HostDE):
    """Subclasses say how F and CR are drawn and learnt. Equations follow Liu et al. (2015)."""

    archive_rate: float = setting(default=1.0, check=real(0))

    def setup(self) -> None:
        super().setup()
        check_size("The archive", self.archive_capacity() * self.dim)
        self.archive = np.zeros((self.archive_capacity(), self.dim))
        self.n_archived = 0

    @abstractmethod
    def draw_parameters(self, n: int) -> tuple[FloatArray, FloatArray]:
        """F and CR for each individual."""

    @abstractmethod
    def n_leaders(self, n: int) -> int | IntArray:
        """Among how many of the best individuals a leader is picked."""

    @abstractmethod
    def adapt(self, gain: FloatArray) -> None:
        """Learn from ``trial_F`` and ``trial_CR``; at least one gain is positive."""

    def leaders(self, parents: Parents) -> IntArray:
        """Each individual's leader."""
        return parents.pbest(self.n_leaders(len(self.population)))

    def leader_weight(self) -> FloatArray:
        """The factor on ``x_pbest - x_i``."""
        return self.trial_F

    def breed(self) -> FloatArray:
        self.trial_F, self.trial_CR = self.draw_parameters(len(self.population))
        parents = self.parents()
        pbest = self.leaders(parents)
        r1, r2 = parents.difference(self.n_archived)
        F_w, F, CR = self.leader_weight(), self.trial_F, self.trial_CR
        return current_to_pbest_bin(
            self.stream, self.population, self.archive, F_w, pbest, F, r1, r2, CR
        )

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        gain = gains(self.fitness, values)
        archive = self.archive[: self.archive_capacity()]
        n_beaten = _archive_beaten(self.stream, archive, self.n_archived, self.population, gain)
        if n_beaten:
            self.n_archived = min(self.n_archived + n_beaten, len(archive))
            self.adapt(gain)
        super().select(trials, values)

    def archive_capacity(self) -> int:
        """How many replaced parents are kept."""
        return round(self.archive_rate * len(self.population))

    def trim_archive(self) -> None:
        """Drop random members until the archive fits its capacity."""
        kept = min(self.n_archived, self.archive_capacity())
        _trim(self.stream, self.archive, self.n_archived, kept)
        self.n_archived = kept


@kernel
def current_to_pbest_bin(
    stream: Stream,
    population: FloatArray,
    archive: FloatArray,
    F_w: FloatArray,
    pbest: IntArray,
    F: FloatArray,
    r1: IntArray,
    r2: IntArray,
    CR: FloatArray,
) -> FloatArray:
    """Mutation, midpoint repair and crossover in one pass over memory, for speed."""
    trials, dim = np.empty_like(population), population.shape[1]
    for i in range(len(trials)):
        x_i, x_pbest, x_r1 = population[i], population[pbest[i]], population[r1[i]]
        x_r2 = population[r2[i]] if r2[i] >= 0 else archive[-1 - r2[i]]
        F_w_i, F_i, CR_i = F_w[i], F[i], CR[i]
        j_rand, first_counter = below(stream, dim), reserve(stream, dim)
        for j in range(dim):
            x = x_i[j]
            v = x + F_w_i * (x_pbest[j] - x) + F_i * (x_r1[j] - x_r2[j])  # Eq. 9
            bound = min(max(v, -1.0), 1.0)
            v = v if v == bound else (x + bound) / 2  # Eq. 10
            trials[i, j] = v if crosses(first_counter, j, j_rand, CR_i) else x  # Eq. 7
    return trials


@kernel
def _archive_beaten(
    stream: Stream, archive: FloatArray, size: int, population: FloatArray, gain: FloatArray
) -> int:
    """Add the beaten parents, over random members once full; return how many were beaten."""
    n_beaten = 0
    for i in range(len(gain)):
        if gain[i] > 0:
            if size + n_beaten < len(archive):
                _copy_row(population[i], archive[size + n_beaten])
            elif len(archive):
                _copy_row(population[i], archive[below(stream, len(archive))])
            n_beaten += 1
    return n_beaten


@kernel
def _trim(stream: Stream, archive: FloatArray, size: int, kept: int) -> None:
    for last in range(size - 1, kept - 1, -1):
        _copy_row(archive[last], archive[below(stream, last + 1)])


@kernel
def _copy_row(source: FloatArray, destination: FloatArray) -> None:
    for j in range(len(source)):
        destination[j] = source[j]
