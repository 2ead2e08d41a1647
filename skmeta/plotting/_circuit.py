"""The diagram of a logic circuit."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from skmeta._validation import ArgumentTypeError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from skmeta.estimators import Circuit

# One unit is the distance between two comparators. These are the left edges of the columns.
_COMPARATOR, _NOT, _AND, _OR, _PRIORITY = 0.6, 4.6, 6.6, 10.0, 12.8
_BOX_WIDTH, _GATE_WIDTH, _INCHES_PER_UNIT, _LARGEST_INCHES = 3.5, 1.6, 0.32, 100
_INK, _FONT_SIZE = "0.15", 0.39


def plot_circuit(circuit: "Circuit", *, ax: "Axes | None" = None) -> "Axes":
    """Draw a circuit: features on the left, then comparators, NOT, AND and OR gates, and classes.

    With several OR gates, the topmost that is true gives the class. A comparator that several
    rules share is drawn once for each. Only the first six categories of a set are named.

    Parameters
    ----------
    circuit : skmeta.estimators.Circuit
        From `DNMClassifier.to_circuit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, sized to the circuit.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skmeta import DNMClassifier
    >>> from skmeta.plotting import plot_circuit
    >>> neuron = DNMClassifier(random_state=0).fit(*load_iris(return_X_y=True, as_frame=True))
    >>> figure = plot_circuit(neuron.to_circuit()).figure
    """
    # Imported here, since the other plots need neither the estimators nor Numba.
    from skmeta.estimators import Circuit, schematic

    if not isinstance(circuit, Circuit):
        raise ArgumentTypeError(f"circuit must come from to_circuit(); got {circuit!r}.")
    pyplot = import_extra("matplotlib.pyplot", "report")
    gates, default = schematic(circuit)
    comparators = [each for _, dendrites in gates for tests in dendrites for each in tests]
    # Long sets of categories widen the comparators to the left.
    box_width = max(_BOX_WIDTH, 0.3 + _widest((each.test for each in comparators), "normal"))
    start = _BOX_WIDTH - box_width
    left = start - 0.6 - _widest((each.feature for each in comparators), "normal")
    right = _PRIORITY + 3.2 + _widest([default, *(label for label, _ in gates)], "bold")
    height = sum(len(rule.conditions) + 0.5 for rule in circuit.rules) + 1.8
    if ax is None:
        size = np.minimum(_INCHES_PER_UNIT * np.array([right - left, height]), _LARGEST_INCHES)
        ax = pyplot.figure(figsize=size).add_axes((0, 0, 1, 1))
    ax.set(xlim=(left, right), ylim=(height - 1, -1), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    pen = _Pen(ax, points_per_unit=72 * ax.bbox.height / ax.figure.dpi / height)

    y, outputs = 0.0, []
    for label, dendrites in gates:
        products = []
        for conditions in dendrites:
            rows = y + np.arange(len(conditions))
            for row, (feature, test, is_inverted) in zip(rows, conditions, strict=True):
                pen.text(start - 0.15, row, feature, ha="right")
                pen.wire((start, row), (_AND - 1, row))
                pen.box(start + _COMPARATOR, row - 0.38, box_width, 0.76, test)
                if is_inverted:
                    pen.inverter(_NOT, row)
            products.append(pen.gate("AND", _AND, rows.tolist()))
            y += len(conditions) + 0.5
        for row in products:
            pen.wire((_AND + _GATE_WIDTH, row), (_OR - 1, row))
        outputs.append((pen.gate("OR", _OR, products), label))
    pen.outputs(outputs, default, y)
    return ax


def _widest(texts: Iterable[str], weight: str) -> float:
    """The width of the widest text, with room for the rounding of small fonts to pixels."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=10, weight=weight)
    widths = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in texts)
    return 1.1 * _FONT_SIZE / 10 * max(widths, default=0)


class _Pen:
    """Draws the parts. Bodies lie above wires, so a wire may run through one."""

    def __init__(self, ax: "Axes", points_per_unit: float) -> None:
        self.ax, self.unit = ax, points_per_unit
        self.line_width = 0.045 * points_per_unit

    def text(self, x: float, y: float, text: str, size: float = _FONT_SIZE, **style: Any) -> None:
        # Users' names stay text, dollar signs included.
        style |= {"parse_math": False, "usetex": False, "color": _INK, "va": "center", "zorder": 4}
        self.ax.text(x, y, text, fontsize=size * self.unit, **style)

    def wire(self, *points: tuple[float, float]) -> None:
        self.ax.plot(*np.transpose(points), color=_INK, linewidth=self.line_width)

    def body(self, x: Any, y: Any, colour: str) -> None:
        self.ax.fill(x, y, facecolor=colour, edgecolor=_INK, linewidth=self.line_width, zorder=3)

    def box(self, x: float, y: float, width: float, height: float, text: str, **style: Any) -> None:
        self.body(
            x + width * np.array([0, 1, 1, 0]), y + height * np.array([0, 0, 1, 1]), "#f3f3f3"
        )
        size = min(_FONT_SIZE, 1.4 * height / len(text)) if style.get("rotation") else _FONT_SIZE
        self.text(x + width / 2, y + height / 2, text, size, ha="center", **style)

    def inverter(self, x: float, y: float) -> None:
        self.body([x, x + 0.55, x], [y - 0.3, y, y + 0.3], "#fbe0d5")
        angle = np.linspace(0, 2 * np.pi, 24)
        self.body(x + 0.65 + 0.1 * np.cos(angle), y + 0.1 * np.sin(angle), "white")

    def gate(self, kind: str, x: float, rows: list[float]) -> float:
        """Join the wires that end at ``x - 1``, and return the output's row. One needs no gate."""
        middle, half = (rows[0] + rows[-1]) / 2, min(0.3 + 0.17 * len(rows), 1.3)
        self.wire((x + 0.5 if len(rows) > 1 else x - 1, middle), (x + _GATE_WIDTH, middle))
        if len(rows) == 1:
            return middle
        pins = middle + 0.7 * half * np.linspace(-1, 1, len(rows))
        for k, (row, pin) in enumerate(zip(rows, pins, strict=True)):
            # Outer wires turn later, so that none cross.
            turn = x - 0.2 - 0.8 * (k if row < pin else len(rows) - 1 - k) / (len(rows) - 1)
            self.wire((x - 1, row), (turn, row), (turn, pin), (x + 0.5, pin))
        t = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 61))
        if kind == "AND":
            front, back, colour = 0.55 + 0.45 * np.sqrt(1 - t**2), 0 * t, "#dbe9f6"
        else:
            front, back, colour = (1 - abs(t)) ** 0.45, 0.2 * (1 - t**2), "#dff0dc"
        self.body(x + _GATE_WIDTH * np.r_[front, back], middle + half * np.r_[t, -t], colour)
        self.text(x + 0.75 + 0.1 * (kind == "OR"), middle, kind, 0.32, ha="center")
        return middle

    def outputs(self, outputs: list[tuple[float, str]], default: str, bottom: float) -> None:
        """The classes: one for each OR gate and, below them, the default."""
        end = _PRIORITY + 2.5
        if len(outputs) == 1:
            row, bottom = outputs[0][0], outputs[0][0] + 1.2
            self.wire((_PRIORITY, row), (_PRIORITY, bottom), (end, bottom))
            self.inverter(_PRIORITY + 0.9, bottom)
        elif outputs:
            top = outputs[0][0] - 0.6
            self.wire((_PRIORITY + 1, bottom), (end, bottom))
            self.box(_PRIORITY, top, 1.2, bottom + 0.6 - top, "first true wins", rotation=90)
        for row, _ in outputs:
            self.wire((_OR + _GATE_WIDTH, row), (end, row))
        for row, label in [*outputs, (bottom, default)]:
            self.text(end + 0.15, row, label, weight="bold")
