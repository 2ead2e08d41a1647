"""Fitted pipeline steps that candidates share.

Reuse must change no score. So nothing that is shared is ever handed to a step or a scorer, only a
copy of it; and if anything writes to such a copy, the fit is repeated with nothing shared.
"""

from skmeta.search.reuse._copies import CannotShare, Snapshot, WatchedCopy, copy_of
from skmeta.search.reuse._randomness import (
    global_random_state,
    has_user_code,
    ignores_its_seed,
    may_draw_unobserved,
    may_ignore_its_seed,
    nested_values,
    user_functions,
)
from skmeta.search.reuse._sharing import Sharing
from skmeta.search.reuse._steps import SharedSteps, StepCache, can_split, params_of

__all__ = [
    "CannotShare",
    "SharedSteps",
    "Sharing",
    "Snapshot",
    "StepCache",
    "WatchedCopy",
    "can_split",
    "copy_of",
    "global_random_state",
    "has_user_code",
    "ignores_its_seed",
    "may_draw_unobserved",
    "may_ignore_its_seed",
    "nested_values",
    "params_of",
    "user_functions",
]
