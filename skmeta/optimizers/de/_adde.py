"""ADDE. Equations are those of Sung, Zhao and Zhang (2022)."""

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers._operators import draw_others, random_below, repair_midpoint
from skmeta.optimizers._settings import probability, real, setting, with_settings
from skmeta.optimizers.de._base import BaseDE
from skmeta.optimizers.de._variation import add_difference, cross


@with_settings
class ADDE(BaseDE):
    """Adaptive dimension differential evolution (Sung, Zhao and Zhang, 2022).

    Each individual moves toward a random better one. Good individuals mostly move in one
    coordinate, as in the artificial bee colony algorithm, and poor ones mostly in many.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    F : float, default=0.5
        Scale of the difference vectors, in (0, 2].
    CR : float, default=0.9
        Probability that a coordinate comes from the mutant.
    lambda_max : float, default=1
        In a one-coordinate move, the largest weight of the difference from a random individual.
    beta_max : float, default=1.5
        In such a move, the largest weight of the difference from the better individual.

    See Also
    --------
    DEAGM : Also chooses leaders by rank.

    References
    ----------
    Sung, Zhao and Zhang, "An adaptive dimension differential evolution algorithm based on ranking
    scheme for global optimization", PeerJ Computer Science, 2022. doi:10.7717/peerj-cs.1007

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=ADDE(), random_state=0).fun < 1e-9
    True
    """

    F: float = setting(default=0.5, check=real(0, 2, above=True))
    CR: float = setting(default=0.9, check=probability)
    lambda_max: float = setting(default=1.0, check=real(0, 2))
    beta_max: float = setting(default=1.5, check=real(0, 2))

    def breed(self) -> FloatArray:
        n = len(self.population)
        parents = self.parents()
        guides = parents.take(parents.pbest(parents.ranks))  # The best is its own guide.
        r2, r3 = parents.difference()
        trials = self.population.take(guides, axis=0)
        add_difference(trials, np.full(n, self.F), self.population, r2, r3)  # Eq. 3
        cross(self.stream, trials, self.population, np.full(n, self.CR))  # Eq. 6
        p_many_coordinates = (parents.ranks + 1) / n
        (movers,) = (self.rng.random(n) > p_many_coordinates).nonzero()  # Eqs. 4 and 5
        trials[movers] = self.move_one_coordinate(movers, guides[movers])
        repair_midpoint(trials, self.population)
        return trials

    def move_one_coordinate(self, movers: IntArray, guides: IntArray) -> FloatArray:
        """``x_ij + lambda (x_ij - x_kj) + beta (x_guide,j - x_ij)`` for one random j (Eq. 2)."""
        x, n = self.population, len(movers)
        j, k = random_below(self.rng, self.dim, n), draw_others(self.rng, len(x), movers)
        lambda_ = self.rng.uniform(-self.lambda_max, self.lambda_max, n)
        beta = self.rng.uniform(0, self.beta_max, n)
        moved, own = x.take(movers, axis=0), x[movers, j]
        moved[np.arange(n), j] = own + lambda_ * (own - x[k, j]) + beta * (x[guides, j] - own)
        return moved
