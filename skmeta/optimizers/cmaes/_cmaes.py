"""CMA-ES with restarts."""

from skmeta._typing import FloatArray
from skmeta._validation import MAX_ARRAY_SIZE, check_size
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._settings import flag, integer, real, setting, with_settings
from skmeta.optimizers.cmaes._distribution import Distribution, default_size

# Above this, a full matrix takes longer to learn than most budgets last.
MAX_FULL_DIM = 250
# A restart's population grows only as far as leaves it this many generations.
MIN_GENERATIONS = 100


@with_settings
class CMAES(Optimizer):
    """CMA-ES with active updates and growing-population restarts (Auger and Hansen, 2005).

    It adapts the mean, step size and covariance of a normal distribution, with the rates and
    negative weights of Hansen's tutorial. It departs from the tutorial in four ways:

    - It samples through a Cholesky factor, refreshed when the matrix has moved by 1%, because an
      eigendecomposition would dominate a run on a cheap function.
    - Each restart begins at the best of a uniform sample, which honours ``x0`` and a start range.
    - Bounds are handled by smooth reflection, so that an optimum on a bound is a smooth minimum.
    - An injected point, such as one projected onto an equality, has its step length clipped.

    Parameters
    ----------
    pop_size : int, optional
        The initial population size, at least 4. By default 4 + 3 ln(dim), or the
        batch size if that is more.
    sigma : float, default=0.2
        The initial step size, as a fraction of each variable's range.
    growth : float, default=2
        By how much each restart multiplies the population, as far as the budget affords.
    tolerance : float, default=1e-12
        It restarts when its recent best values differ by less than this relative tolerance.
    diagonal : bool, optional
        Whether to learn variances alone, in time linear in the dimension. By default, above 250
        dimensions.

    See Also
    --------
    Auto : The default, which runs CMA-ES among others.

    References
    ----------
    N. Hansen, "The CMA Evolution Strategy: A Tutorial", arXiv:1604.00772.

    Examples
    --------
    >>> from scipy.optimize import rosen
    >>> from skmeta import minimize
    >>> minimize(rosen, [(-5, 5)] * 5, optimizer=CMAES(), max_evals=5000, random_state=0).fun < 1e-9
    True
    """

    pop_size: int | None = setting(default=None, check=integer(4))
    sigma: float = setting(default=0.2, check=real(0, 1, above=True))
    growth: float = setting(default=2.0, check=real(1, 100))
    tolerance: float = setting(default=1e-12, check=real(0))
    diagonal: bool | None = setting(default=None, check=flag)

    def setup(self) -> None:
        self.size = self.pop_size or max(default_size(self.dim), self._batch_size)
        self.population = self.sample(self.size)
        self.is_diagonal = self.dim > MAX_FULL_DIM if self.diagonal is None else self.diagonal
        if not self.is_diagonal:
            check_size("The covariance matrix, which diagonal=True avoids,", self.dim**2)
        self.descent: Distribution | None = None

    def propose(self) -> FloatArray:
        return self.descent.sample(self.rng) if self.descent else self.population

    def update(self, points: FloatArray, values: FloatArray) -> None:
        self.population = points
        if self.descent is None:
            start = points[values.argmin()]
            self.descent = Distribution(start, 2 * self.sigma, self.size, self.is_diagonal)
            return
        self.descent.learn(points, values)
        if self.descent.has_converged(self.tolerance):
            self.restart()

    def restart(self) -> None:
        """Begin anew with a larger population, as far as the budget and memory allow."""
        left = self.max_evals - self.nfev
        affordable = min(left // MIN_GENERATIONS, MAX_ARRAY_SIZE // (10 * self.dim))
        self.size = max(self.size, min(round(self.growth * self.size), affordable))
        self.population, self.descent = self.sample(self.size), None
