"""What every job stands on: the run loop, workers, seeds, storage and a job's fingerprint.

The package is internal. Its names are for skmeta's other packages, and may change. Workers import
it, so it loads none of SciPy, Numba and scikit-learn.
"""

from skmeta.engine._loop import (
    ALL_POINTS_TRIED,
    BUDGET_SPENT,
    TARGET_REACHED,
    TIME_UP,
    Callback,
    RunLoop,
    Stopping,
)
from skmeta.engine._runs import independent_runs
from skmeta.engine.fingerprint._code import is_installed
from skmeta.engine.fingerprint._description import INERT_SETTINGS, describe, digest, digests
from skmeta.engine.fingerprint._description_v1 import describe_v1, digest_v1
from skmeta.engine.fingerprint._fingerprint import TRUST_ADVICE, Fingerprint, check_resume
from skmeta.engine.fingerprint._recheck import Mismatch, Sample, recheck
from skmeta.engine.storage._database import Format, transaction, version_of
from skmeta.engine.storage._journal import Journal
from skmeta.engine.workers import MAX_CRASHES, Lost, Workers

__all__ = [
    "ALL_POINTS_TRIED",
    "BUDGET_SPENT",
    "INERT_SETTINGS",
    "MAX_CRASHES",
    "TARGET_REACHED",
    "TIME_UP",
    "TRUST_ADVICE",
    "Callback",
    "Fingerprint",
    "Format",
    "Journal",
    "Lost",
    "Mismatch",
    "RunLoop",
    "Sample",
    "Stopping",
    "Workers",
    "check_resume",
    "describe",
    "describe_v1",
    "digest",
    "digest_v1",
    "digests",
    "independent_runs",
    "is_installed",
    "recheck",
    "transaction",
    "version_of",
]
