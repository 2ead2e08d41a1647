"""The tables that the field's papers print."""

from functools import cached_property
from typing import TYPE_CHECKING

from skmeta._validation import check_choice
from skmeta.experiments import _comparison, _summary
from skmeta.experiments._feasibility import count_infeasible, count_penalised
from skmeta.experiments._results import Cell, Results, counted, error_line
from skmeta.experiments.report._formats import as_text
from skmeta.experiments.report._table import FAILED_MARK, INFEASIBLE_MARK, Column, Mean, Table

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = ("means", "pairs", "ranks", "summary", "records", "runs")
COMPARING = ("pairs", "ranks")

# One format down a column lines its digits up. Values need more digits than errors, since
# optimizers may differ only in the last few.
_ERROR, _VALUE, _P_VALUE = ".3e", ".6e", ".2e"
_COLUMNS = {
    column.name: column
    for column in [
        Column("problem", "Problem"),
        Column("measure", "Measure"),
        Column("optimizer", "Optimizer"),
        Column("rival", "Rival"),
        Column("wins", "Wins", "d"),
        Column("ties", "Ties", "d"),
        Column("losses", "Losses", "d"),
        Column("r_plus", "R+", ".1f"),
        Column("r_minus", "R-", ".1f"),
        Column("p_value", "p", _P_VALUE),
        Column("rank", "Mean rank", ".2f"),
        Column("z", "z", ".2f"),
        Column("bonferroni", "Bonferroni", _P_VALUE),
        Column("holm", "Holm", _P_VALUE),
        Column("hochberg", "Hochberg", _P_VALUE),
        Column("problems", "Problems", "d"),
        Column("runs", "Runs", "d"),
        Column("best", "Best", _ERROR),
        Column("median", "Median", _ERROR),
        Column("mean", "Mean", _ERROR),
        Column("std", "Std. dev.", ".2e"),
        Column("worst", "Worst", _ERROR),
        Column("success_rate", "Success rate", ".3f"),
        Column("evals_to_target", "Evaluations to target", ".0f"),
        Column("infeasible", "Infeasible", "d"),
        Column("failed", "Failed", "d"),
        Column("nfev", "Evaluations", "d"),
        Column("dim", "Variables", "d"),
        Column("run", "Run", "d"),
        Column("fun", "Value", _VALUE),
        Column("error", "Error", _ERROR),
        Column("violation", "Violation", ".2e"),
        Column("seconds", "Seconds", ".3f"),
        Column("seed", "Seed", "d"),
        Column("version", "Version"),
        Column("failure", "Failure"),
    ]
}
_MEASURED = ("best", "median", "mean", "worst")
_ERROR_DEFINED = "An error is the value minus the best known one."
_PENALISED = "counts by its official value, penalty included, as in the competition."


class Tables:
    """The tables of one experiment. Each of `NAMES` is a method."""

    def __init__(
        self, results: Results, control: str | None, alpha: float, tolerance: float
    ) -> None:
        self.results = results
        options = _comparison.check_options(list(results.entrants), control, alpha, tolerance)
        self.control, self.alpha, self.tolerance = options
        self.can_compare = bool(_comparison.shared_problems(results))
        self._origins = {label: case.origin for label, case in results.problems.items()}
        self._cells = [cell for cells in results.cells.values() for cell in cells.values()]
        has_values = any(not cell.case.reports_error for cell in self._cells)
        self._spec = _VALUE if has_values else _ERROR

    @cached_property
    def comparison(self) -> _comparison.Comparison:
        return _comparison.compare(self.results, self.control, self.alpha, self.tolerance)

    def named(self, name: str) -> Table:
        return getattr(self, check_choice("table", name, NAMES))()

    def overview(self) -> list[Table]:
        """The means and, if there is anything to compare, the tests."""
        if self.can_compare:
            return [self.means(), self.pairs(), self.ranks()]
        return [self.means()]

    def text(self, name: str | None) -> str:
        """One table, or else the overview, for a terminal."""
        return "\n".join(map(as_text, self.overview() if name is None else [self.named(name)]))

    def means(self) -> Table:
        outcomes = self.comparison.problems["outcome"].to_dict() if self.can_compare else {}
        rows = []
        for problem, cells in self.results.cells.items():
            case = self.results.problems[problem]
            leaders = _comparison.leaders(cells, self.tolerance)
            means = {}
            for label, cell in cells.items():
                statistics = _summary.describe(cell.values - case.origin)
                means[label] = Mean(
                    float(statistics.mean),
                    float(statistics.std),
                    outcomes.get((problem, label), ""),
                    label in leaders,
                    _marks(cell),
                )
            rows.append([problem, case.measure, *map(means.get, self.results.entrants)])
        columns = [_COLUMNS["problem"], _COLUMNS["measure"]]
        columns += [Column(label, label, self._spec) for label in self.results.entrants]
        return Table("Mean and standard deviation", self._means_note(), columns, rows, 2)

    def pairs(self) -> Table:
        note = (
            f"The tests cover {self._coverage()} Wins, ties and losses are those of "
            f"{self.control}, by the rank-sum test at {self.alpha:g}. R+, R- and p are the "
            "signed-rank test of the means across problems, with R+ in its favour."
        )
        return _from_frame("Wilcoxon tests", note, self.comparison.pairs)

    def ranks(self) -> Table:
        comparison = self.comparison
        note = (
            f"The ranks cover {self._coverage()} The lowest rank is the best. Friedman's statistic "
            f"is {comparison.friedman_statistic:.4g}, with p = {comparison.friedman_p_value:.3g}. "
            f"The other p-values test each difference from {self.control}: raw, and with three "
            "corrections for multiple comparisons."
        )
        # A CSV file has no note to say what the ranks cover.
        ranks = comparison.ranks.assign(problems=comparison.n_problems)
        return _from_frame("Friedman ranks", note, ranks)

    def summary(self) -> Table:
        targets = _summary.targets_of(self.results, None, self.tolerance)
        note = f"{_ERROR_DEFINED} A run succeeds with an error of at most {self.tolerance:g}."
        if any(map(count_penalised, self._cells)):
            note += f" On CEC2011, an infeasible run {_PENALISED}"
        frame = _summary.summary_frame(self.results, self._origins, targets)
        return self._measured("Final results", note, frame)

    def records(self) -> Table:
        frame = _summary.records_frame(self.results, self._origins)
        return self._measured("Results at the recording points", _ERROR_DEFINED, frame)

    def runs(self) -> Table:
        frame = _summary.runs_frame(self.results).set_index(["optimizer", "problem", "dim", "run"])
        frame["failure"] = frame["failure"].map(error_line, na_action="ignore")
        return _from_frame("Runs", _ERROR_DEFINED, frame)

    def _means_note(self) -> str:
        sentences = []
        if any(cell.case.reports_error for cell in self._cells):
            sentences.append(_ERROR_DEFINED)
        if any(len(cells) > 1 for cells in self.results.cells.values()):
            sentences.append("The best mean of each row is marked.")
        if self.can_compare:
            sentences.append(
                f"By the rank-sum test at {self.alpha:g}, {self.control} is better (+), no "
                "different (=) or worse (-)."
            )
        if any(map(count_infeasible, self._cells)):
            sentences.append(f"{INFEASIBLE_MARK} At least one run ended infeasible.")
        if any(map(count_penalised, self._cells)):
            sentences.append(f"On CEC2011, such a run {_PENALISED}")
        if any(cell.n_failed for cell in self._cells):
            sentences.append(f"{FAILED_MARK} At least one run failed, and is left out of the mean.")
        return " ".join(sentences)

    def _coverage(self) -> str:
        """The end of a sentence on which problems are compared, and by what."""
        text = f"{self.comparison.coverage}."
        shared = _comparison.shared_problems(self.results).values()
        if n := sum(count_penalised(cell) for cells in shared for cell in cells.values()):
            text += f" They include {counted(n, 'infeasible run')} on CEC2011; each {_PENALISED}"
        return text

    def _measured(self, title: str, note: str, frame: "DataFrame") -> Table:
        """A table whose index starts with the problem, and which says what its numbers measure."""
        _, *other_keys = frame.index.names
        frame = frame.reset_index()
        frame["measure"] = [self.results.problems[label].measure for label in frame["problem"]]
        frame = frame.set_index(["problem", "measure", *other_keys])
        return _from_frame(title, note, frame, self._spec)


def _marks(cell: Cell) -> str:
    infeasible = INFEASIBLE_MARK if count_infeasible(cell) else ""
    failed = FAILED_MARK if cell.n_failed else ""
    return infeasible + failed


def _from_frame(title: str, note: str, frame: "DataFrame", spec: str = _ERROR) -> Table:
    flat = frame.reset_index()
    columns = [
        _COLUMNS[name]._replace(spec=spec) if name in _MEASURED else _COLUMNS[name]
        for name in flat.columns
    ]
    rows = list(flat.itertuples(index=False, name=None))
    return Table(title, note, columns, rows, frame.index.nlevels)
