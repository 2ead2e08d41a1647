"""When a neuron or a machine is grown, and when it stops."""

from skmeta.estimators.inputs import Rows

# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
N_FOLDS = 5
# With fewer rows, a fold is too small to say when to stop.
_MIN_ROWS = 900
# On so many inputs a model of fixed size is slow, so growth starts sooner.
_WIDE, _MIN_WIDE_ROWS = 200, 250
# The share by which a round must lower the held-out loss to count as a gain.
_MIN_GAIN = 1e-3
# What to add is decided on this many rows at most.
MAX_ROWS = 16_384


def can_grow(rows: Rows) -> bool:
    """Whether there are rows enough to hold some out. Those of one group count for less."""
    if rows.X.shape[1] >= _WIDE:
        return rows.n_effective >= _MIN_WIDE_ROWS
    return (rows.n_effective if len(rows.X) > MAX_ROWS else rows.n_independent()) >= _MIN_ROWS


def has_stalled(losses: list[float], patience: int, min_gain: float = _MIN_GAIN) -> bool:
    """Whether the last ``patience`` rounds have gained next to nothing on the best before them."""
    if len(losses) <= patience:
        return False
    return min(losses[-patience:]) > (1 - min_gain) * min(losses[:-patience])
