"""A fold's result as the JSON of a checkpoint. These keys are the file format."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from skmeta.search.loop import FoldResult

Record: TypeAlias = dict[str, Any]

_ALWAYS = ("test_scores", "fit_time", "score_time", "fit_error", "failed_metrics")
# The field behind each key that a record may lack.
_OPTIONAL = {
    "train_scores": "train_scores",
    "seconds": "seconds",
    "invested": "shared_seconds",
    "timeouts": "n_timeouts",
}


def to_record(result: FoldResult) -> Record:
    record = {key: getattr(result, key) for key in _ALWAYS}
    blank = FoldResult(0.0)
    for key, name in _OPTIONAL.items():
        if getattr(result, name) != getattr(blank, name):
            record[key] = getattr(result, name)
    return record


def from_record(record: Record) -> FoldResult:
    fields = {key: record[key] for key in _ALWAYS if key in record}
    fields |= {name: record[key] for key, name in _OPTIONAL.items() if key in record}
    return FoldResult(**fields)


def scored_params(params: Record, fits: list[Record]) -> Iterator[tuple[Record, list[Record]]]:
    """A stored candidate with its fit on each fold, and the others that these fits have scored.

    Release 0.2 also scored a booster or forest at smaller numbers of rounds. ``"rounds"`` names
    that parameter, and ``"fewer"`` has a record for each number. A missing fit is an empty record.
    """
    yield params, fits
    if ended := [fit for fit in fits if fit]:
        numbers = set.intersection(*(set(fit.get("fewer", ())) for fit in ended))
        for n in sorted(numbers, key=int, reverse=True):
            yield params | {ended[0]["rounds"]: int(n)}, [fit and fit["fewer"][n] for fit in fits]
