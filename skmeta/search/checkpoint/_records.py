"""A fold's result as the JSON of a checkpoint. These keys are the file format."""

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
    "rounds": "rounds_name",
}


def to_record(result: FoldResult) -> Record:
    record = {key: getattr(result, key) for key in _ALWAYS}
    blank = FoldResult(0.0)
    for key, name in _OPTIONAL.items():
        if getattr(result, name) != getattr(blank, name):
            record[key] = getattr(result, name)
    if result.fewer_rounds:
        record["fewer"] = {str(n): to_record(each) for n, each in result.fewer_rounds.items()}
    return record


def from_record(record: Record) -> FoldResult:
    fields = {key: record[key] for key in _ALWAYS if key in record}
    fields |= {name: record[key] for key, name in _OPTIONAL.items() if key in record}
    fewer = {int(n): from_record(each) for n, each in record.get("fewer", {}).items()}
    return FoldResult(**fields, fewer_rounds=fewer)
