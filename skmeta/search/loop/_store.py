"""What the loop asks of a checkpoint."""

from skmeta.search.loop._trial import FoldResult, Trial
from skmeta.spaces import Candidate


class Store:
    """Keeps nothing. `skmeta.search.checkpoint` has the one that writes to a file.

    It is the workers' crash log too, whose keys are a trial and a fold.
    """

    def __init__(self, seed: int) -> None:
        self.seed = seed
        # The results by fold of each stored candidate that lies in the space, in their order.
        self.results: dict[Candidate, list[FoldResult | None]] = {}
        # Those candidates of which no fit has ever ended.
        self.never_ended: set[Candidate] = set()

    def add_candidate(self, candidate: Candidate) -> None:
        pass

    def add_result(self, candidate: Candidate, fold: int, result: FoldResult) -> None:
        pass

    def begin(self, key: tuple[Trial, int], /) -> None:
        """Note that a fit starts in this process, which may not survive it."""

    def n_crashes(self, key: tuple[Trial, int], /) -> int:
        """How often the process has died in one and the same fit of the trial's candidate."""
        return 0
