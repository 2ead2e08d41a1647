"""A search's checkpoint: its file, and whether that belongs to this search."""

from skmeta.search.checkpoint._checkpoint import open_checkpoint

__all__ = ["open_checkpoint"]
