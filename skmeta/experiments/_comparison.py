"""One optimizer against the others, on each problem and across them."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import check_choice, check_real
from skmeta.experiments import _statistics
from skmeta.experiments._results import Cell, Results, counted
from skmeta.experiments._summary import frame

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `Experiment.compare` found. Printing it shows the two main tables.

    Attributes
    ----------
    control : str
        The optimizer that the others are compared with.
    alpha : float
        The significance level.
    problems : pandas.DataFrame
        The rank-sum test on each problem against each other optimizer (``rival``): ``outcome``
        ("win", "tie" or "loss" for the control) and ``p_value``.
    pairs : pandas.DataFrame
        Against each other optimizer, the control's ``wins``, ``ties`` and ``losses``, and the
        signed-rank test of the means across problems: ``r_plus`` (in favour of the control),
        ``r_minus`` and ``p_value``.
    ranks : pandas.DataFrame
        Each optimizer's mean ``rank``, lowest first, and the test of its difference from the
        control's: ``z``, ``p_value``, and the adjusted ``bonferroni``, ``holm`` and ``hochberg``.
    friedman_statistic, friedman_p_value : float
        Friedman's test of the hypothesis that all optimizers perform equally well.
    critical_difference : float
        The smallest difference in mean rank that is significant by Nemenyi's test.
    n_problems : int
        How many problems the tests cover: those that every optimizer ran.
    left_out : tuple of str
        The experiment's other problems.

    See Also
    --------
    skmeta.plotting.plot_critical_difference : The ranks as a diagram.

    Examples
    --------
    >>> from skmeta.experiments import Experiment
    >>> experiment = Experiment(["jade", "de"], n_runs=5, max_evals=2000, random_state=0)
    >>> experiment.fit("classic/sphere").compare().pairs[["wins", "ties", "losses"]]
           wins  ties  losses
    rival...
    de        1     0       0
    """

    control: str
    alpha: float
    problems: "DataFrame"
    pairs: "DataFrame"
    ranks: "DataFrame"
    friedman_statistic: float
    friedman_p_value: float
    critical_difference: float
    left_out: tuple[str, ...] = ()

    @property
    def n_problems(self) -> int:
        return self.problems.index.get_level_values("problem").nunique()

    @property
    def coverage(self) -> str:
        """Which problems the tests cover, in words."""
        if not self.left_out:
            return counted(self.n_problems, "problem")
        total = self.n_problems + len(self.left_out)
        return f"{self.n_problems} of {total} problems, since not every optimizer ran the others"

    def __repr__(self) -> str:
        pairs, ranks = (
            table.to_string(float_format="{:.4g}".format, na_rep="")
            for table in (self.pairs, self.ranks)
        )
        return (
            f"The tests cover {self.coverage}.\n\n"
            f"{self.control} against each rival, at alpha = {self.alpha:g}\n{pairs}\n\n"
            f"Friedman ranks, p = {self.friedman_p_value:.4g}\n{ranks}"
        )


def complete_problems(results: Results) -> list[str]:
    """The problems on which every optimizer has a run."""
    n_optimizers = len(results.entrants)
    return [problem for problem, cells in results.cells.items() if len(cells) == n_optimizers]


def shared_problems(results: Results) -> dict[str, dict[str, Cell]]:
    """The cells of the problems on which there is something to compare."""
    if len(results.entrants) < 2:
        return {}
    return {problem: results.cells[problem] for problem in complete_problems(results)}


def check_options(
    labels: list[str], control: str | None, alpha: float, tolerance: float
) -> tuple[str, float, float]:
    """The arguments of a comparison, checked."""
    return (
        labels[0] if control is None else check_choice("control", control, labels),
        check_real("alpha", alpha, 0, 0.5, above=True),
        check_real("tolerance", tolerance, 0),
    )


def compare(results: Results, control: str | None, alpha: float, tolerance: float) -> Comparison:
    """Run all the tests."""
    labels = list(results.entrants)
    control, alpha, tolerance = check_options(labels, control, alpha, tolerance)
    rivals = [label for label in labels if label != control]
    samples = {
        problem: {label: _rank_keys(cell, tolerance) for label, cell in cells.items()}
        for problem, cells in shared_problems(results).items()
    }
    if not samples:
        raise ValueError("A comparison needs two or more optimizers, and a problem that all ran.")

    tests = []
    for problem, sample in samples.items():
        for rival in rivals:
            is_lower, p = _statistics.rank_sum(sample[control], sample[rival])
            outcome = "win" if is_lower else "loss"
            tests.append((problem, rival, outcome if p < alpha else "tie", p))
    problems = frame(tests, ["problem", "rival", "outcome", "p_value"], 2)

    means = {
        label: np.array([_mean(sample[label]) for sample in samples.values()]) for label in labels
    }
    pairs = []
    for rival in rivals:
        tally = Counter(problems["outcome"].xs(rival, level="rival"))
        r_plus, r_minus, p = _statistics.signed_rank(_lead(means[control], means[rival]))
        pairs.append((rival, tally["win"], tally["tie"], tally["loss"], r_plus, r_minus, p))

    means_by_problem = np.stack(list(means.values()), axis=1)
    ranks = np.array([_statistics.rank_rows(row) for row in means_by_problem])
    mean_ranks = frame(zip(labels, ranks.mean(axis=0), strict=True), ["optimizer", "rank"], 1)
    gaps = mean_ranks["rank"][rivals].to_numpy() - mean_ranks["rank"][control]
    for name, column in _statistics.post_hoc(gaps, len(ranks)).items():
        mean_ranks.loc[rivals, name] = column
    return Comparison(
        control,
        alpha,
        problems,
        frame(pairs, ["rival", "wins", "ties", "losses", "r_plus", "r_minus", "p_value"], 1),
        mean_ranks.sort_values("rank", kind="stable"),
        *_statistics.friedman(ranks),
        _statistics.critical_difference(len(labels), len(ranks), alpha),
        left_out=tuple(problem for problem in results.problems if problem not in samples),
    )


def leaders(cells: dict[str, Cell], tolerance: float) -> set[str]:
    """The optimizers with the best mean on a problem; none if only one ran."""
    if len(cells) < 2:
        return set()
    means = {label: tuple(_mean(_rank_keys(cell, tolerance))) for label, cell in cells.items()}
    best = min(means.values())
    return {label for label, mean in means.items() if mean == best}


def _rank_keys(cell: Cell, tolerance: float) -> FloatArray:
    """A row for each run, to be ordered by its columns: failure, then violation, then value."""
    values, optimum = cell.fun, cell.case.best_known
    if optimum is not None:  # As in the competitions, runs that reach the optimum are equal.
        values = np.where(np.abs(values - optimum) <= tolerance, optimum, values)
    finished = np.column_stack([np.zeros(len(values)), cell.violation, values])
    return np.concatenate([finished, np.tile([1, np.inf, np.inf], (cell.n_failed, 1))])


def _mean(keys: FloatArray) -> FloatArray:
    """A cell's rank key: the fraction of runs without a usable value, violation and value."""
    failed, violation, values = keys.T
    usable = (violation == 0) & (values < np.inf)
    return np.array([1 - usable.mean(), _average(violation[failed == 0]), _average(values[usable])])


def _average(values: FloatArray) -> float:
    """A mean that is exact for equal values and blind to their order, so that ties stay ties."""
    if not len(values):
        return np.inf
    distinct, counts = np.unique(values, return_counts=True)
    return float((distinct * (counts / len(values))).sum())


def _lead(control: FloatArray, rival: FloatArray) -> FloatArray:
    """By how much the control's mean is lower. A lead in usable runs or violation is infinite."""
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.where(rival == control, 0, rival - control)
    unusable, violation, value = gaps.T
    decisive = np.where(unusable != 0, unusable, violation)
    return np.where(decisive != 0, np.copysign(np.inf, decisive), value)
