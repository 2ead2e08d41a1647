"""One BLAS thread for small matrices: more are slower, and change how sums are rounded."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_n_inside = 0

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1


@cache
def _accelerate() -> ctypes.CDLL | None:
    """Apple's BLAS, which threadpoolctl cannot limit. It has a switch from macOS 15 on."""
    if sys.platform == "darwin":
        with suppress(OSError):
            if hasattr(library := ctypes.CDLL(_ACCELERATE), "BLASSetThreading"):
                return library
    return None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide, so the first thread to enter sets it and the last lifts it."""
    global _n_inside
    with _lock:
        if not _n_inside:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _n_inside += 1
    if accelerate := _accelerate():  # Its setting belongs to the calling thread.
        before = accelerate.BLASGetThreading()
        accelerate.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        if accelerate:
            accelerate.BLASSetThreading(before)
        with _lock:
            _n_inside -= 1
            if not _n_inside:
                _limit.close()
