"""The cycles of a date as inputs: the season, the weekday and the hour, all in UTC."""

import numpy as np

from skmeta._typing import FloatArray

_DAY = 86_400
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# The inputs of each cycle. The phase itself, which rises from 0 to 1, suits sharp changes.
CYCLE_INPUTS = {
    "season": ("time of year", "time of year, sine", "time of year, cosine"),
    "weekday": ("time of week", *_WEEKDAYS),
    "hour": ("time of day", "time of day, sine", "time of day, cosine"),
}
# Over fewer days than these, a cycle could not be told from the trend.
_MIN_DAYS = {"season": 540, "weekday": 13, "hour": 1.5}


def find_cycles(seconds: FloatArray) -> list[str]:
    """The cycles that these dates, of which none is missing, go through repeatedly."""
    step = np.diff(np.unique(seconds)).min(initial=np.inf) / _DAY
    # Weekly or monthly dates have no weekday to speak of. Summer time may shorten a day.
    is_resolved = {"season": step < 360, "weekday": step < 6.9, "hour": step < 0.9}
    return [
        cycle
        for cycle, n_days in _MIN_DAYS.items()
        if is_resolved[cycle] and np.ptp(seconds) >= n_days * _DAY
    ]


def cycle_inputs(seconds: FloatArray, cycle: str) -> FloatArray:
    """The columns that `CYCLE_INPUTS` names."""
    if cycle == "weekday":
        day = (seconds / _DAY + 3) % 7  # 1970 began on a Thursday.
        return np.column_stack([day / 7, day.astype(int)[:, None] == np.arange(7)])
    if cycle == "hour":
        phase = seconds % _DAY / _DAY
    else:
        year = np.floor(seconds).astype(np.int64).astype("M8[s]").astype("M8[Y]")
        years = year, year + np.timedelta64(1, "Y")
        start, end = (each.astype("M8[s]").astype(np.int64) for each in years)
        phase = (seconds - start) / (end - start)
    return np.column_stack([phase, np.sin(2 * np.pi * phase), np.cos(2 * np.pi * phase)])
