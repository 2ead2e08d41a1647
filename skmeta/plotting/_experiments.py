"""Plots of a fitted or loaded Experiment."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from skmeta._validation import import_extra
from skmeta.experiments import Experiment, drawing, results_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_ecdf(
    experiment: Experiment,
    problems: str | Iterable[str] | None = None,
    *,
    targets: ArrayLike | None = None,
    per_variable: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the fraction of targets that each optimizer has reached, against evaluations.

    A target is an error to reach in one run on one problem. A higher line has reached more targets,
    and one further left has reached them sooner.

    Parameters
    ----------
    experiment : Experiment
        A fitted or loaded experiment.
    problems : str or list of str, optional
        As in ``results_``. By default, all those that every optimizer ran.
    targets : array-like of float, optional
        By default 51 errors, log-spaced from 100 to 1e-8. Without a best known value, errors are
        measured from the best value of any run.
    per_variable : bool, default=False
        Whether to divide evaluations by each problem's number of variables.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    skmeta.experiments.Experiment.ecdf : The numbers behind the lines.
    plot_convergence : The errors themselves, on one problem.

    References
    ----------
    N. Hansen, A. Auger, D. Brockhoff, D. Tušar and T. Tušar, "COCO: Performance Assessment",
    arXiv:1605.03560, 2016.

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["de", "jade"], n_runs=3, max_evals=500)
    >>> plot_ecdf(experiment.fit(["classic/sphere", "classic/step"], dim=2)).get_title()
    '2 problems'
    """
    results = results_of(experiment)
    fractions = experiment.ecdf(problems, targets=targets, per_variable=per_variable)
    ax = ax or _new_axes(figsize=(8, 4.5))  # The legend stands beside the plot.
    drawing.draw_ecdf(ax, results, fractions)
    return ax


def plot_convergence(
    experiment: Experiment, problem: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot each optimizer's convergence curve: the median and interquartile range of its runs.

    The axis shows errors where there is a best known value, except for CEC2011. It is logarithmic
    if the numbers span a wide range, and its label then says where zero is drawn. Its top is cut
    off where the early values would hide the final differences; ``ax.autoscale()`` shows all.

    Parameters
    ----------
    experiment : Experiment
        A fitted or loaded experiment.
    problem : str, optional
        As in ``results_``. It may be left out if there is only one.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    plot_ecdf : All problems in one figure.
    plot_boxes : The final value of each run.

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["de", "jade"], n_runs=3, max_evals=500).fit("classic/sphere")
    >>> plot_convergence(experiment).get_ylabel()
    'error'
    """
    return _plot(drawing.draw_convergence, experiment, problem, ax, legend=True)


def plot_boxes(
    experiment: Experiment, problem: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot each optimizer's final values: a dot per run, the quartiles and the median.

    Runs that failed, or have no finite and feasible value, are counted beside the label.

    Parameters
    ----------
    experiment, problem, ax
        As in `plot_convergence`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["de", "jade"], n_runs=3, max_evals=500).fit("classic/sphere")
    >>> [label.get_text() for label in plot_boxes(experiment).get_yticklabels()]
    ['de', 'jade']
    """
    return _plot(drawing.draw_boxes, experiment, problem, ax, legend=False)


def plot_diversity(
    experiment: Experiment, problem: str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot each optimizer's population diversity: the median and interquartile range of its runs.

    Parameters
    ----------
    experiment, problem, ax
        As in `plot_convergence`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["de", "jade"], n_runs=3, max_evals=500).fit("classic/sphere")
    >>> plot_diversity(experiment).get_ylabel()
    'diversity'
    """
    return _plot(drawing.draw_diversity, experiment, problem, ax, legend=True)


def plot_critical_difference(
    experiment: Experiment,
    *,
    alpha: float = 0.05,
    tolerance: float = 1e-8,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the mean ranks, with bars under the groups that Nemenyi's test cannot tell apart.

    Parameters
    ----------
    experiment, ax
        As in `plot_convergence`.
    alpha, tolerance
        As in `Experiment.compare`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["de", "jade"], n_runs=1, max_evals=500).fit("classic")
    >>> plot_critical_difference(experiment).get_xlabel()
    'mean rank (critical difference 0.57)'
    """
    n_optimizers = len(results_of(experiment).entrants)
    comparison = experiment.compare(alpha=alpha, tolerance=tolerance)
    ax = ax or _new_axes(figsize=(7, 1.1 + 0.2 * n_optimizers))
    drawing.draw_critical_difference(ax, comparison)
    return ax


def _plot(
    draw: Callable[..., None],
    experiment: Experiment,
    problem: str | None,
    ax: "Axes | None",
    *,
    legend: bool,
) -> "Axes":
    results = results_of(experiment)
    problem = results.choose_problem(problem)
    ax = ax or _new_axes()
    draw(ax, results, problem)
    ax.set_title(drawing.literal(problem))
    if legend:
        drawing.add_legend(ax, list(ax.lines))
    return ax


def _new_axes(**options: Any) -> "Axes":
    _, ax = import_extra("matplotlib.pyplot", "report").subplots(layout="constrained", **options)
    return ax
