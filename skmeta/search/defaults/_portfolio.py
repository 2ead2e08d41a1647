"""The learnt portfolios, and their scaling to the size of the data and to the time.

``portfolio.json`` is written by ``python -m benchmarks.search.portfolio --write``.
"""

import json
import math
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

# Beyond the rows that a portfolio was learnt on, a booster's leaves grow with this power of them.
LEAF_GROWTH = 0.5
# A leaf holds at most this share of the rows.
MAX_LEAF_SHARE = 0.05
# Fewer rounds take larger steps, up to this learning rate.
MAX_LEARNING_RATE = 0.3
# A forest's loss falls with its trees, so their number is not learnt.
N_TREES = 200
# Portfolios were learnt on up to about this many columns. Beyond, a forest's splits try the same
# power of the number of columns, and not the same share.
MAX_LEARNT_COLUMNS = 100


@dataclass(frozen=True)
class Source:
    """Which portfolio a model takes, and under which names."""

    portfolio: str
    rounds: str | None = None
    # Which timings estimate its cost, if not those of the portfolio's own model.
    timings: str | None = None
    renamed: dict[str, str] = field(default_factory=dict)
    # What the library documents for parameters that are None. It has no way to ask before a fit.
    implicit: dict[str, float] = field(default_factory=dict)


SOURCES = {
    "lightgbm: LGBM*": Source("lightgbm", "n_estimators"),
    "xgboost: XGB*": Source(
        "xgboost", "n_estimators", implicit={"n_estimators": 100, "learning_rate": 0.3}
    ),
    "catboost: CatBoost*": Source("catboost", "iterations", implicit={"iterations": 1000}),
    "sklearn: RandomForest*": Source("random forest", "n_estimators"),
    "sklearn: ExtraTrees*": Source("extra trees", "n_estimators"),
    "sklearn: SVC": Source("svm"),
    "sklearn: SVR NuSVR": Source("svm"),
    "sklearn: MLP*": Source("mlp"),
    # These two grow their trees as LightGBM and XGBoost do, and borrow their portfolios.
    "sklearn: HistGradientBoosting*": Source(
        "lightgbm",
        "n_estimators",
        timings="histogram boosting",
        renamed={
            "n_estimators": "max_iter",
            "num_leaves": "max_leaf_nodes",
            "min_child_samples": "min_samples_leaf",
            "colsample_bytree": "max_features",
            "reg_lambda": "l2_regularization",
        },
    ),
    "sklearn: GradientBoosting*": Source(
        "xgboost",
        "n_estimators",
        timings="gradient boosting",
        renamed={"min_child_weight": "min_samples_leaf", "colsample_bytree": "max_features"},
    ),
}


@dataclass(frozen=True)
class Size:
    """The size of a training set. A booster grows one tree per output and round."""

    n_rows: int
    n_columns: float
    n_outputs: int


@cache
def _learnt() -> dict[str, Any]:
    return json.loads((files(__package__) / "portfolio.json").read_text(encoding="utf-8"))


def portfolio(source: Source, task: str, size: Size) -> list[dict[str, Any]]:
    """The portfolio that was learnt on the nearest number of rows, scaled to ``size``."""
    by_rows = _learnt()["portfolios"][source.portfolio][task]
    nearest = min(by_rows, key=lambda n_rows: abs(math.log(int(n_rows) / size.n_rows)))
    growth = max(size.n_rows / max(map(int, by_rows)), 1) ** LEAF_GROWTH
    points = [scaled(point, size, growth) for point in by_rows[nearest]]
    return [{source.rounds: N_TREES} | point if source.rounds else point for point in points]


def scaled(point: dict[str, Any], size: Size, growth: float) -> dict[str, Any]:
    """A point with ``growth`` times the leaves, and with values that suit the data's size."""
    point = dict(point)
    for name, value in point.items():
        if name == "num_leaves":
            point[name] = round(value * growth)
        elif name in ("max_depth", "depth"):
            point[name] = value + round(math.log2(growth))
        elif name in ("min_child_samples", "min_samples_leaf", "min_child_weight"):
            point[name] = min(value, math.ceil(MAX_LEAF_SHARE * size.n_rows))
        elif name == "max_features" and size.n_columns > MAX_LEARNT_COLUMNS:
            point[name] = value ** math.log(size.n_columns, MAX_LEARNT_COLUMNS)
    return point


def work_terms(point: dict[str, Any], size: Size) -> list[float]:
    """What the time of one round or tree is a weighted sum of."""
    is_forest = "learning_rate" not in point
    leaves = point.get("num_leaves", 2 ** point.get("max_depth", point.get("depth", 40)))
    leaf_rows = point.get("min_child_samples", point.get("min_samples_leaf", 1))
    leaves = max(min(leaves, size.n_rows / leaf_rows), 2)
    columns = size.n_columns * point.get("colsample_bytree", point.get("max_features", 1))
    visits = size.n_rows * math.log2(leaves)
    terms = [1, leaves, leaves * columns, visits, visits * columns]
    return [term * (1 if is_forest else size.n_outputs) for term in terms]


def seconds_per_round(source: Source, point: dict[str, Any], size: Size) -> float:
    """The time of one round or tree, on one core like the one that the portfolio was learnt on."""
    weights = _learnt()["seconds"][source.timings or source.portfolio]
    return sum(weight * term for weight, term in zip(weights, work_terms(point, size), strict=True))


def learning_rate_for(n_rounds: float, planned_rounds: int, planned_rate: float) -> float:
    """The rate at which ``n_rounds`` go as far as the planned ones."""
    return min(planned_rate * planned_rounds / n_rounds, max(MAX_LEARNING_RATE, planned_rate))
