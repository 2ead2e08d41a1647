"""One interface over joblib's backends, and the one policy for crashes and time-outs."""

from skmeta.engine.workers._pool import Lost
from skmeta.engine.workers._workers import MAX_CRASHES, Workers

__all__ = ["MAX_CRASHES", "Lost", "Workers"]
