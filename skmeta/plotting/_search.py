"""Plots of a fitted MetaSearchCV."""

import math
import textwrap
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta._validation import check_choice, import_extra
from skmeta.search import parameter_importances

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from skmeta.search import MetaSearchCV

_MAX_LABELS = 12
# A range whose median lies within this share of its width from its lower end gets a log axis.
_LOG_MEDIAN_SHARE = 0.2


def plot_search_history(
    search: "MetaSearchCV", *, metric: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot each candidate's score in the order tried, and the best so far within any limits.

    Failed and pruned candidates have no score, and are marked along the lower edge.

    Parameters
    ----------
    search : MetaSearchCV
        A fitted or interrupted search.
    metric : str, optional
        One of several metrics; by default the one that was optimized.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skmeta import MetaSearchCV
    >>> search = MetaSearchCV(SVC(), {"C": [0.1, 1, 10]}).fit(*load_iris(return_X_y=True))
    >>> plot_search_history(search).get_xlabel()
    'candidate'
    """
    scores = _Scores.of(search, metric)
    ax = ax or _pyplot().subplots(layout="constrained")[1]
    numbers = np.arange(1, len(scores.means) + 1)
    ax.scatter(numbers, scores.means, s=16, alpha=0.7, label="candidate")
    ax.step(numbers, np.fmax.accumulate(scores.eligible), "C1", where="post", label="best so far")
    scores.mark_unscored(ax, numbers)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="candidate", ylabel=scores.label)
    ax.legend()
    return ax


def plot_search_parameters(search: "MetaSearchCV", *, metric: str | None = None) -> "Figure":
    """Plot the score against each parameter that varied, coloured by the order tried.

    Parameters
    ----------
    search : MetaSearchCV
        A fitted or interrupted search.
    metric : str, optional
        One of several metrics; by default the one that was optimized.

    Returns
    -------
    matplotlib.figure.Figure
        With a panel per parameter. A star marks the highest score within any limits.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skmeta import MetaSearchCV
    >>> search = MetaSearchCV(SVC(), {"C": [0.1, 1, 10]}).fit(*load_iris(return_X_y=True))
    >>> plot_search_parameters(search).axes[0].get_xscale()
    'log'
    """
    scores, parameters = _Scores.of(search, metric), _parameters(search)
    n_columns = 2 if len(parameters) == 4 else min(len(parameters), 3)
    n_rows = math.ceil(len(parameters) / n_columns)
    size = (1.2 + 3.2 * n_columns, 0.3 + 2.8 * n_rows)
    figure, grid = _pyplot().subplots(
        n_rows, n_columns, sharey=True, squeeze=False, figsize=size, layout="constrained"
    )
    numbers, best = np.arange(1, len(scores.means) + 1), np.fmax(scores.eligible, -np.inf).argmax()
    for ax, parameter in zip(grid.flat, parameters, strict=False):
        x = parameter.positions
        if parameter.labels is not None:
            x = x + 0.3 * (numbers / len(numbers) - 0.5)  # Side by side, so that few are hidden.
            ax.set_xlim(-0.5, len(parameter.labels) - 0.5)
            if len(parameter.labels) <= _MAX_LABELS:
                long = sum(map(len, parameter.labels)) > 28
                slant = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"} if long else {}
                ax.set_xticks(range(len(parameter.labels)), parameter.labels, **slant)
        elif parameter.log:
            ax.set_xscale("log")
            # Over a short range, Matplotlib's own labels of minor ticks run into each other.
            if (tried := x[~np.isnan(x)]).size and tried.max() < 20 * tried.min():
                ticks = [float(f"{tick:.2g}") for tick in np.geomspace(tried.min(), tried.max(), 4)]
                ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
                ax.minorticks_off()
        else:
            ax.locator_params(axis="x", integer=not np.any(x[~np.isnan(x)] % 1))
        dots = ax.scatter(x, scores.means, s=16, c=numbers, vmin=1, vmax=len(numbers))
        ax.plot(x[best], scores.eligible[best], "*", color="C3", markersize=12)
        scores.mark_unscored(ax, x)
        ax.set_xlabel(parameter.name)
    for ax in grid[:, 0]:
        ax.set_ylabel(scores.label)
    for ax in grid.flat[len(parameters) :]:
        ax.remove()
    if marks := grid[0, 0].get_legend_handles_labels()[0]:
        figure.legend(handles=marks, loc="outside upper right", ncols=2, frameon=False)
    figure.colorbar(dots, ax=figure.axes, label="candidate", aspect=20 * n_rows)
    return figure


def plot_parameter_importance(
    search: "MetaSearchCV", *, metric: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot how much each parameter mattered among the candidates tried.

    A Gaussian process learns the scores of up to 400 candidates, a failure counting as the lowest.
    A parameter's importance is the mean squared change in the predictions when it is shuffled
    among the candidates that have it, as a fraction of the sum over all parameters.

    Parameters
    ----------
    search : MetaSearchCV
        A fitted or interrupted search.
    metric : str, optional
        One of several metrics; by default the one that was optimized.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skmeta import MetaSearchCV
    >>> space = {"C": [0.01, 0.1, 1], "cache_size": [100, 200]}
    >>> search = MetaSearchCV(SVC(), space, random_state=0).fit(*load_iris(return_X_y=True))
    >>> plot_parameter_importance(search).get_yticklabels()[-1].get_text()
    'C'
    """
    scores, parameters = _Scores.of(search, metric), _parameters(search)
    table = np.column_stack([np.log(p.positions) if p.log else p.positions for p in parameters])
    unordered = np.array([parameter.labels is not None for parameter in parameters])
    shares = parameter_importances(table, unordered, scores.estimates)
    order = np.argsort(shares)
    size = (6.4, 1.2 + 0.35 * len(parameters))
    ax = ax or _pyplot().subplots(figsize=size, layout="constrained")[1]
    bars = ax.barh(range(len(order)), shares[order], tick_label=[parameters[j].name for j in order])
    ax.bar_label(bars, fmt="%.2f", padding=3)
    ax.margins(x=0.12)
    ax.set_xlabel(f"share of the effect on the {scores.label}")
    return ax


def plot_pareto_front(
    search: "MetaSearchCV", *, x: str | None = None, y: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot two of the quantities in ``steer_by`` against each other, and mark the Pareto front.

    Parameters
    ----------
    search : MetaSearchCV
        A fitted or interrupted search whose ``steer_by`` lists two or more names.
    x, y : str, optional
        Names from that list; by default the first two. Times get a logarithmic axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skmeta import MetaSearchCV
    >>> search = MetaSearchCV(SVC(), {"C": [0.1, 1, 10]}, steer_by=["fit_time", "score"])
    >>> plot_pareto_front(search.fit(*load_iris(return_X_y=True))).get_xlabel()
    'mean fit time (s)'
    """
    if not hasattr(search, "pareto_index_") or len(names := list(search.steer_by or ())) < 2:
        raise ValueError(
            f"search must be a fitted MetaSearchCV with several names in steer_by; got {search!r}."
        )
    x = check_choice("x", x or next(name for name in names if name != y), names)
    y = check_choice("y", y or next(name for name in names if name != x), names)
    results, front = search.cv_results_, search.pareto_index_
    ax = ax or _pyplot().subplots(layout="constrained")[1]
    columns = []
    for axis, name in [("x", x), ("y", y)]:
        column = f"mean_test_{name}"
        if column not in results and name in ("fit_time", "score_time"):
            columns.append(results[f"mean_{name}"])
            ax.set(**{f"{axis}label": f"mean {name.replace('_', ' ')} (s)", f"{axis}scale": "log"})
        else:
            columns.append(results[column if search.multimetric_ else "mean_test_score"])
            ax.set(**{f"{axis}label": _text(f"mean test {name}")})
    points = np.column_stack(columns)
    within = results.get("within_limits", np.ones(len(points), bool))
    ax.scatter(points[within, 0], points[within, 1], s=16, alpha=0.5, label="candidate")
    if not within.all():
        ax.plot(*points[~within].T, "xC7", markersize=4, label="outside the limits")
    # With more objectives, the front is no curve in any two of them.
    style = "o-" if len(names) == 2 else "o"
    ax.plot(*points[front[points[front, 0].argsort()]].T, style, color="C1", label="Pareto front")
    if hasattr(search, "best_index_"):
        ax.plot(*points[search.best_index_], "*", color="C3", markersize=12, label="best_index_")
    ax.legend()
    return ax


@dataclass
class _Scores:
    label: str
    means: FloatArray
    # The means of the rows that are within the limits.
    eligible: FloatArray
    dropped: BoolArray
    # The means, and for a pruned candidate a guess from the folds that it ran.
    estimates: FloatArray

    @classmethod
    def of(cls, search: Any, metric: str | None) -> "_Scores":
        if not hasattr(search, "steering_metric_") or not hasattr(search, "cv_results_"):
            raise ValueError(f"search must be a fitted MetaSearchCV; got {search!r}.")
        results = search.cv_results_
        metrics = [
            key.removeprefix("rank_test_") for key in results if key.startswith("rank_test_")
        ]
        metric = check_choice("metric", metric or search.steering_metric_, metrics)
        means = results[f"mean_test_{metric}"]
        if not np.isfinite(means).any():
            raise ValueError(f"No candidate has a finite {metric}, so there is nothing to plot.")
        name = search.scoring if isinstance(search.scoring, str) else metric
        dropped = results.get("dropped", np.zeros(len(means), bool))
        within = results.get("within_limits", np.ones(len(means), bool))
        means = np.where(np.isfinite(means), means, np.nan)
        for group in map(np.flatnonzero, (within, ~within)):
            # A row with a higher mean than one of a better rank owes it to error_score.
            ranked = group[np.lexsort((-means[group], results[f"rank_test_{metric}"][group]))]
            means[ranked[means[ranked] > np.fmin.accumulate(means[ranked])]] = np.nan
        folds = np.ma.masked_invalid(
            [results[f"split{k}_test_{metric}"] for k in range(search.n_splits_)]
        )
        ease = (folds - means)[:, ~np.isnan(means)].mean(axis=1, keepdims=True)
        estimates = np.where(dropped, (folds - ease).mean(axis=0).filled(np.nan), means)
        eligible = np.where(within, means, np.nan)
        return cls(_text(f"mean test {name}"), means, eligible, dropped, estimates)

    def mark_unscored(self, ax: "Axes", x: np.ndarray) -> None:
        failed = np.isnan(self.means) & ~self.dropped
        for rows, label, style in [(self.dropped, "dropped", "vC7"), (failed, "failed", "xC3")]:
            if rows.any():
                edge = np.full(rows.sum(), 0.025)
                ax.plot(x[rows], edge, style, ms=4, label=label, transform=ax.get_xaxis_transform())


@dataclass
class _Parameter:
    """A position for each candidate: the number, or an index of ``labels``; NaN if inactive."""

    name: str
    positions: FloatArray
    labels: list[str] | None = None
    log: bool = False


def _parameters(search: Any) -> list[_Parameter]:
    rows = search.cv_results_["params"]
    space = getattr(search, "param_distributions_", search.param_distributions)  # New in 0.3.
    found = []
    for name in sorted({name for row in rows for name in row}):
        values = [row[name] for row in rows if name in row]
        positions = np.full(len(rows), np.nan)
        active = [name in row for row in rows]
        if all(map(_is_number, values)):
            positions[active] = values
            sources = [s[name] for s in ([space] if hasattr(space, "keys") else space) if name in s]
            parameter = _Parameter(_text(name), positions, log=_is_log(sources[0], values))
        else:
            by_text = dict(zip(map(str, values), values, strict=True))
            texts = sorted(
                by_text, key=lambda t: (0, by_text[t]) if _is_number(by_text[t]) else (1, t)
            )
            positions[active] = [texts.index(str(value)) for value in values]
            parameter = _Parameter(_text(name), positions, _labels([by_text[t] for t in texts]))
        if len(np.unique(positions[active])) > 1:
            found.append(parameter)
    if not found:
        raise ValueError("No parameter took more than one value, so there is nothing to plot.")
    return found


def _labels(values: list[Any]) -> list[str]:
    """Estimators go by their class where that tells them apart."""
    short = [type(v).__name__ if hasattr(v, "get_params") else str(v) for v in values]
    texts = short if len(set(short)) == len(short) else map(str, values)
    return [_text(textwrap.fill(text[:90], 30)) for text in texts]


def _is_log(source: Any, values: list[Any]) -> bool:
    if min(values) <= 0:
        return False
    if isinstance(getattr(source, "log", None), bool):
        return source.log
    if quantile := getattr(source, "ppf", None) or getattr(source, "icdf", None):
        low, middle, high = quantile(np.array([0.01, 0.5, 0.99]))
    else:
        low, middle, high = np.quantile(values, [0, 0.5, 1])
    return bool(middle - low < _LOG_MEDIAN_SHARE * (high - low))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _text(text: str) -> str:
    """Keep Matplotlib from reading dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "report")
