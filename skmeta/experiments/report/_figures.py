"""The figures of an experiment's HTML report."""

import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from skmeta._validation import import_extra
from skmeta.experiments._comparison import Comparison
from skmeta.experiments._results import Results
from skmeta.experiments.report import _drawing as drawing

if TYPE_CHECKING:
    from pandas import DataFrame

_STYLE = {
    "svg.fonttype": "none",  # Text stays text, which the browser draws in any script.
    "svg.hashsalt": "skmeta",  # The same runs give the same file.
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_BORDERS = {"solid": "solid", "dashed": "dashed", "dotted": "dotted", "dashdot": "double"}
_INCHES_PER_LABEL = 0.19


class Figures:
    """The page's figures, as SVG."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._labels_height = _INCHES_PER_LABEL * len(results.entrants)

    def ecdf(self, fractions: "DataFrame") -> bytes:
        size = 7, max(3.8, 1 + self._labels_height)
        return _svg(size, drawing.draw_ecdf, self._results, fractions)

    def critical_difference(self, comparison: Comparison) -> bytes:
        return _svg((7, 0.9 + self._labels_height), drawing.draw_critical_difference, comparison)

    def of_problem(self, problem: str) -> dict[str, bytes]:
        """Each figure of one problem, by its title."""
        size = 3.9, max(2.7, 0.6 + self._labels_height)
        drawings = {
            "Convergence": drawing.draw_convergence,
            "Final values": drawing.draw_boxes,
            "Diversity": drawing.draw_diversity,
        }
        return {title: _svg(size, draw, self._results, problem) for title, draw in drawings.items()}

    def border(self, optimizer: str) -> str:
        """A CSS border that looks like the optimizer's lines."""
        style = drawing.style_of(self._results, optimizer)
        return f"3px {_BORDERS[style['linestyle']]} {style['color']}"


def _svg(size: tuple[float, float], draw: Callable[..., None], *data: Any) -> bytes:
    svg = io.BytesIO()
    with import_extra("matplotlib", "report").rc_context(_STYLE):
        # Without pyplot, no window opens and no figure is left behind.
        figure = import_extra("matplotlib.figure", "report").Figure(size)
        draw(figure.subplots(), *data)
        # Matplotlib warns of letters that its own font lacks, which the browser's will have.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            figure.savefig(svg, format="svg", bbox_inches="tight", metadata={"Date": None})
    return svg.getvalue()
