"""CBSO. Equations are those of Yu (2019), chapter 3."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._operators import random_below
from skmeta.optimizers._settings import flag, integer, probability, setting, with_settings
from skmeta.optimizers.brainstorm._bso import BSO
from skmeta.optimizers.brainstorm._chaos import advance, first_states

# The thesis gives the chaotic search no end. See docs/benchmarks/papers.md for this choice.
DEFAULT_SPELL = 1


@with_settings
class CBSO(BSO):
    """Chaotic brain storm optimization (Yu, 2019).

    BSO, except that while the best value stalls, trials move along the line through their base
    point and a centre, with step lengths from twelve chaotic maps.

    Parameters
    ----------
    pop_size, n_clusters, step_scale, k
        As in `BSO`.
    p_replace, p_one_cluster, p_one_centre, p_two_centres
        As in `BSO`.
    write_back : bool, default=True
        Whether each centre keeps its place, even against a better trial.
    patience : int, default=50
        Generations without an improvement before the chaotic search starts.
    spell : int, optional
        Maximum generations of chaotic search without an improvement. BSO's steps then resume.
        By default 1.
    offset : float, default=0.3
        Subtracted from the chaotic number. Under 0.5, it favours moves away from the centre.

    See Also
    --------
    BSO : The algorithm that it extends.

    References
    ----------
    Yu, "Improved brain storm optimization algorithms for optimization problems", doctoral thesis,
    University of Toyama, 2019, chapter 3.

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=CBSO(), random_state=0).fun < 1e-5
    True
    """

    write_back: bool = setting(default=True, check=flag)
    patience: int = setting(default=50, check=integer(0))
    spell: int | None = setting(default=None, check=integer(1))
    offset: float = setting(default=0.3, check=probability)

    revision = 2  # In revision 1 the default spell was 50.

    def setup(self) -> None:
        super().setup()
        self.chaos = first_states()
        self.stalled = 0

    def step(self, bases: FloatArray, centres: FloatArray) -> FloatArray:
        if self.stalled < self.patience:
            return super().step(bases, centres)
        z = np.array(self.chaos)[random_below(self.rng, len(self.chaos), len(bases))]
        step_length = bases - centres.take(self.clusters.labels, axis=0)  # Eq. 3.14
        return bases + (z[:, None] - self.offset) * step_length  # Eq. 3.13

    def select(self, trials: FloatArray, values: FloatArray) -> None:
        best = self.fitness.min()
        super().select(trials, values)
        self.stalled = 0 if self.fitness.min() < best else self.stalled + 1
        # Chaotic moves stay in the span of the population, so an endless spell can be a trap.
        self.stalled %= self.patience + (self.spell or DEFAULT_SPELL)
        self.chaos = advance(self.rng, self.chaos)
