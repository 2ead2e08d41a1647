"""The circuit's file format, which docs/reference/circuits.md describes."""

import json
import reprlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skmeta._files import write_whole
from skmeta._validation import check_choice, check_int, check_real
from skmeta.estimators.circuit._data import CircuitData
from skmeta.estimators.circuit._rules import (
    OPERATORS,
    Condition,
    Rule,
    comparators,
    named_categories,
)

FORMAT, VERSION = "skmeta-circuit", 3


def write(circuit: CircuitData, path: Path) -> None:
    """Save a circuit, replacing nothing but an empty file or another circuit."""
    path = path.expanduser()
    if path.exists() and path.stat().st_size:
        try:
            read(path)
        except ValueError as error:
            raise FileExistsError(f"{error} It was left untouched; save elsewhere.") from None
    document = {
        "format": FORMAT,
        # A reader of version 2 would ignore these two, and so misread the rules.
        "version": VERSION if circuit.temporal_features or circuit.similar_categories else 2,
        "n_features": circuit.n_features,
        "feature_names": circuit.feature_names,
        "training_names": circuit.training_names,
        "features_with_gaps": circuit.features_with_gaps,
        "temporal_features": dict(circuit.temporal_features),
        "similar_categories": circuit.similar_categories,
        "classes": _classes(circuit.classes.tolist()),
        "rules": [
            {"class": label, "conditions": [_entry(condition) for condition in conditions]}
            for label, conditions in circuit.rules
        ],
        "default": circuit.default,
        "counts": None if circuit.counts is None else circuit.counts.tolist(),
        "class_weight": None if circuit.class_weight is None else circuit.class_weight.tolist(),
        "train_accuracy": circuit.train_accuracy,
        "train_agreement": circuit.train_agreement,
    }
    write_whole(path, json.dumps(document, indent=1) + "\n")


def read(path: Path) -> dict[str, Any]:
    """The arguments of the circuit in a file, which may be in any Unicode encoding."""
    try:
        return _parse(
            json.loads(path.expanduser().read_bytes(), object_pairs_hook=_without_repeats)
        )
    except UnicodeDecodeError as error:
        problem = f"byte {error.start} is not Unicode text; save the file as UTF-8."
    except json.JSONDecodeError as error:
        problem = f"it is not JSON ({error})."
    except (ValueError, OverflowError, RecursionError) as error:
        problem = str(error)
    raise ValueError(f"{path} cannot be read as a circuit: {problem}")


def _entry(condition: Condition) -> dict[str, Any]:
    entry = {"feature": condition.feature, "operator": condition.operator}
    if isinstance(condition.threshold, tuple):
        return entry | {"levels": condition.threshold}
    return entry if condition.threshold is None else entry | {"threshold": condition.threshold}


def _parse(document: Any) -> dict[str, Any]:
    """Each version only adds to the one before: operators, and keys that may be null."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}".')
    if (version := check_int("version", document.get("version"))) > VERSION:
        raise ValueError(f"it has format version {version}, and needs a newer skmeta.")
    n_features = check_int("n_features", document.get("n_features"))
    classes = _classes(document.get("classes"))
    rules = [
        _rule(f"rules[{i}]", entry, n_features, len(classes))
        for i, entry in enumerate(_list_of(dict, "rules", document.get("rules")))
    ]
    numbers = {test.feature for test in comparators(rules) if test.operator == ">="}
    for feature in sorted(numbers.intersection(named_categories(rules))):
        raise ValueError(f"feature {feature} is compared with both a number and categories.")
    arguments: dict[str, Any] = {
        "rules": rules,
        "default": check_int("default", document.get("default"), 0, len(classes) - 1),
        "classes": classes,
        "n_features": n_features,
    }
    for key in ("train_accuracy", "train_agreement"):
        arguments[key] = check_real(key, document.get(key), 0, 1)
    for key in ("feature_names", "training_names"):
        arguments[key] = names = document.get(key)
        if names is not None and len(_list_of(str, key, names)) != n_features:
            raise ValueError(f"{key} must hold {n_features} names; got {len(names)}.")
    if (features := document.get("features_with_gaps")) is not None:
        arguments["features_with_gaps"] = [
            check_int("Each of features_with_gaps", feature, 0, n_features - 1)
            for feature in _list_of(int | float, "features_with_gaps", features)
        ]
    arguments["temporal_features"] = _by_feature(
        document,
        "temporal_features",
        n_features,
        lambda name, kind: check_choice(name, kind, ["date", "duration"]),
    )
    arguments["similar_categories"] = _by_feature(
        document, "similar_categories", n_features, partial(_list_of, str)
    )
    for feature in sorted(named_categories(rules).keys() & (arguments["temporal_features"] or {})):
        raise ValueError(f"feature {feature} holds times, but is compared with categories.")
    return arguments | _statistics(document, len(rules), len(classes))


def _by_feature(
    document: dict[str, Any], key: str, n_features: int, check: Callable[[str, Any], Any]
) -> dict[int, Any] | None:
    if (entries := document.get(key)) is None:
        return None
    if not (
        isinstance(entries, dict) and all(j.isdecimal() and int(j) < n_features for j in entries)
    ):
        raise ValueError(
            f"{key} must be an object whose keys are column indices below {n_features}; got "
            f"{reprlib.repr(entries)}."
        )
    return {int(j): check(f"{key}[{j}]", value) for j, value in entries.items()}


def _rule(where: str, entry: dict[str, Any], n_features: int, n_classes: int) -> Rule:
    tests = _list_of(dict, f"{where}.conditions", entry.get("conditions"))
    if not tests:
        raise ValueError(f"{where}.conditions must hold at least one condition.")
    return Rule(
        check_int(f"{where}.class", entry.get("class"), 0, n_classes - 1),
        tuple(_condition(f"{where}.conditions[{i}]", t, n_features) for i, t in enumerate(tests)),
    )


def _condition(where: str, entry: dict[str, Any], n_features: int) -> Condition:
    feature = check_int(f"{where}.feature", entry.get("feature"), 0, n_features - 1)
    operator = check_choice(f"{where}.operator", entry.get("operator"), OPERATORS)
    if operator in (">=", "<"):
        return Condition(
            feature, operator, check_real(f"{where}.threshold", entry.get("threshold"))
        )
    if operator in ("in", "not in"):
        categories = _list_of(str, f"{where}.levels", entry.get("levels"))
        return Condition(feature, operator, tuple(categories))
    return Condition(feature, operator, None)


def _statistics(document: dict[str, Any], n_rules: int, n_classes: int) -> dict[str, Any]:
    def by_class(where: str, values: Any) -> list[float]:
        if len(_list_of(int | float, where, values)) != n_classes:
            raise ValueError(f"{where} must hold {n_classes} numbers; got {len(values)}.")
        return [check_real(f"Each of {where}", value, 0) for value in values]

    counts, weights = document.get("counts"), document.get("class_weight")
    if weights is not None:
        weights = by_class("class_weight", weights)
    if counts is not None:
        if len(_list_of(list, "counts", counts)) != n_rules + 1:
            raise ValueError(
                f"counts must hold {n_rules + 1} lists, for the rules and the default; got "
                f"{len(counts)}. After editing the rules, set it to null."
            )
        counts = [by_class(f"counts[{i}]", row) for i, row in enumerate(counts)]
        if not np.any(np.multiply(counts, weights or 1)):
            raise ValueError("counts must hold a row of a class that has weight; got none.")
    return {"counts": counts, "class_weight": weights}


def _classes(classes: Any) -> list[Any]:
    is_text = isinstance(classes, list) and any(isinstance(label, str) for label in classes)
    _list_of(str if is_text else int | float, "classes", classes)
    if len(set(classes)) < max(2, len(classes)) or any(label != label for label in classes):
        raise ValueError(
            f"classes must be two or more distinct labels; got {reprlib.repr(classes)}."
        )
    return classes


def _list_of(kind: Any, name: str, value: Any) -> list[Any]:
    if not (isinstance(value, list) and all(isinstance(item, kind) for item in value)):
        wanted = {str: "strings", dict: "objects", list: "lists"}.get(kind, "numbers")
        raise ValueError(f"{name} must be a list of {wanted}; got {reprlib.repr(value)}.")
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {key!r} appears twice in one object.")
        entries[key] = value
    return entries
