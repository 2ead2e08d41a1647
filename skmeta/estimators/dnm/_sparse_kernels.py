"""A neuron with only some of its synapses: its forward pass, and Adam on blocks of rows.

Dendrite m has the synapses ``starts[m]`` to ``starts[m + 1]``. Synapse s reads ``x[inputs[s]]``,
and passes ``sigmoid(a * slopes[s] * (x - centres[s]) + b)``. Only a and b are trained. They count
in the synapse's own width, so that one learning rate suits the sharp ones and the soft.

``synapses`` (synapses, 2) holds a and b. ``soma`` (1 + dendrites, outputs) holds the biases and
then the strengths. Rows come in blocks, as in `_kernels`.
"""

from typing import NamedTuple

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.dnm._kernels import FAST_MATH, LANES, LOG2_E, block_loss, exp2, f32

# What Adam keeps for each parameter, along the first axis of a state.
VALUE, AVERAGE, PRIOR_MEAN, L2_WEIGHT, RATE, MOMENT_1, MOMENT_2, CORRECTION = range(8)
N_FIELDS = 8
_BETA_1, _BETA_2, _EPSILON = f32(0.9), f32(0.99), f32(1e-6)
# Keep dendrites and moments clear of slow subnormal numbers.
_MIN_PASSED, _TINY = f32(1e-12), f32(1e-20)


class Wiring(NamedTuple):
    """The part of a neuron that Adam leaves alone."""

    starts: IntArray
    inputs: IntArray
    centres: FloatArray
    slopes: FloatArray


@kernel(fastmath=FAST_MATH, forceinline=True)
def _forward(
    wiring: Wiring,
    synapses: FloatArray,
    soma: FloatArray,
    x: FloatArray,
    Y: FloatArray,
    Z: FloatArray,
    V: FloatArray,
) -> None:
    """Fill the synapses' outputs Y, the dendrites Z and the membranes V for the block x."""
    starts, inputs, centres, slopes = wiring
    for c in range(len(V)):
        bias = soma[0, c]
        for j in range(LANES):
            V[c, j] = bias
    for m in range(len(Z)):
        for j in range(LANES):
            Z[m, j] = 1
        for s in range(starts[m], starts[m + 1]):
            i, gain = inputs[s], synapses[s, 0] * slopes[s] * LOG2_E
            offset = gain * centres[s] - synapses[s, 1] * LOG2_E
            for j in range(LANES):
                passed = f32(1) / (f32(1) + exp2(offset - gain * x[i, j]))
                Y[s, j] = passed
                Z[m, j] = max(Z[m, j] * passed, _MIN_PASSED)
        for c in range(len(V)):
            strength = soma[1 + m, c]
            for j in range(LANES):
                V[c, j] += strength * Z[m, j]


@kernel(fastmath=FAST_MATH)
def sparse_membranes(
    wiring: Wiring, synapses: FloatArray, soma: FloatArray, X: FloatArray, blocks: IntArray
) -> FloatArray:
    """What the soma receives for some blocks of X, as (blocks, outputs, LANES)."""
    Y, Z = np.empty((len(synapses), LANES), f32), np.empty((len(soma) - 1, LANES), f32)
    V = np.empty((len(blocks), soma.shape[1], LANES), f32)
    for k in range(len(blocks)):
        _forward(wiring, synapses, soma, X[blocks[k]], Y, Z, V[k])
    return V


@kernel(fastmath=FAST_MATH)
def sparse_gradient(
    wiring: Wiring,
    synapses: FloatArray,
    soma: FloatArray,
    X: FloatArray,
    T: FloatArray,
    weight: FloatArray,
    kind: int,
    blocks: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """The gradients of some blocks' weighted loss, in ``synapses`` and in ``soma``."""
    starts, inputs, centres, slopes = wiring
    Y, Z = np.empty((len(synapses), LANES), f32), np.empty((len(soma) - 1, LANES), f32)
    V, d_log_z = np.empty((soma.shape[1], LANES), f32), np.empty(LANES, f32)
    d_synapses, d_soma = np.zeros(synapses.shape, f32), np.zeros(soma.shape, f32)
    for b in blocks:
        x = X[b]
        _forward(wiring, synapses, soma, x, Y, Z, V)
        block_loss(V, T[b], weight[b], kind)
        for c in range(len(V)):
            for j in range(LANES):
                d_soma[0, c] += V[c, j]
        for m in range(len(Z)):
            for j in range(LANES):
                d_log_z[j] = 0
            for c in range(len(V)):
                strength, d_strength = soma[1 + m, c], f32(0)
                for j in range(LANES):
                    flow = V[c, j] * Z[m, j]
                    d_strength += flow
                    d_log_z[j] += strength * flow
                d_soma[1 + m, c] += d_strength
            for s in range(starts[m], starts[m + 1]):
                i, d_gain, d_b = inputs[s], f32(0), f32(0)
                for j in range(LANES):
                    d_input = d_log_z[j] * (f32(1) - Y[s, j])  # d log(sigmoid) = 1 - sigmoid
                    d_gain += d_input * x[i, j]
                    d_b += d_input
                d_synapses[s, 0] += slopes[s] * (d_gain - centres[s] * d_b)
                d_synapses[s, 1] += d_b
    return d_synapses, d_soma


@kernel(fastmath=FAST_MATH)
def adam_step(state: FloatArray, gradient: FloatArray, rate: float, averaging: float) -> None:
    """One step of Adam (Kingma and Ba, 2015) on the penalised loss, and of a moving average.

    Each parameter has its own bias correction 1 - beta_2^t, since each has its own age t.
    """
    x, average, prior_mean, l2 = state[VALUE], state[AVERAGE], state[PRIOR_MEAN], state[L2_WEIGHT]
    rates, m, v, correction = state[RATE], state[MOMENT_1], state[MOMENT_2], state[CORRECTION]
    for p in range(len(x)):
        g = gradient[p] + l2[p] * (x[p] - prior_mean[p])
        m[p] = _BETA_1 * m[p] + (f32(1) - _BETA_1) * g + _TINY
        v[p] = _BETA_2 * v[p] + (f32(1) - _BETA_2) * g * g + _TINY
    for p in range(len(x)):
        correction[p] = _BETA_2 * correction[p] + (f32(1) - _BETA_2)
        x[p] -= f32(rate) * rates[p] * m[p] / (np.sqrt(v[p] / correction[p]) + _EPSILON)
    for p in range(len(x)):
        average[p] += f32(averaging) * (x[p] - average[p])


@kernel
def descend(
    wiring: Wiring,
    synapses: FloatArray,
    soma: FloatArray,
    X: FloatArray,
    T: FloatArray,
    weight: FloatArray,
    kind: int,
    batches: IntArray,
    rates: FloatArray,
    averaging: float,
) -> None:
    """Step the states ``synapses`` and ``soma`` once for each row of blocks in ``batches``."""
    for t in range(len(batches)):
        d_synapses, d_soma = sparse_gradient(
            wiring, synapses[VALUE], soma[VALUE], X, T, weight, kind, batches[t]
        )
        adam_step(synapses.reshape(N_FIELDS, -1), d_synapses.reshape(-1), rates[t], averaging)
        adam_step(soma.reshape(N_FIELDS, -1), d_soma.reshape(-1), rates[t], averaging)
