"""What wraps a constraint that is given as a dict.

Stored fingerprints and pickles name it by this module, so it cannot move to `skmeta.constraints`.
"""

from collections.abc import Callable
from typing import Any

from skmeta._typing import FloatArray


def _call(function: Callable[..., Any], args: tuple[Any, ...], x: FloatArray) -> Any:
    return function(x, *args)
