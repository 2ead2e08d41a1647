"""Explicit spellings for a range of numbers and for a set of categories."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skmeta._typing import FloatArray, Seed
from skmeta._validation import ArgumentTypeError, check_bool, check_int, check_real

# Beyond this, a float no longer tells neighbouring cells apart.
_LARGEST_INTEGER = 2**48


@dataclass(frozen=True)
class Real:
    """A real parameter in the closed interval [low, high].

    Parameters
    ----------
    low, high : float
        The bounds, with ``low < high``.
    log : bool, default=False
        Search on a logarithmic scale (log-uniform). Needs ``low > 0``.

    Examples
    --------
    >>> from skmeta.search import Real
    >>> 1e-3 <= Real(1e-3, 1e3, log=True).rvs(random_state=0) <= 1e3
    True
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        log = check_bool("log", self.log)
        low = check_real("low", self.low, 0 if log else -np.inf, above=True)
        check_real("high", self.high, low, above=True)

    def rvs(self, size: int | None = None, random_state: Seed = None) -> Any:
        """Draw one value, or ``size`` of them, so that scikit-learn's searches take it too."""
        return _draw(self, size, random_state)

    def _quantile(self, u: ArrayLike) -> FloatArray:
        return np.clip(_stretch(u, self.low, self.high, self.log), self.low, self.high)

    def _cdf(self, x: ArrayLike) -> FloatArray:
        return _shrink(x, self.low, self.high, self.log)


@dataclass(frozen=True)
class Integer:
    """An integer parameter in the closed interval [low, high].

    Parameters
    ----------
    low, high : int
        The bounds, with ``low <= high``.
    log : bool, default=False
        Search on a logarithmic scale (log-uniform). Needs ``low >= 1``.

    Examples
    --------
    >>> from skmeta.search import Integer
    >>> sorted(set(Integer(1, 3).rvs(100, random_state=0).tolist()))
    [1, 2, 3]
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        log = check_bool("log", self.log)
        low = check_int("low", self.low, 1 if log else -_LARGEST_INTEGER, _LARGEST_INTEGER)
        check_int("high", self.high, low, _LARGEST_INTEGER)

    def rvs(self, size: int | None = None, random_state: Seed = None) -> Any:
        """Draw one value, or ``size`` of them, so that scikit-learn's searches take it too."""
        return _draw(self, size, random_state)

    # Each integer owns the half unit on either side, so the ends are no rarer than the rest.
    def _quantile(self, u: ArrayLike) -> Any:
        x = _stretch(u, self.low - 0.5, self.high + 0.5, self.log)
        return np.clip(np.rint(x), self.low, self.high).astype(np.int64)

    def _cdf(self, x: ArrayLike) -> FloatArray:
        return _shrink(np.add(x, 0.5), self.low - 0.5, self.high + 0.5, self.log)


@dataclass(frozen=True)
class Categorical:
    """A choice between objects of any kind, in no order.

    A plain list means the same, except that a list of numbers is searched in order of size.

    Parameters
    ----------
    choices : sequence
        The objects. The estimator receives one of them as it is.

    Examples
    --------
    >>> from skmeta.search import Categorical
    >>> Categorical([(4,), (4, 2)]).rvs(random_state=0)
    (4, 2)
    """

    choices: Iterable[Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "choices", as_choices("choices", self.choices))

    def rvs(self, size: int | None = None, random_state: Seed = None) -> Any:
        """Draw one choice, or ``size`` of them, so that scikit-learn's searches take it too."""
        choices = tuple(self.choices)
        drawn = Integer(0, len(choices) - 1).rvs(size, random_state)
        return choices[drawn] if size is None else [choices[i] for i in drawn]


def as_choices(name: str, choices: Any) -> tuple[Any, ...]:
    """Refuse what only looks like a list: a string, or a set, whose order changes between runs."""
    if isinstance(choices, str | bytes | Set | Mapping) or not isinstance(choices, Iterable):
        raise ArgumentTypeError(
            f"{name} must be a list of choices, such as [{choices!r}]; got {choices!r}."
        )
    if not (choices := tuple(choices)):
        raise ValueError(f"{name} must hold at least one choice; got none.")
    return choices


def _stretch(u: ArrayLike, low: float, high: float, log: bool) -> FloatArray:
    u = np.asarray(u, dtype=float)
    return low ** (1 - u) * high**u if log else low * (1 - u) + high * u


def _shrink(x: ArrayLike, low: float, high: float, log: bool) -> FloatArray:
    x = np.asarray(x, dtype=float)
    if log:
        x, low, high = np.log(x), np.log(low), np.log(high)
    return (x - low) / (high - low)


def _draw(dimension: Real | Integer, size: int | None, random_state: Seed) -> Any:
    # scikit-learn passes a RandomState, which default_rng takes only from NumPy 2.2 on.
    if isinstance(random_state, np.random.RandomState):
        u = random_state.random_sample(size)
    else:
        u = np.random.default_rng(random_state).random(size)
    values = dimension._quantile(u)
    return values.item() if size is None else values
