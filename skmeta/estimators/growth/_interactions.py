"""The optimizer's job in a grown model: to find inputs that matter only together.

Gradients and greedy splits easily miss an exclusive or, where no input alone says anything.
A point of the search names two or three inputs and a threshold for each. It scores by how well
the product of their centred conditions follows the errors that are left.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.growth._regions import Bins, Regions

# The default budget, and the rows that a point is scored on.
SEARCH_EVALS, SEARCH_ROWS = 5000, 2048
_MAX_INPUTS, _MAX_KEPT = 3, 3
# Thresholds lie between these quantiles of an input's cuts: a product of rare events is noise.
_CUT_RANGE = (0.2, 0.8)
# An interaction is kept if the best of as many random ones would score as well this rarely.
_FALSE_ALARM_RATE = 0.01


class InteractionSearch:
    """The objective of the search, which remembers the best point for each set of inputs."""

    # Each input and its threshold, and then whether the third is used.
    bounds = np.array([(0, 1), _CUT_RANGE] * _MAX_INPUTS + [(0, 1)])

    def __init__(
        self, bins: Bins, rows: IntArray, gradient: FloatArray, hessian: FloatArray
    ) -> None:
        self.bins = bins
        self.codes = np.ascontiguousarray(bins.codes[rows].T)
        self.gradient = np.array(gradient.T, np.float32, order="C")
        self.hessian = hessian.T
        self.best: dict[frozenset[int], tuple[float, IntArray, IntArray]] = {}
        self.n_tests = 0

    def losses(self, points: FloatArray) -> FloatArray:
        """Minus each point's squared z-score."""
        n_inputs = len(self.codes)
        inputs = np.minimum(points[:, 0:-1:2] * n_inputs, n_inputs - 1).astype(int)
        cuts = (points[:, 1:-1:2] * self.bins.n_cuts[inputs]).astype(int)
        sizes = np.where(points[:, -1] > 2 / 3, 3, 2)
        scores = interaction_scores(self.codes, self.gradient, inputs, cuts, sizes)
        self.n_tests += len(points) * len(self.gradient)
        for p in np.flatnonzero(scores > self._min_score()):
            key = frozenset(inputs[p, : sizes[p]].tolist())
            if len(key) == sizes[p] and scores[p] > self.best.get(key, (0,))[0]:
                self.best[key] = scores[p], inputs[p, : sizes[p]], cuts[p, : sizes[p]]
        return -scores

    def regions(self) -> list[Regions]:
        """For each interaction that is beyond chance, the corners into which it cuts the rows."""
        min_score = self._min_score()
        ranked = sorted(self.best.values(), key=lambda found: -found[0])[:_MAX_KEPT]
        return [self._corners(inputs, cuts) for score, inputs, cuts in ranked if score > min_score]

    def _min_score(self) -> float:
        """What the best of so many squared normal variables rarely exceeds."""
        return 2 * np.log(self.n_tests / _FALSE_ALARM_RATE)

    def _corners(self, inputs: IntArray, cuts: IntArray) -> Regions:
        sides = np.array(list(itertools.product([-1, 1], repeat=len(inputs))))
        above = self.codes[inputs] > cuts[:, None]
        inside = (above == (sides[:, :, None] == 1)).all(axis=1)
        G, H = inside @ self.gradient.T, inside @ self.hessian.T + 1
        outputs = (G**2 / H).argmax(axis=1)
        return Regions(
            sizes=np.full(len(sides), len(inputs)),
            outputs=outputs,
            steps=(-G / H)[np.arange(len(sides)), outputs] / 2,
            shares=inside.mean(axis=1),
            inputs=np.tile(inputs, len(sides)),
            cuts=np.tile(cuts, len(sides)),
            sides=sides.ravel(),
        )


@kernel(fastmath={"reassoc", "contract"})
def interaction_scores(
    codes: NDArray[np.uint8],
    gradient: FloatArray,
    inputs: IntArray,
    cuts: IntArray,
    sizes: IntArray,
) -> FloatArray:
    """The score test (sum g c)^2 / sum (g c)^2 of each contrast c, at its best output."""
    n_rows = codes.shape[1]
    scores, contrast = np.zeros(len(sizes)), np.empty(n_rows, np.float32)
    for p in range(len(sizes)):
        for row in range(n_rows):
            contrast[row] = 1
        for k in range(sizes[p]):
            column, cut, share = codes[inputs[p, k]], np.uint8(cuts[p, k]), np.float32(0)
            for row in range(n_rows):
                share += np.float32(column[row] > cut)
            share /= np.float32(n_rows)
            for row in range(n_rows):
                contrast[row] *= np.float32(column[row] > cut) - share
        for output in range(len(gradient)):
            total = squares = np.float32(0)
            for row in range(n_rows):
                term = gradient[output, row] * contrast[row]
                total += term
                squares += term * term
            if squares > 0:
                scores[p] = max(scores[p], total * total / squares)
    return scores
