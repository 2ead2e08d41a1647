"""The check by re-evaluation: whether a few stored tasks still give their stored numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skmeta._typing import FloatArray

Evaluate: TypeAlias = Callable[[Any], FloatArray | None]

# Near an optimum of 0 the rounding is that of the terms, whose size the largest value shows.
CANCELLATION = 1e-14
# The calls for each of two samples before a noisy function is refused.
N_REPEATS = 12


class Sample(NamedTuple):
    """A task and its stored numbers. A difference of up to ``margin`` proves nothing."""

    task: Any
    stored: FloatArray
    margin: float | FloatArray = 0.0


@dataclass
class Mismatch:
    """A sample, and the numbers that it gives now, or None if it fails."""

    sample: Sample
    fresh: FloatArray | None

    def __str__(self) -> str:
        outcome = "fails" if self.fresh is None else f"gives {_shown(self.fresh)}"
        return f"holds {_shown(self.sample.stored)} for a point at which the function {outcome}"


def recheck(
    evaluate: Evaluate,
    samples: Sequence[Sample],
    *,
    max_calls: int = 4,
    rtol: float = 1e-10,
    noise_stds: float = 6,
) -> Mismatch | None:
    """Evaluate samples again. ``evaluate`` gives None for a call that failed.

    The best sample comes first, then the worst, then any that were not chosen for their value.
    A noisy function has changed if two samples are off by ``noise_stds`` standard deviations; the
    best of a long run is off by about four. Only to make sure of that is ``max_calls`` exceeded.
    """
    sizes = [abs(each.stored[0]) for each in samples if np.isfinite(each.stored[0])]
    atol = min(CANCELLATION * max(sizes, default=0), rtol)

    def agree(first: FloatArray | None, second: FloatArray | None, margin: Any = 0) -> bool:
        if first is None or second is None or first.shape != second.shape:
            return first is second
        return np.allclose(first, second, rtol, atol + margin, equal_nan=True)

    for k, sample in enumerate(samples[: max(max_calls - 1, 1)]):
        fresh = evaluate(sample.task)
        if agree(fresh, sample.stored, sample.margin) or (fresh is None and k > 0):
            continue
        draws = [fresh]
        while len(draws) < max(max_calls - k, 2) and agree(draws[-1], fresh):
            draws.append(evaluate(sample.task))
        if agree(draws[-1], fresh):
            return Mismatch(sample, fresh)
        # The function disagrees with itself, so it is noisy.
        others = [each for each in samples[2:] or samples if each is not sample]
        is_off = partial(_is_beyond_noise, evaluate, noise_stds)
        if is_off(sample, draws) and (not others or any(is_off(each, []) for each in others[::-1])):
            return Mismatch(sample, fresh)
        return None
    return None


def _is_beyond_noise(evaluate: Evaluate, n_stds: float, sample: Sample, draws: list[Any]) -> bool:
    """Add to the ``draws`` until their spread explains the stored numbers, or they are enough."""
    while True:
        if any(each is None or each.shape != sample.stored.shape for each in draws):
            return False  # A failure that comes and goes says nothing about the values.
        if len(draws) > 1:
            with np.errstate(invalid="ignore", over="ignore"):
                noise, gap = np.std(draws, 0, ddof=1), abs(np.mean(draws, 0) - sample.stored)
                limit = np.maximum(n_stds * noise, sample.margin) + 1e-6 * abs(sample.stored)
                if not (is_beyond := (gap > limit).any()) or len(draws) >= N_REPEATS:
                    return bool(is_beyond)
        draws.append(evaluate(sample.task))


def _shown(numbers: FloatArray) -> str:
    rest = f" (constraints: {np.array2string(numbers[1:], threshold=6)})"
    return f"{numbers[0]:.12g}" + rest * (len(numbers) > 1)
