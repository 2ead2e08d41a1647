"""The figures of an experiment, drawn on given axes, for the plot functions and for the report."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.experiments._comparison import Comparison
from skmeta.experiments._results import Case, Results
from skmeta.experiments.report._table import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_COLOURS = (
    *("#1f77b4", "#e8710a", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#6b6b6b", "#a8a91c", "#17becf"),
)
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_MAX_LABEL_LENGTH = 60
# The competitions count a smaller error as zero.
_NEGLIGIBLE = 1e-8
# An axis is logarithmic if its typical values differ by more than this factor.
_WIDE_RATIO = 30
# The fraction of the budget in which values dwarf all later ones.
_START = 0.1
# The fraction of a convergence plot's height that the final medians should span.
_FINAL_SHARE = 0.3
# Values that agree to the seven digits of the tables are drawn as equal.
_ROUND_OFF = 1e-7

Series = dict[str, FloatArray]


def style_of(results: Results, optimizer: str) -> dict[str, Any]:
    """An optimizer's colour and dashes, the same in every figure."""
    lap, place = divmod(list(results.entrants).index(optimizer), len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": _DASHES[lap % len(_DASHES)]}


def draw_convergence(ax: "Axes", results: Results, problem: str) -> None:
    """The median best value so far, in a band between the quartiles."""
    case = results.problems[problem]
    bands = {
        label: _quartiles(cell.curves() - case.origin)
        for label, cell in results.cells.get(problem, {}).items()
        if cell.finished
    }
    past_the_start = np.array(case.counts) >= _START * case.max_evals
    later = _finite(band[:, past_the_start] for band in bands.values())
    typical = _finite(bands.values()) if case.reports_error else later
    scale, bands, remark = _choose_scale(bands, typical)
    _draw_bands(ax, results, case, bands)
    ax.set(ylabel=case.measure + remark, yscale=scale)
    if scale == "linear" and len(later) and _differ(later.min(), later.max()):
        span = np.ptp(later)
        ax.set_ylim(float(later.min() - 0.05 * span), float(later.max() + 0.25 * span))
    _zoom_on_the_end(ax, case, bands)


def draw_diversity(ax: "Axes", results: Results, problem: str) -> None:
    """The median spread of the population, in a band between the quartiles."""
    bands = {
        label: _quartiles(cell.diversities())
        for label, cell in results.cells.get(problem, {}).items()
        if cell.finished
    }
    scale, bands, remark = _choose_scale(bands, _finite(bands.values()))
    _draw_bands(ax, results, results.problems[problem], bands)
    ax.set(ylabel="diversity" + remark, yscale=scale)


def draw_boxes(ax: "Axes", results: Results, problem: str) -> None:
    """Each optimizer's final values: a dot per run, the range, the quartiles and the median."""
    case, cells = results.problems[problem], results.cells.get(problem, {})
    finals = {label: _finite([cell.values]) - case.origin for label, cell in cells.items()}
    medians = np.array([np.median(values) for values in finals.values() if len(values)])
    scale, finals, remark = _choose_scale(finals, medians)
    names = []
    for row, (label, values) in enumerate(finals.items()):
        n_hidden = cells[label].n_runs - len(values)
        names.append(f"{literal(label)}\n({n_hidden} not shown)" if n_hidden else literal(label))
        if len(values):
            colour = style_of(results, label)["color"]
            low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
            ax.fill_between([low, high], row - 0.3, row + 0.3, color=colour, alpha=0.3, lw=0)
            ax.plot(np.sort(values), np.full(len(values), row), ".-", color=colour, lw=0.8, ms=4)
            ax.plot([median, median], [row - 0.3, row + 0.3], color=colour, lw=2)
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel=f"final {case.measure}{remark}", xscale=scale)
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    if scale == "linear":
        ax.locator_params(axis="x", nbins=4)


def draw_ecdf(ax: "Axes", results: Results, fractions: "DataFrame") -> None:
    """The lines of `Experiment.ecdf`, under a title that says which problems they cover."""
    ranked = fractions.iloc[-1].sort_values(ascending=False, kind="stable").index
    for label in fractions.columns:
        style = style_of(results, label)
        ax.plot(
            fractions.index, fractions[label], drawstyle="steps-post", label=literal(label), **style
        )
    per_variable = fractions.index.name != "nfev"
    ax.set_xlabel("evaluations per variable" if per_variable else "evaluations")
    ax.set(xscale="log", ylabel="fraction of targets reached")
    ax.set_ylim(bottom=0, top=min(1.02, max(ax.get_ylim()[1], 0.05)))
    # The plot starts a step before the first target is reached.
    start = max(int(fractions.to_numpy().any(axis=1).argmax()) - 1, 0)
    if len(fractions) > 1:
        ax.set_xlim(fractions.index[start], fractions.index[-1])
    ax.grid(color="0.9")

    problems, total = fractions.attrs["problems"], len(results.problems)
    if len(problems) == 1:
        title = literal(problems[0]) if total == 1 else f"{literal(problems[0])} (1 of {total})"
    elif len(problems) == total:
        title = f"{total} problems"
    else:
        title = f"{len(problems)} of {total} problems"
    ax.set_title(title)
    # In the order in which the lines end, so that the eye can pair them with their names.
    lines = dict(zip(fractions.columns, ax.lines[-len(ranked) :], strict=True))
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    add_legend(ax, [lines[label] for label in ranked], **beside)


def draw_critical_difference(ax: "Axes", comparison: Comparison) -> None:
    """Mean ranks on a line, with bars under the groups that Nemenyi's test cannot tell apart."""
    ranks, gap = comparison.ranks["rank"].to_numpy(), comparison.critical_difference
    k = len(ranks)
    line: dict[str, Any] = {"color": "0.2", "clip_on": False}
    groups = _groups(ranks, gap)
    for row, (first, last) in enumerate(groups, 1):
        (bar,) = ax.plot(ranks[[first, last]], [0.4 * row] * 2, lw=4, **line)
        bar.set(solid_capstyle="round", gid="group")

    # The better half is named on the left, and the worse on the right.
    top, n_left = 0.4 * len(groups) + 0.8, (k + 1) // 2
    for i, label in enumerate(comparison.ranks.index):
        if i < n_left:
            edge, depth, offset, alignment = 1, top + i, -5, "right"
        else:
            edge, depth, offset, alignment = k, top + k - 1 - i, 5, "left"
        ax.plot([ranks[i], ranks[i], edge], [0, depth, depth], lw=0.8, **line)
        name = f"{literal(label)} ({ranks[i]:.2f})"
        ax.annotate(
            name, (edge, depth), (offset, 0), textcoords="offset points", ha=alignment, va="center"
        )

    ax.set(xlim=(1, k), ylim=(top + n_left - 0.5, 0), xticks=range(1, k + 1), yticks=[])
    title = "mean rank"
    if comparison.left_out:
        total = comparison.n_problems + len(comparison.left_out)
        title += f" on {comparison.n_problems} of {total} problems"
    ax.set_xlabel(f"{title} (critical difference {gap:.2f})")
    ax.xaxis.set(ticks_position="top", label_position="top")
    for side, spine in ax.spines.items():
        spine.set_visible(side == "top")


def add_legend(ax: "Axes", lines: list[Any], **options: Any) -> None:
    """Name the lines."""
    if not lines:
        return
    # The labels are set afterwards, since Matplotlib hides those that start with "_".
    legend = ax.legend(lines, ["."] * len(lines), **options)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(str(line.get_label()))


def literal(text: str) -> str:
    """A label that leaves room for the plot, and whose dollar signs are not mathematics."""
    if len(text) > _MAX_LABEL_LENGTH:
        half = _MAX_LABEL_LENGTH // 2
        text = f"{text[:half]}...{text[-half:]}"
    return printable(text).replace("$", r"\$")


def _groups(ranks: FloatArray, gap: float) -> list[tuple[int, int]]:
    """The first and last place of each longest stretch of sorted ranks that spans less than gap."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + gap)) - 1
        is_covered = bool(groups) and last <= groups[-1][1]
        if last > first and not is_covered:
            groups.append((first, last))
    return groups


def _quartiles(curves: FloatArray) -> FloatArray:
    """Three rows, with gaps where too few runs have a finite value yet.

    NumPy's own function gives NaN for a quartile that is finite but has an infinite neighbour.
    """
    ordered = np.sort(curves, axis=0).astype(float)
    place = (len(ordered) - 1) * np.array([0.25, 0.5, 0.75])
    weight = (place % 1)[:, np.newaxis]
    below, above = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore", over="ignore"):
        quartiles = below + weight * (above - below)
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


def _finite(arrays: Iterable[FloatArray]) -> FloatArray:
    return np.concatenate([[], *(values[np.isfinite(values)] for values in arrays)])


def _differ(low: Any, high: Any) -> bool:
    return high - low > _ROUND_OFF * max(abs(low), abs(high))


def _choose_scale(series: Series, typical: FloatArray) -> tuple[str, Series, str]:
    """The scale, the series as they are drawn on it, and what the axis's label must add.

    A logarithmic axis has no zero, so zero is drawn at its foot.
    """
    values = _finite(series.values())
    if not len(typical) or typical.max() <= 0 or values.min() < -_NEGLIGIBLE:
        return "linear", series, ""
    foot, remark = float(values[values > 0].min()), ""
    if values.min() <= 0:
        foot = 10 ** np.floor(np.log10(min(foot, _NEGLIGIBLE))) or foot
        remark = f" (0 is drawn at {foot:.0e})"
    if typical.max() / _WIDE_RATIO < max(float(typical.min()), foot):
        return "linear", series, ""
    return "log", {label: np.maximum(values, foot) for label, values in series.items()}, remark


def _draw_bands(ax: "Axes", results: Results, case: Case, bands: Series) -> None:
    for label, (low, median, high) in bands.items():
        style = style_of(results, label)
        ax.fill_between(case.counts, low, high, color=style["color"], alpha=0.14, lw=0)
        ax.plot(case.counts, median, label=literal(label), **style)
    ax.set(xlabel="evaluations", xlim=(0, case.max_evals))
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter("{x:,.0f}")


def _zoom_on_the_end(ax: "Axes", case: Case, bands: Series) -> None:
    """Cut off the top of the plot if the descent would squash the final medians together."""
    finals = _finite(median[-1:] for _, median, _ in bands.values())
    if len(finals) < 2 or not _differ(finals.min(), finals.max()):
        return
    if case.reports_error and finals.max() <= _NEGLIGIBLE:
        return
    middle = np.searchsorted(case.counts, case.max_evals / 2)
    halfway = _finite(median[middle : middle + 1] for _, median, _ in bands.values())
    lowest = _finite(bands.values()).min()

    # Heights on the axis, which may be logarithmic.
    transform = ax.yaxis.get_transform()
    leader = halfway.min() if len(halfway) else finals.min()
    levels = np.array([lowest, finals.min(), finals.max(), leader, ax.get_ylim()[1]])
    bottom, best, worst, leader, old_top = transform.transform(levels)
    # The leader stays in view through the second half of the run.
    top = max(best + (worst - best) / _FINAL_SHARE, leader)
    if top < old_top:
        margin = 0.04 * (top - bottom)
        limits = transform.inverted().transform(np.array([bottom - margin, top + margin]))
        ax.set_ylim(*limits.tolist())
