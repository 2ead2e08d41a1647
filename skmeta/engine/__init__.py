"""What every job stands on: the run loop, workers, seeds, the journal and a job's identity.

The package is internal. Its names are for skmeta's other packages, and may change. Workers import
it, so it loads neither Numba nor scikit-learn.
"""

from skmeta.engine._code import is_installed, read_code
from skmeta.engine._database import Format, transaction, version_of
from skmeta.engine._description import INERT_SETTINGS, describe, digest
from skmeta.engine._identity import TRUST_ADVICE, Identity, check_resume, spot_check
from skmeta.engine._identity_v1 import describe_v1, digest_v1
from skmeta.engine._journal import MAX_CRASHES, Journal
from skmeta.engine._loop import Callback, RunLoop, Stopping
from skmeta.engine._outcome import Lost
from skmeta.engine._runs import independent_runs
from skmeta.engine._workers import Workers

__all__ = [
    "INERT_SETTINGS",
    "MAX_CRASHES",
    "TRUST_ADVICE",
    "Callback",
    "Format",
    "Identity",
    "Journal",
    "Lost",
    "RunLoop",
    "Stopping",
    "Workers",
    "check_resume",
    "describe",
    "describe_v1",
    "digest",
    "digest_v1",
    "independent_runs",
    "is_installed",
    "read_code",
    "spot_check",
    "transaction",
    "version_of",
]
