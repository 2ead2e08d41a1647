"""One parameter as a coordinate in [0, 1], on which equal lengths are equally probable.

A *code* stands for a value: it is the number itself, or the index of a choice. Codes are plain
JSON, so a journal can hold them.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from numbers import Real as Number
from typing import Any, TypeAlias

import numpy as np

from skmeta._typing import FloatArray
from skmeta.spaces._dimensions import Categorical, Integer, Real, as_choices

# Text that is equal for objects that are, such as two unfitted estimators with equal parameters.
Digest: TypeAlias = Callable[[Any], str]

# A sample never lands on the very end of a distribution, which may be infinite or invalid.
_TAIL = 1e-6
# An object that only has `rvs` is known by a sample of this size.
_N_DRAWS = 2_000
# Numbers this close, relatively, differ by rounding alone: 0.3 and np.arange(0.1, 1, 0.1)[2].
_ROUNDING, _ROUNDING_FLOAT32 = 1e-12, 1e-6


class Continuous:
    """A range of real numbers, given by its quantile function and the inverse of that."""

    ordered = True

    def __init__(self, quantile: Callable, cdf: Callable, tail: float = 0) -> None:
        self._quantile, self._cdf, self._tail = quantile, cdf, tail
        self.size = math.inf

    def code(self, u: float) -> float:
        return float(self._quantile(min(max(u, self._tail), 1 - self._tail)))

    def value(self, code: Any) -> Any:
        return code

    def numbers(self, u: FloatArray) -> FloatArray:
        """The values at many coordinates."""
        return np.asarray(self._quantile(np.clip(u, self._tail, 1 - self._tail)), float)

    def encode(self, value: Any) -> float | None:
        """The code of a value, or None if the axis does not hold it."""
        if not is_number(value):
            return None
        inside = float(np.clip(value, *self._quantile(np.array([0.0, 1.0]))))
        return inside if math.isclose(inside, value, rel_tol=_ROUNDING) else None

    def nearest(self, value: Any) -> float | None:
        """The code of the closest value, or None if ``value`` is of another kind."""
        return float(np.clip(value, self.code(0), self.code(1))) if is_number(value) else None

    def record(self, code: Any) -> Any:
        """JSON that stands for the value on any axis."""
        return self.value(code)

    def restore(self, record: Any) -> Any:
        """The code of exactly the recorded value, or None if the axis does not hold it."""
        code = self.encode(record)
        return code if code is not None and token(self.record(code)) == token(record) else None

    def coordinate(self, code: Any) -> Any:
        return self._cdf(code)

    def snap(self, u: FloatArray) -> FloatArray:
        """Move coordinates to the middle of their cell, so that one value has one place."""
        return u

    def codes(self) -> Iterable[float]:
        """Every code, where they can be listed."""
        return ()


class Discrete(Continuous):
    """A range of integers, each with a cell as wide as its probability."""

    def __init__(self, quantile: Callable, cdf: Callable, tail: float = 0) -> None:
        super().__init__(quantile, cdf, tail)
        self.size = self.code(1) - self.code(0) + 1

    def code(self, u: float) -> int:
        return int(super().code(u))

    def encode(self, value: Any) -> int | None:
        held = is_number(value) and isinstance(value, Integral)
        return int(value) if held and self.code(0) <= value <= self.code(1) else None

    def nearest(self, value: Any) -> int | None:
        # A float is no count: max_features=1.0 means all features, and 1 means one.
        if not (is_number(value) and isinstance(value, Integral)):
            return None
        return min(max(int(value), self.code(0)), self.code(1))

    def coordinate(self, code: Any) -> Any:
        return (self._cdf(code - 1) + self._cdf(code)) / 2

    def snap(self, u: FloatArray) -> FloatArray:
        return self.coordinate(self._quantile(np.clip(u, self._tail, 1 - self._tail)))

    def codes(self) -> Iterable[int]:
        every = range(self.code(0), self.code(1) + 1)
        return (code for code in every if self._cdf(code) > self._cdf(code - 1))


class Stepped(Discrete):
    """Evenly spaced numbers. A code counts the steps from ``low``."""

    def __init__(self, low: float, high: float, step: float) -> None:
        steps = Integer(0, round((high - low) / step))
        super().__init__(steps._quantile, steps._cdf)
        self._low, self._step = low, step

    def value(self, code: Any) -> Any:
        # In decimal, so that three steps of 0.1 are 0.3.
        return type(self._low)(Decimal(str(self._low)) + int(code) * Decimal(str(self._step)))

    def numbers(self, u: FloatArray) -> FloatArray:
        return self._low + self._step * super().numbers(u)

    def encode(self, value: Any) -> int | None:
        code = self.nearest(value)
        held = code is not None and math.isclose(self.value(code), value, rel_tol=_ROUNDING)
        return code if held else None

    def nearest(self, value: Any) -> int | None:
        if not is_number(value):
            return None
        return round(float(np.clip((value - self._low) / self._step, 0, self.size - 1)))


class Choices:
    """Listed objects. One that is listed twice is one choice, with a cell twice as wide."""

    def __init__(self, listed: Sequence[Any], digest: Digest, *, by_size: bool) -> None:
        tokens = [token(value) for value in listed]
        counts = Counter(tokens)
        self.listed, self._digest = listed, digest
        self._values = list(dict(zip(tokens, listed, strict=True)).values())
        self._code_of = {key: code for code, key in enumerate(counts)}
        self.size = len(counts)
        self.ordered = by_size and all(map(is_number, self._values))
        self._order = np.argsort(self._values) if self.ordered else np.arange(self.size)
        widths = np.array(list(counts.values()))[self._order] / len(listed)
        self._edges = np.cumsum(widths)[:-1]
        self._middles = (np.cumsum(widths) - widths / 2)[np.argsort(self._order)]

    def code(self, u: float) -> int:
        return int(self._order[np.searchsorted(self._edges, u)])

    def value(self, code: Any) -> Any:
        return self._values[code]

    def numbers(self, u: FloatArray) -> FloatArray:
        return self._sizes[self._order[np.searchsorted(self._edges, u)]]

    def encode(self, value: Any) -> int | None:
        if token(value) in self._code_of:
            return self._code_of[token(value)]
        # An equal object will do: SVC() for the listed SVC(), or 1 for 1.0.
        if is_number(value):
            code = self._closest(value)
            return code if code is not None and self._is_rounded(code, value) else None
        wanted = self._digest(value)
        equal = (i for i, each in enumerate(self._values) if self._digest(each) == wanted)
        return next(equal, None)

    def nearest(self, value: Any) -> int | None:
        code = self.encode(value)
        if code is None and self.ordered and is_number(value):
            return self._closest(value)
        return code

    def record(self, code: Any) -> Any:
        return self._records[code]

    def restore(self, record: Any) -> int | None:
        return self._code_of_record.get(token(record))

    def coordinate(self, code: Any) -> Any:
        return self._middles[code]

    def snap(self, u: FloatArray) -> FloatArray:
        return self._middles[self._order[np.searchsorted(self._edges, u)]]

    def codes(self) -> Iterable[int]:
        return range(self.size)

    @cached_property
    def _numbers(self) -> FloatArray:
        return np.array([value if is_number(value) else np.nan for value in self._values], float)

    @cached_property
    def _sizes(self) -> FloatArray:
        """As `_numbers`, with the sum for a tuple of numbers."""
        sizes = self._numbers.copy()
        for code, value in enumerate(self._values):
            if isinstance(value, tuple | list) and all(map(is_number, value)):
                sizes[code] = sum(value)
        return sizes

    @cached_property
    def _records(self) -> list[Any]:
        """Plain values stand for themselves, and other objects are known by their digests."""
        records: list[Any] = []
        n_alike: Counter[str] = Counter()
        for value in self._values:
            plain = value.item() if isinstance(value, np.generic) else value
            finite = isinstance(plain, float) and math.isfinite(plain)
            if finite or plain is None or type(plain) in (str, int, bool):
                records.append(plain)
            else:  # Equal objects that are listed apart stay apart.
                key = self._digest(value)
                records.append([key, n_alike[key]])
                n_alike[key] += 1
        return records

    @cached_property
    def _code_of_record(self) -> dict[Hashable, int]:
        return {token(record): code for code, record in enumerate(self._records)}

    def _closest(self, value: float) -> int | None:
        with np.errstate(invalid="ignore"):
            distances = np.abs(self._numbers - value)
        return None if np.isnan(distances).all() else int(np.nanargmin(distances))

    def _is_rounded(self, code: int, value: float) -> bool:
        """Whether a listed number is ``value`` but for rounding."""
        listed = self._values[code]
        if isinstance(listed, Integral) and isinstance(value, Integral):
            return bool(listed == value)
        single = isinstance(listed, np.float32) or isinstance(value, np.float32)
        tolerance = _ROUNDING_FLOAT32 if single else _ROUNDING
        # Steps that cross zero miss it by the rounding of their start.
        lowest = np.nanmin(self._numbers)
        around_zero = -tolerance * lowest if value == 0 and -np.inf < lowest < 0 else 0
        return math.isclose(listed, value, rel_tol=tolerance, abs_tol=around_zero)


Axis = Continuous | Choices


def make_axis(name: str, source: Any, digest: Digest) -> Axis:
    """The axis for one entry of a space. Errors call the entry ``name``."""
    if _inherits(source, "optuna", "BaseDistribution"):
        source = _from_optuna(source)
    if isinstance(source, Stepped):
        return source
    if isinstance(source, Real):
        return Continuous(source._quantile, source._cdf)
    if isinstance(source, Integer):
        return Discrete(source._quantile, source._cdf)
    if isinstance(source, Categorical):
        return Choices(tuple(source.choices), digest, by_size=False)
    if hasattr(source, "icdf") and hasattr(source, "cdf"):  # SciPy's random variables
        if _checked_quantiles(name, source.icdf).ndim > 1:
            return _sample(lambda stream: source.sample(rng=stream.randint(2**31)), digest)
        # The continuous ones have a pmf too.
        kind = Discrete if _inherits(source, "scipy", "DiscreteDistribution") else Continuous
        return kind(source.icdf, source.cdf, _TAIL)
    if hasattr(source, "ppf") and hasattr(source, "cdf"):  # SciPy's frozen distributions
        quantiles = _checked_quantiles(name, source.ppf)
        if quantiles.ndim == 1 and not hasattr(source, "pmf"):
            return Continuous(source.ppf, source.cdf, _TAIL)
        # A table of values, from rv_discrete(values=...), need not hold integers.
        is_table = hasattr(getattr(source, "dist", source), "xk")
        if quantiles.ndim == 1 and not is_table and (quantiles % 1 == 0).all():
            return Discrete(source.ppf, source.cdf, _TAIL)
    if hasattr(source, "rvs"):
        return _sample(lambda stream: source.rvs(random_state=stream), digest)
    return Choices(as_choices(name, source), digest, by_size=True)


def _sample(draw: Callable[[np.random.RandomState], Any], digest: Digest) -> Choices:
    """A fixed seed makes the sample a property of the object, the same in a resumed search."""
    stream = np.random.RandomState(0)
    return Choices([draw(stream) for _ in range(_N_DRAWS)], digest, by_size=True)


def _from_optuna(source: Any) -> Any:
    if hasattr(source, "choices"):
        return Categorical(source.choices)
    if source.single():
        return [source.low]
    if source.step is None:
        return Real(source.low, source.high, log=source.log)
    if source.step == 1 and isinstance(source.low, int):
        return Integer(source.low, source.high, log=source.log)
    return Stepped(source.low, source.high, source.step)


def _inherits(source: Any, package: str, class_name: str) -> bool:
    """As isinstance, for a class that is private or whose package may not be installed."""
    return any(
        base.__name__ == class_name and base.__module__.partition(".")[0] == package
        for base in type(source).__mro__
    )


def _checked_quantiles(name: str, quantile: Callable) -> FloatArray:
    """Some quantiles, a row each. A distribution whose arguments are arrays gives arrays."""
    shares = np.linspace(_TAIL, 1 - _TAIL, 9)
    quantiles = quantile(shares.reshape(-1, *[1] * np.ndim(quantile(0.5))))
    if not np.isfinite(quantiles).all():
        raise ValueError(f"{name} has no finite quantiles; check the distribution's arguments.")
    return quantiles


def token(value: Any) -> Hashable:
    """Equal for values that set a parameter alike. 1, 1.0 and True do not: see max_features."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, tuple | list):
        return type(value), tuple(map(token, value))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, dict):
        return dict, frozenset(map(token, value.items()))
    return id(value)


def is_number(value: Any) -> bool:
    """Whether it has a place in an order by size."""
    return isinstance(value, Number) and not isinstance(value, bool) and not math.isnan(value)
