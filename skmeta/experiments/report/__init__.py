"""An experiment's tables and figures, and the files that they are written to."""

from skmeta.experiments.report import _drawing as drawing
from skmeta.experiments.report._formats import FORMATS
from skmeta.experiments.report._tables import Tables
from skmeta.experiments.report._write import check_report, write_report

__all__ = ["FORMATS", "Tables", "check_report", "drawing", "write_report"]
