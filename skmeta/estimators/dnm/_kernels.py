"""The dendritic neuron's forward and backward passes, fused and in float32.

A neuron is ``synapses`` (2, dendrites, features), holding the gain and offset of each
pre-activation ``gain * x - offset``, and ``soma`` (outputs, dendrites + 1), holding each output's
dendrite strengths and then its bias. The published slopes are already multiplied in.

Rows come in blocks of LANES, with the row innermost (see `to_blocks`). Every inner loop then has
a fixed length and becomes a few vector instructions, and no scratch array grows with the rows.
"""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray

LANES = 64
LINEAR_SQUARED, SIGMOID_SQUARED, LOG_LOSS, POISSON = range(4)

f32 = np.float32
# Not "ninf": a product of closed synapses is meant to overflow.
FAST_MATH = {"contract", "reassoc", "nsz", "nnan", "arcp"}
LOG2_E = f32(np.log2(np.e))
# Keeps dendrites, and the gradients through them, clear of slow subnormal numbers.
_MAX_CLOSED = f32(1e20)
# Keeps the squares of a Poisson loss's gradients finite.
_MAX_LOG_MEAN = f32(15)
# The offset of a synapse that does not exist. With no gain it passes 1, even in float64.
ABSENT = -40.0


def to_blocks(rows: FloatArray) -> FloatArray:
    """Lay (rows, columns) out as (blocks, columns, LANES), padded with zeros."""
    n_full, n_left = divmod(len(rows), LANES)
    blocks = np.zeros((-(-len(rows) // LANES), rows.shape[1], LANES), dtype=f32)
    by_row = blocks.transpose(0, 2, 1)
    by_row[:n_full] = rows[: n_full * LANES].reshape(n_full, LANES, rows.shape[1])
    by_row[n_full:, :n_left] = rows[n_full * LANES :]
    return blocks


def from_blocks(blocks: FloatArray) -> FloatArray:
    """Undo `to_blocks`. The padding stays."""
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])


@kernel(fastmath={"contract", "nsz", "nnan"}, forceinline=True)
def exp2(t: f32) -> f32:
    """2**t to a relative 2e-7, for t clipped to [-60, 60]. Unlike libm's, it vectorises."""
    t = min(max(t, f32(-60)), f32(60))
    # Adding 1.5 * 2**23 rounds t, and leaves the float32 exponent 127 + round(t) in the low bits.
    shifted = f32(t + f32(1.5 * 2**23 + 127))
    r = t - (shifted - f32(1.5 * 2**23 + 127))
    power = np.int32(shifted.view(np.int32) << 23).view(f32)
    p = f32(0.00967151305) + r * f32(0.00132647273)
    p = f32(0.240222421) + r * (f32(0.0555073375) + r * p)
    return power * (f32(1) + r * (f32(0.693146978) + r * p))


@kernel(fastmath=FAST_MATH, forceinline=True)
def _forward(
    synapses: FloatArray, soma: FloatArray, x: FloatArray, Z: FloatArray, V: FloatArray
) -> None:
    """Fill the dendrites Z and the membranes V for the block x."""
    _, n_dendrites, n_features = synapses.shape
    for m in range(n_dendrites):
        # A product of sigmoids is 1 / prod(1 + exp(-a)): one division per dendrite.
        for j in range(LANES):
            Z[m, j] = 1
        for i in range(n_features):
            if synapses[0, m, i] == 0 and synapses[1, m, i] <= ABSENT:
                continue
            gain, offset = synapses[0, m, i] * LOG2_E, synapses[1, m, i] * LOG2_E
            for j in range(LANES):
                Z[m, j] *= f32(1) + exp2(offset - gain * x[i, j])
        for j in range(LANES):
            Z[m, j] = f32(1) / min(Z[m, j], _MAX_CLOSED)
    for c in range(len(soma)):
        bias = soma[c, n_dendrites]
        for j in range(LANES):
            V[c, j] = bias
        for m in range(n_dendrites):
            strength = soma[c, m]
            for j in range(LANES):
                V[c, j] += strength * Z[m, j]


@kernel(fastmath=FAST_MATH, forceinline=True)
def block_loss(V: FloatArray, T: FloatArray, weight: FloatArray, kind: int) -> float:
    """The weighted loss of one block. V is overwritten with the loss's gradient in V."""
    total = 0.0
    if kind == LINEAR_SQUARED:
        for c in range(len(V)):
            for j in range(LANES):
                error = V[c, j] - T[c, j]
                total += weight[j] * error * error
                V[c, j] = f32(2) * weight[j] * error
    elif kind == SIGMOID_SQUARED:
        for c in range(len(V)):
            for j in range(LANES):
                output = f32(1) / (f32(1) + exp2(-LOG2_E * V[c, j]))
                error = output - T[c, j]
                total += weight[j] * error * error
                V[c, j] = f32(2) * weight[j] * error * output * (f32(1) - output)
    elif kind == POISSON:  # The deviance, of which V is the mean's logarithm.
        for c in range(len(V)):
            for j in range(LANES):
                v, target = min(V[c, j], _MAX_LOG_MEAN), T[c, j]
                mean = exp2(LOG2_E * v)
                # Beyond the limit the loss goes on as a straight line.
                excess = mean * (f32(1) + V[c, j] - v) - target * (f32(1) + V[c, j])
                total += f32(2) * weight[j] * (excess + target * np.log(target + f32(1e-30)))
                V[c, j] = f32(2) * weight[j] * (mean - target)
    elif len(V) == 1:  # Two classes: the softmax of (0, V).
        for j in range(LANES):
            v, target = V[0, j], T[0, j]
            odds = exp2(-LOG2_E * abs(v))
            total += weight[j] * (max(-v if target else v, f32(0)) + np.log1p(odds))
            V[0, j] = weight[j] * ((f32(1) if v > 0 else odds) / (f32(1) + odds) - target)
    else:
        top, norm = V[0].copy(), np.zeros(LANES, f32)
        for c in range(len(V)):
            for j in range(LANES):
                top[j] = max(top[j], V[c, j])
        for c in range(len(V)):
            for j in range(LANES):
                total += weight[j] * T[c, j] * (top[j] - V[c, j])
                V[c, j] = exp2(LOG2_E * (V[c, j] - top[j]))
                norm[j] += V[c, j]
        for c in range(len(V)):
            for j in range(LANES):
                V[c, j] = weight[j] * (V[c, j] / norm[j] - T[c, j])
        for j in range(LANES):
            total += weight[j] * np.log(norm[j])
    return total


@kernel(fastmath=FAST_MATH)
def membranes(synapses: FloatArray, soma: FloatArray, X: FloatArray) -> FloatArray:
    """What the soma receives, as (blocks, outputs, LANES)."""
    Z = np.empty((synapses.shape[1], LANES), f32)
    V = np.empty((len(X), len(soma), LANES), f32)
    for b in range(len(X)):
        _forward(synapses, soma, X[b], Z, V[b])
    return V


@kernel(fastmath=FAST_MATH)
def population_loss(
    synapses: FloatArray,
    soma: FloatArray,
    X: FloatArray,
    T: FloatArray,
    weight: FloatArray,
    kind: int,
) -> FloatArray:
    """The weighted loss, summed over rows and outputs, of each neuron along the first axis."""
    Z = np.empty((synapses.shape[2], LANES), f32)
    V = np.empty((soma.shape[1], LANES), f32)
    losses = np.zeros(len(synapses))
    for b in range(len(X)):  # Outermost, so that the rows are read from memory once.
        for p in range(len(synapses)):
            _forward(synapses[p], soma[p], X[b], Z, V)
            losses[p] += block_loss(V, T[b], weight[b], kind)
    return losses


@kernel(fastmath=FAST_MATH)
def loss_and_gradient(
    synapses: FloatArray,
    soma: FloatArray,
    X: FloatArray,
    T: FloatArray,
    weight: FloatArray,
    kind: int,
) -> tuple[float, FloatArray, FloatArray]:
    """One neuron's loss, and its gradients in ``synapses`` and in ``soma``."""
    _, n_dendrites, n_features = synapses.shape
    Z = np.empty((n_dendrites, LANES), f32)
    V = np.empty((len(soma), LANES), f32)
    d_log_z = np.empty(LANES, f32)
    d_synapses, d_soma = np.zeros(synapses.shape), np.zeros(soma.shape)
    loss = 0.0
    for b in range(len(X)):
        x = X[b]
        _forward(synapses, soma, x, Z, V)
        loss += block_loss(V, T[b], weight[b], kind)
        for c in range(len(soma)):
            for j in range(LANES):
                d_soma[c, n_dendrites] += V[c, j]
        for m in range(n_dendrites):
            for j in range(LANES):
                d_log_z[j] = 0
            for c in range(len(soma)):
                strength, d_strength = soma[c, m], f32(0)
                for j in range(LANES):
                    flow = V[c, j] * Z[m, j]
                    d_strength += flow
                    d_log_z[j] += strength * flow
                d_soma[c, m] += d_strength
            for i in range(n_features):
                gain, offset = synapses[0, m, i] * LOG2_E, synapses[1, m, i] * LOG2_E
                d_gain = d_offset = f32(0)
                for j in range(LANES):
                    # d log(sigmoid(a)) / da = sigmoid(-a)
                    d_a = d_log_z[j] / (f32(1) + exp2(gain * x[i, j] - offset))
                    d_gain += d_a * x[i, j]
                    d_offset -= d_a
                d_synapses[0, m, i] += d_gain
                d_synapses[1, m, i] += d_offset
    return loss, d_synapses, d_soma
