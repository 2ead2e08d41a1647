"""Classic differential evolution."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._settings import one_of, probability, real, setting, with_settings
from skmeta.optimizers.de._base import HostDE
from skmeta.optimizers.de._variation import STRATEGIES


@with_settings
class DE(HostDE):
    """Differential evolution with binomial crossover (Storn and Price, 1997).

    Parameters
    ----------
    pop_size : int, optional
        At least 4. By default 100, or fewer on a small budget.
    agm : bool, default=False
        Whether to choose parents by the adaptive guiding mechanism of `DEAGM`.
    agm_rate : float, default=10
        With ``agm=True``, how fast the set of elite parents shrinks; see `DEAGM`.
    strategy : str, default="rand/1"
        ``"rand/1"``, ``"rand/2"``, ``"best/1"``, ``"best/2"``, ``"current-to-best/1"`` or
        ``"rand-to-best/1"``.
    F : float, default=0.5
        Scale of the difference vectors, in (0, 2].
    CR : float, default=0.9
        Probability that a coordinate comes from the mutant.

    See Also
    --------
    JDE, JADE : Learn F and CR during the run.

    References
    ----------
    Storn and Price, "Differential evolution: a simple and efficient heuristic for global
    optimization over continuous spaces", Journal of Global Optimization 11(4), 1997.

    Examples
    --------
    >>> from skmeta import minimize
    >>> de = DE(strategy="best/2", pop_size=20)
    >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, optimizer=de, random_state=0).fun < 1e-9
    True
    """

    strategy: str = setting(default="rand/1", check=one_of(STRATEGIES))
    F: float = setting(default=0.5, check=real(0, 2, above=True))
    CR: float = setting(default=0.9, check=probability)

    def breed(self) -> FloatArray:
        n = len(self.population)
        return self.vary(STRATEGIES[self.strategy], np.full(n, self.F), np.full(n, self.CR))
