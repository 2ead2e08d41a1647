"""Where a model's error is: regions bounded by a few thresholds, which get dendrites or nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray

# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
_MAX_BINS = 48
# A region is found on this many rows, and each of its conditions among this many inputs at most.
_WINDOW_ROWS, _MAX_INPUTS = 2048, 64
# A row without error is drawn as if it had this share of the mean gradient.
_MIN_RELATIVE_CHANCE = 0.3
# The penalty on a region's Newton step, in rows of average curvature.
_L2_ROWS = 5.0
# The share of a region's step that is taken before the next region is looked for.
_SHRINKAGE = 0.2
NO_INPUT = -1


class Regions(NamedTuple):
    """Each region is an AND of conditions ``side * (x[input] - threshold) > 0``, one per input."""

    sizes: IntArray  # by region: how many conditions it has,
    outputs: IntArray  # the output whose error it holds,
    steps: FloatArray  # what to add to that output inside it,
    shares: FloatArray  # and its share of the rows
    inputs: IntArray  # by condition, region after region
    cuts: IntArray  # the index of the threshold in `Bins.thresholds`
    sides: IntArray  # 1 or -1


class Bins:
    """The inputs cut at quantiles, as for a histogram tree."""

    def __init__(self, X: FloatArray) -> None:
        self.codes = np.empty(X.shape, np.uint8)
        self.n_cuts = np.empty(X.shape[1], int)
        self.thresholds = np.zeros((X.shape[1], _MAX_BINS))
        self.spacings = np.ones_like(self.thresholds)  # between the values on a threshold's sides
        for i, column in enumerate(X.T):
            values, counts = np.unique(column, return_counts=True)
            below = np.arange(len(values) - 1)
            if len(values) > _MAX_BINS:
                ranks = np.arange(1, _MAX_BINS) * len(column) / _MAX_BINS
                below = np.unique(counts.cumsum().searchsorted(ranks).clip(max=below[-1]))
            self.n_cuts[i] = n_cuts = len(below)
            self.thresholds[i, :n_cuts] = (values[below] + values[below + 1]) / 2
            self.spacings[i, :n_cuts] = values[below + 1] - values[below]
            self.codes[:, i] = self.thresholds[i, :n_cuts].searchsorted(column)

    def find_regions(
        self,
        rows: IntArray,
        gradient: FloatArray,
        hessian: FloatArray,
        sizes: IntArray,
        rng: np.random.Generator,
    ) -> Regions:
        """Regions of at most ``sizes`` conditions, in which the loss of ``rows`` is steepest.

        Each is one path of a boosted tree, on a window of the rows, which must be in random
        order, and on half of the inputs. So no two calls find the same.
        """
        if len(rows) > 2 * _WINDOW_ROWS:
            rows, gradient, hessian = _steep_rows(rows, gradient, hessian, rng)
        gradient, hessian = (
            np.array(part.T, np.float32, order="C") for part in (gradient, hessian)
        )
        energy = np.square(gradient, dtype=float).sum(axis=1) + 1e-300
        outputs = rng.choice(len(energy), len(sizes), p=energy / energy.sum())
        n_inputs = len(self.n_cuts)
        orders = rng.permuted(np.tile(np.arange(n_inputs), (len(sizes), 1)), axis=1)
        firsts = rng.integers(n_inputs, size=(len(sizes), sizes.max(), 1))
        places = (firsts + np.arange(min(-(-n_inputs // 2), _MAX_INPUTS))) % n_inputs
        candidates = orders[np.arange(len(sizes))[:, None, None], places]
        starts = rng.integers(len(rows), size=len(sizes))
        conditions, steps, shares = _find_regions(
            self.codes[rows], self.n_cuts, gradient, hessian, outputs, sizes, candidates, starts
        )
        used = conditions[:, :, 0] != NO_INPUT
        return Regions(used.sum(axis=1), outputs, steps, shares, *conditions[used].T)


def _steep_rows(
    rows: IntArray, gradient: FloatArray, hessian: FloatArray, rng: np.random.Generator
) -> tuple[IntArray, FloatArray, FloatArray]:
    """An importance sample of the rows, so that a window holds more of the few that are wrong."""
    size = np.linalg.norm(gradient, axis=1).astype(float) + 1e-30
    size += _MIN_RELATIVE_CHANCE * size.mean()
    chance = np.minimum(size / size.sum() * max(len(rows) / 3, 1.5 * _WINDOW_ROWS), 1)
    drawn = rng.random(len(rows)) < chance
    return rows[drawn], gradient[drawn] / chance[drawn, None], hessian[drawn] / chance[drawn, None]


@kernel
def _find_regions(
    codes: NDArray[np.uint8],
    n_cuts: IntArray,
    gradient: FloatArray,
    hessian: FloatArray,
    outputs: IntArray,
    sizes: IntArray,
    candidates: IntArray,
    starts: IntArray,
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each region's conditions as (input, cut, side), its step, and its share."""
    n_rows = len(codes)
    conditions = np.full((len(sizes), candidates.shape[1], 3), NO_INPUT)
    steps, shares = np.zeros(len(sizes)), np.zeros(len(sizes))
    by_input = np.ascontiguousarray(codes.T)
    window = np.empty(min(_WINDOW_ROWS, 7 * n_rows // 10), np.int64)
    inside = np.empty(n_rows, np.float32)
    for r in range(len(sizes)):
        cuts_left = n_cuts.copy()
        g, h = gradient[outputs[r]], hessian[outputs[r]]
        G_all = H_all = 0.0
        for a in range(len(window)):
            row = starts[r] + a
            window[a] = row = row if row < n_rows else row - n_rows
            G_all += g[row]
            H_all += h[row]
        l2, n_inside = _L2_ROWS * H_all / len(window), len(window)
        for row in range(n_rows):
            inside[row] = 1
        for depth in range(sizes[r]):
            i, cut, side, G, H = _best_split(
                codes, cuts_left, g, h, window[:n_inside], candidates[r, depth], G_all / H_all, l2
            )
            if i == NO_INPUT:
                break
            cuts_left[i] = 0  # A dendrite has one synapse for each input.
            conditions[r, depth, 0], conditions[r, depth, 1], conditions[r, depth, 2] = i, cut, side
            steps[r], shares[r] = -_SHRINKAGE * G / (H + l2), H / H_all
            for row in range(n_rows):
                inside[row] *= np.float32((by_input[i, row] > cut) == (side == 1))
            n_before, n_inside = n_inside, 0
            for a in range(n_before):
                window[n_inside] = row = window[a]
                n_inside += inside[row] > 0
        step, share = np.float32(steps[r]), np.float32(shares[r])
        for row in range(n_rows):
            g[row] += h[row] * step * (inside[row] - share)
    return conditions, steps, shares


@kernel
def _best_split(
    codes: NDArray[np.uint8],
    n_cuts: IntArray,
    g: FloatArray,
    h: FloatArray,
    rows: IntArray,
    inputs: IntArray,
    mean: float,
    l2: float,
) -> tuple[int, int, int, float, float]:
    """The input and cut of most gain, and the side that gains more with its sums G and H.

    A Newton step on a side lowers the loss by G^2 / (2 (H + l2)). Gradients count from ``mean``.
    """
    histogram = np.zeros((len(inputs), _MAX_BINS, 2), np.float32)
    G = H = 0.0
    for row in rows:
        row_codes, h_row = codes[row], h[row]
        g_row = np.float32(g[row] - mean * h_row)
        G += float(g_row)
        H += h_row
        for k in range(len(inputs)):
            code = row_codes[np.uint64(inputs[k])]
            histogram[k, code, 0] += g_row
            histogram[k, code, 1] += h_row
    best, most = (NO_INPUT, 0, 0, 0.0, 0.0), G * G / (H + l2)
    for k in range(len(inputs)):
        G_low = H_low = 0.0
        for cut in range(n_cuts[inputs[k]]):
            G_low += histogram[k, cut, 0]
            H_low += histogram[k, cut, 1]
            G_high, H_high = G - G_low, H - H_low
            low, high = G_low * G_low / (H_low + l2), G_high * G_high / (H_high + l2)
            if low + high > most and min(H_low, H_high) > 1e-3 * l2:
                most = low + high
                if high > low:
                    best = (inputs[k], cut, 1, G_high, H_high)
                else:
                    best = (inputs[k], cut, -1, G_low, H_low)
    return best
