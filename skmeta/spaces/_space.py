"""The search space as a cube: points in, distinct candidates out."""

import math
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import ArgumentTypeError, check_choice
from skmeta.spaces._axes import Axis, Choices, Digest, make_axis, token

# A repeated candidate moves to a new one as close by as these steps find.
_STEPS = np.repeat([0.02, 0.05, 0.1, 0.2, 0.4, 0.8], 3)
# Checks before the first fit look at this many of a parameter's categories.
_MAX_VARIANTS = 100


@dataclass(frozen=True)
class Candidate:
    """One setting of the parameters. Two are equal when they set the estimator alike."""

    key: Hashable
    alternative: int = field(compare=False)
    codes: dict[str, Any] = field(compare=False)
    params: dict[str, Any] = field(compare=False)


class Space:
    """A dict of ranges and choices, or a list of such alternatives, as the cube [-1, 1]^dim.

    Every parameter of every alternative has a coordinate of its own, unless it has one value
    only. If there are several alternatives, the first coordinate picks one.

    Errors call the distributions ``argument``. Without a ``digest``, a listed object equals only
    itself, and its `record` is good only in this process.
    """

    def __init__(
        self,
        distributions: Any,
        *,
        argument: str = "param_distributions",
        digest: Digest = lambda value: str(token(value)),
    ) -> None:
        self._argument = argument
        self.alternatives = [
            {
                name: make_axis(f"{argument}[{name!r}]", sources[name], digest)
                for name in sorted(sources)
            }
            for sources in _as_dicts(argument, distributions)
        ]
        if not self.alternatives:
            raise ValueError(f"{argument} must hold at least one dict; got none.")
        self._picker = Choices(range(len(self.alternatives)), digest, by_size=False)
        varied = [
            (alternative, name)
            for alternative, axes in enumerate(self.alternatives)
            for name, axis in axes.items()
            if axis.size > 1
        ]
        self._picked = self._picker.size > 1 or not varied
        self._columns = {place: j for j, place in enumerate(varied, start=self._picked)}
        # Each coordinate's alternative and parameter; None for the one that picks an alternative.
        self.columns: list[tuple[int, str] | None] = [None, *varied] if self._picked else [*varied]
        ordered = [self.alternatives[alternative][name].ordered for alternative, name in varied]
        self.unordered = ~np.array([False] * self._picked + ordered)
        self.dim = len(self.unordered)
        # An upper bound, since alternatives may overlap.
        self.size = sum(
            math.prod(float(axis.size) for axis in axes.values()) for axes in self.alternatives
        )
        self._sweep = self._every_candidate()

    def candidate(self, alternative: int, codes: dict[str, Any]) -> Candidate:
        axes = self.alternatives[alternative]
        params = {name: axis.value(codes[name]) for name, axis in axes.items()}
        return Candidate(token(params), alternative, codes, params)

    def decode(self, point: FloatArray) -> Candidate:
        u = (point + 1) / 2
        alternative = self._picker.code(u[0])
        codes = {
            name: axis.code(u[self._columns.get((alternative, name), 0)])
            for name, axis in self.alternatives[alternative].items()
        }
        return self.candidate(alternative, codes)

    def move(self, point: FloatArray, candidate: Candidate) -> FloatArray:
        """The candidate's place in the cube, with ``point`` for the coordinates it leaves free."""
        return point if self.decode(point) == candidate else self._place(candidate, point.copy())

    def locate(self, candidate: Candidate) -> FloatArray:
        """The candidate's place in the cube, with 0 for the coordinates it leaves free."""
        return self._place(candidate, np.zeros(self.dim))

    def snap(self, points: FloatArray) -> FloatArray:
        """Points that are equal where their candidates are, with NaN for inactive parameters."""
        u = (points + 1) / 2
        snapped = np.full_like(u, np.nan)
        picks = self._picker.snap(u[:, 0])
        snapped[:, 0] = picks if self._picked else np.nan
        for (alternative, name), j in self._columns.items():
            active = picks == self._picker.coordinate(alternative)
            snapped[active, j] = self.alternatives[alternative][name].snap(u[active, j])
        return 2 * snapped - 1

    def values(self, points: FloatArray, name: str) -> FloatArray:
        """A parameter's number at each point, or NaN. A tuple of layer sizes gives their sum."""
        u = (points + 1) / 2
        values, picks = np.full(len(u), np.nan), self._picker.numbers(u[:, 0])
        for alternative, axes in enumerate(self.alternatives):
            if name in axes:
                active, j = picks == alternative, self._columns.get((alternative, name), 0)
                values[active] = axes[name].numbers(u[active, j])
        return values

    def unseen_near(
        self, point: FloatArray, seen: Container[Candidate], rng: np.random.Generator
    ) -> Candidate | None:
        """The point's candidate or, if that was seen, a new one. None if none is left."""
        if (candidate := self.decode(point)) not in seen:
            return candidate
        for step in _STEPS:
            moved = np.clip(point + step * rng.standard_normal(self.dim), -1, 1)
            if (candidate := self.decode(moved)) not in seen:
                return candidate
        for drawn in rng.uniform(-1, 1, (len(_STEPS), self.dim)):
            if (candidate := self.decode(drawn)) not in seen:
                return candidate
        return next((candidate for candidate in self._sweep if candidate not in seen), None)

    def initial_candidates(
        self, initial_params: Any, current: Mapping[str, Any]
    ) -> list[Candidate]:
        """The user's settings, completed from ``current`` ones or the middle of a range."""
        if initial_params is None:
            return []
        return [
            self.complete(each, current) for each in _as_dicts("initial_params", initial_params)
        ]

    def middles(self) -> Iterator[Candidate]:
        """One candidate of each alternative."""
        for alternative, axes in enumerate(self.alternatives):
            yield self.candidate(alternative, {name: axis.code(0.5) for name, axis in axes.items()})

    def variants(self) -> Iterator[Candidate]:
        """The `middles`, and each again with one category changed, so that every kind shows."""
        for middle in self.middles():
            yield middle
            for name, axis in self.alternatives[middle.alternative].items():
                if not axis.ordered:
                    for code in islice(axis.codes(), _MAX_VARIANTS):
                        if code != middle.codes[name]:
                            yield self.candidate(middle.alternative, middle.codes | {name: code})

    def nearest(self, current: Mapping[str, Any], alternative: int | None = None) -> Candidate:
        """The estimator's ``current`` parameters, clipped into the ranges; else a range's middle.

        By default the alternative is the one that holds the greatest share of them. Where it
        puts another estimator in a step, that estimator's parameters count.
        """
        if alternative is None:
            shares = [_share_held(axes, current) for axes in self.alternatives]
            alternative = int(np.argmax(shares))
        current, codes = dict(current), {}
        for name, axis in self.alternatives[alternative].items():  # A step before its settings
            code = axis.nearest(current[name]) if name in current else None
            codes[name] = axis.code(0.5) if code is None else code
            step = axis.value(codes[name])
            if hasattr(step, "get_params") and not isinstance(step, type):
                current |= {f"{name}__{key}": value for key, value in step.get_params().items()}
        return self.candidate(alternative, codes)

    def record(self, candidate: Candidate) -> dict[str, Any]:
        """The candidate's values as JSON, which means the same in a wider or narrower space."""
        axes = self.alternatives[candidate.alternative]
        return {name: axis.record(candidate.codes[name]) for name, axis in axes.items()}

    def restore(self, record: Mapping[str, Any]) -> Candidate | None:
        """The candidate that sets exactly the recorded values, or None if the space has none."""
        for alternative, axes in enumerate(self.alternatives):
            if axes.keys() == record.keys():
                codes = {name: axis.restore(record[name]) for name, axis in axes.items()}
                if None not in codes.values():
                    return self.candidate(alternative, codes)
        return None

    def complete(
        self,
        params: Mapping[str, Any],
        current: Mapping[str, Any],
        argument: str = "initial_params",
    ) -> Candidate:
        """The candidate with these values; for the rest, ``current`` ones or a range's middle."""
        names = sorted({name for axes in self.alternatives for name in axes})
        for name in params:
            check_choice(f"A name in {argument}", name, names)
        # Of the alternatives that hold the values, the one with the fewest other parameters.
        for i, axes in sorted(enumerate(self.alternatives), key=lambda pair: len(pair[1])):
            codes = {name: axes[name].encode(params[name]) for name in params if name in axes}
            if len(codes) < len(params) or None in codes.values():
                continue
            for name in axes.keys() - params.keys():
                code = axes[name].encode(current[name]) if name in current else None
                codes[name] = axes[name].code(0.5) if code is None else code
            return self.candidate(i, codes)
        raise ValueError(
            f"{argument} must lie in {self._argument}; got {params!r}. "
            "Widen the space, or add these values to it as one more dict."
        )

    def _place(self, candidate: Candidate, point: FloatArray) -> FloatArray:
        point[0] = 2 * self._picker.coordinate(candidate.alternative) - 1 if self._picked else 0
        for name, axis in self.alternatives[candidate.alternative].items():
            if (j := self._columns.get((candidate.alternative, name))) is not None:
                point[j] = 2 * axis.coordinate(candidate.codes[name]) - 1
        return point.clip(-1, 1)

    def _every_candidate(self) -> Iterator[Candidate]:
        for alternative, axes in enumerate(self.alternatives):
            if all(axis.size < np.inf for axis in axes.values()):
                for codes in _product(list(axes.items())):
                    yield self.candidate(alternative, codes)


def _share_held(axes: Mapping[str, Axis], current: Mapping[str, Any]) -> float:
    held = [
        name in current and axis.encode(current[name]) is not None for name, axis in axes.items()
    ]
    return float(np.mean(held)) if held else 1.0


def _product(axes: list[tuple[str, Axis]]) -> Iterator[dict[str, Any]]:
    """As itertools.product, but without listing a long range first."""
    if not axes:
        yield {}
        return
    (name, axis), *others = axes
    for code in axis.codes():
        for codes in _product(others):
            yield {name: code, **codes}


def _as_dicts(name: str, value: Any) -> Sequence[Mapping[str, Any]]:
    dicts = [value] if isinstance(value, Mapping) else value
    if not isinstance(dicts, Sequence) or not all(
        isinstance(each, Mapping) and all(isinstance(key, str) for key in each) for each in dicts
    ):
        raise ArgumentTypeError(
            f"{name} must be a dict with parameter names as keys, or a list of such dicts; "
            f"got {value!r}."
        )
    return dicts
