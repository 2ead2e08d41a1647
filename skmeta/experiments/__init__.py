"""Optimizers x problems x runs: kept on disk, compared and reported."""

# The names imported with `as` serve `skmeta.plotting` and the command. They are not released.
from skmeta.experiments._comparison import Comparison
from skmeta.experiments._experiment import Experiment, FailedRunsWarning
from skmeta.experiments._experiment import results_of as results_of
from skmeta.experiments._summary import describe as describe
from skmeta.experiments.report import Tables as Tables
from skmeta.experiments.report import check_report as check_report
from skmeta.experiments.report import drawing as drawing

__all__ = ["Comparison", "Experiment", "FailedRunsWarning"]
