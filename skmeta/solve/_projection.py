"""Moved to `skmeta.constraints`."""

from skmeta.constraints import Projection

__all__ = ["Projection"]
