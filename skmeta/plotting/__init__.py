"""Figures of experiments, searches and circuits. They need the ``report`` extra."""

from skmeta.plotting._circuit import plot_circuit
from skmeta.plotting._experiments import (
    plot_boxes,
    plot_convergence,
    plot_critical_difference,
    plot_diversity,
    plot_ecdf,
)
from skmeta.plotting._search import (
    plot_parameter_importance,
    plot_pareto_front,
    plot_search_history,
    plot_search_parameters,
)

__all__ = [
    "plot_boxes",
    "plot_circuit",
    "plot_convergence",
    "plot_critical_difference",
    "plot_diversity",
    "plot_ecdf",
    "plot_parameter_importance",
    "plot_pareto_front",
    "plot_search_history",
    "plot_search_parameters",
]
