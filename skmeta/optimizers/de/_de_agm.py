"""DE-AGM. Equations are those of Cai et al. (2019)."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._settings import one_of, probability, real, setting, with_settings
from skmeta.optimizers.de._base import BaseDE
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._variation import current_to_best_1, rand_1, rand_to_best_1

# The classic formulas, over guided parents.
GUIDED_STRATEGIES = {
    "IEG/1": rand_1,  # Eq. 16
    "current-to-IEG/1": current_to_best_1,  # Eq. 17
    "rand-to-IEG/1": rand_to_best_1,  # Eq. 18
}


@with_settings
class DEAGM(BaseDE):
    """Differential evolution with an adaptive guiding mechanism (Cai et al., 2019).

    Each individual draws its parents from its own elite group (IEG), which is small for a good
    individual and large for a poor one. The groups come from a team of the best individuals, which
    shrinks during the run. The other variants of differential evolution, except `ADDE` and
    `LSRTDE`, use the same mechanism with ``agm=True``.

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    strategy : str, default="IEG/1"
        ``"IEG/1"``, ``"current-to-IEG/1"`` or ``"rand-to-IEG/1"``.
    F : float, default=0.5
        Scale of the difference vectors, in (0, 2].
    CR : float, default=0.9
        Probability that a coordinate comes from the mutant.
    agm_rate : float, default=10
        The paper's r. The team is the whole population, then its best half, its best third and so
        on, in this many steps.

    See Also
    --------
    DE : The same formulas over random parents.

    References
    ----------
    Cai, Shao, Zhou, Fu, Zhang and Tian, "Differential evolution with adaptive guiding mechanism
    based on heuristic rules", IEEE Access, 2019. doi:10.1109/ACCESS.2019.2914963

    Examples
    --------
    >>> from skmeta import minimize
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=DEAGM(), random_state=0).fun < 1e-9
    True
    """

    strategy: str = setting(default="IEG/1", check=one_of(GUIDED_STRATEGIES))
    F: float = setting(default=0.5, check=real(0, 2, above=True))
    CR: float = setting(default=0.9, check=probability)
    agm_rate: float = setting(default=10.0, check=real(0))

    def parents(self) -> Parents:
        return self.guided_parents(self.agm_rate)

    def breed(self) -> FloatArray:
        n = len(self.population)
        return self.vary(GUIDED_STRATEGIES[self.strategy], np.full(n, self.F), np.full(n, self.CR))
