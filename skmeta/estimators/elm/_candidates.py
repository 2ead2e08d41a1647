"""Random nodes that a growing machine may add, and the choice among them.

Nodes are rows of weights with the bias last, and inputs have a last row of ones to match.
"""

import numpy as np
from scipy.linalg import solve_triangular

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.elm._output_layer import cholesky
from skmeta.estimators.growth import Bins, Regions

# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
# A node on a region: its median slope on standard inputs, and the spread of its logarithm.
_SLOPE, _LOG_SLOPE_SPREAD = 6.0, 1.0
# How unequal its slopes are, and how far inside the region's corner it may lie.
_TILT_SPREAD, _MAX_INSET = 0.5, 0.5
# How far the two values of a binary input move such a node's input: enough to switch it off.
_BINARY_SWING = 4.0
# A mutation multiplies each weight, and then all, by a log-normal factor. It also adds an input.
_WEIGHT_SPREAD, _STEEPENING, _STEEPENING_SPREAD, _NEW_INPUT_SPREAD = 0.3, 0.2, 0.4, 0.5
# A mutant is centred on the row, of this many, that is nearest to its parent's centre.
_ROWS_TRIED = 16


def nodes_on_regions(regions: Regions, bins: Bins, rng: np.random.Generator) -> FloatArray:
    """A node of random steepness for each region, which bends at or just inside its corner."""
    n_nodes, inputs, cuts = len(regions.sizes), regions.inputs, regions.cuts
    node = np.repeat(np.arange(n_nodes), regions.sizes)
    is_binary, has_company = bins.n_cuts[inputs] == 1, regions.sizes[node] > 1
    steepness = _SLOPE * rng.lognormal(0, _LOG_SLOPE_SPREAD, n_nodes)[node] / regions.sizes[node]
    steepness *= abs(rng.normal(1, _TILT_SPREAD, len(node)))
    spacings = bins.spacings[inputs, cuts]
    slopes = np.where(is_binary, _BINARY_SWING / spacings, steepness)
    insets = has_company * np.where(is_binary, spacings / 2, _MAX_INSET * rng.random(n_nodes)[node])
    centres = bins.thresholds[inputs, cuts] + regions.sides * insets
    nodes = np.zeros((n_nodes, len(bins.n_cuts) + 1))
    nodes[node, inputs] = regions.sides * slopes
    nodes[:, -1] = -np.bincount(node, regions.sides * slopes * centres, n_nodes)
    return nodes


def mutants(
    parents: FloatArray, X: FloatArray, useful_inputs: IntArray, rng: np.random.Generator
) -> FloatArray:
    """A changed copy of each parent, which also reads one of ``useful_inputs``."""
    n_nodes, each = len(parents), np.arange(len(parents))
    weights = parents[:, :-1] * rng.lognormal(0, _WEIGHT_SPREAD, (n_nodes, len(X) - 1))
    weights *= rng.lognormal(_STEEPENING, _STEEPENING_SPREAD, (n_nodes, 1))
    added = rng.normal(0, _NEW_INPUT_SPREAD, n_nodes) * np.linalg.norm(weights, axis=1)
    weights[each, rng.choice(useful_inputs, n_nodes)] += added
    tried = X[:, rng.integers(X.shape[1], size=(n_nodes, _ROWS_TRIED))]
    nearest = abs(np.einsum("ni,ink->nk", parents, tried)).argmin(axis=1)
    return np.column_stack([weights, -np.einsum("ni,in->n", weights, tried[:-1, each, nearest])])


def forward_selection(
    H: FloatArray, l2: FloatArray, C: FloatArray, residuals: FloatArray, new_l2: float, n_new: int
) -> IntArray:
    """The candidates ``C`` that, one after another, add most to a ridge regression on ``H``.

    Both are (nodes, rows). This is orthogonal least squares, by a pivoted Cholesky factorisation
    of the candidates' Gram matrix after the nodes of H are projected out.
    """
    lower = cholesky((H @ H.T).astype(float), l2)[0]
    projected = solve_triangular(lower, np.hstack([H @ C.T, H @ residuals]), lower=True)
    on_nodes, on_residuals = projected[:, : len(C)], projected[:, len(C) :]
    gram = C @ C.T
    floor = new_l2 + 1e-4 * gram.diagonal()  # What float32 leaves of a node that H already spans
    gram = gram - on_nodes.T @ on_nodes
    covariance, variance = C @ residuals - on_nodes.T @ on_residuals, gram.diagonal().copy()
    factor, chosen = np.zeros((n_new, len(C))), np.empty(n_new, int)
    for k in range(n_new):
        penalised = np.maximum(variance, 0) + floor
        gains = np.einsum("co,co->c", covariance, covariance) / penalised
        gains[chosen[:k]] = -1
        chosen[k] = best = gains.argmax()
        root = np.sqrt(penalised[best])
        factor[k] = (gram[best] - factor[:k, best] @ factor[:k]) / root
        covariance -= np.outer(factor[k], covariance[best] / root)
        variance -= factor[k] ** 2
    return chosen
