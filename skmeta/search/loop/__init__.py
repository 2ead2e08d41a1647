"""The search itself. Read `_loop.py` first: it proposes trials and hands their folds to workers.

==================  ==============================================================================
``_trial.py``       A candidate on its way through the folds, and the result of one fold
``_fitter.py``      What a worker does: fit one candidate on one fold, and score it
``_proposals.py``   Which candidate is next; ``_samplers.py`` asks the optimizer for it
``_budget.py``      When to propose and what to run first: by count, or ``_time_budget.py``
``_costs.py``       How long a fit will take
``_store.py``       What the loop asks of a checkpoint
``_pruners.py``     When a trial is pruned after its first folds
``_goal.py``        What is optimized, and within which limits
``_monitor.py``     The progress bar, the callback and the patience
==================  ==============================================================================

Workers import this package, so nothing in it may load Numba.
"""

from skmeta.search.loop._budget import Budget, CountBudget
from skmeta.search.loop._costs import CostModel
from skmeta.search.loop._fitter import FitTask, Fitter, FitWorkers, spell
from skmeta.search.loop._goal import Goal
from skmeta.search.loop._loop import SearchLoop
from skmeta.search.loop._monitor import Monitor
from skmeta.search.loop._proposals import Proposals
from skmeta.search.loop._pruners import FirstFoldPruner, Pruner, RacingPruner
from skmeta.search.loop._samplers import GenerationSampler, Sampler, SurrogateSampler
from skmeta.search.loop._store import Store
from skmeta.search.loop._time_budget import TimeBudget
from skmeta.search.loop._trial import FoldResult, Origin, Trial, TrialState

__all__ = [
    "Budget",
    "CostModel",
    "CountBudget",
    "FirstFoldPruner",
    "FitTask",
    "FitWorkers",
    "Fitter",
    "FoldResult",
    "GenerationSampler",
    "Goal",
    "Monitor",
    "Origin",
    "Proposals",
    "Pruner",
    "RacingPruner",
    "Sampler",
    "SearchLoop",
    "Store",
    "SurrogateSampler",
    "TimeBudget",
    "Trial",
    "TrialState",
    "spell",
]
