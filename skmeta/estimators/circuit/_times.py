"""Thresholds on dates and durations, which are held in seconds: round ones, and their text."""

import datetime
import math

import numpy as np

from skmeta.estimators.inputs import EPOCH

_STEPS = (86_400, 3600, 60, 1)  # seconds


def round_time(low: float, high: float, kind: str) -> float | None:
    """The roundest "date" or "duration" in (low, high], if there is one in whole seconds."""
    if kind == "date":
        for unit in ("Y", "M"):
            start = np.array(math.floor(high), "M8[s]").astype(f"M8[{unit}]").astype("M8[s]")
            if (seconds := float(start.astype(np.int64))) > low:
                return seconds
    for step in _STEPS:
        first, last = math.floor(low / step) + 1, math.floor(high / step)
        if first <= last:
            return float((first + last) // 2 * step)
    return None


def time_text(seconds: float, kind: str) -> str:
    """Such as "2024-03-01", "2024-03-01 12:30:00 UTC" or "3 days 04:00:00"."""
    try:
        span = datetime.timedelta(seconds=seconds)
        if kind == "date":
            date = EPOCH + span
            return f"{date} UTC" if seconds % _STEPS[0] else str(date.date())
    except OverflowError:
        return f"{seconds!r} s"
    if abs(seconds) < 60:
        return f"{seconds!r}".removesuffix(".0") + " s"
    span = abs(span)
    parts = [f"{span.days} day{'s' * (span.days > 1)}"] if span.days else []
    if span.seconds or span.microseconds:
        parts.append(str((EPOCH + span % datetime.timedelta(days=1)).time()))
    return "-" * (seconds < 0) + " ".join(parts)
