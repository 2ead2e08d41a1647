"""A neuron that can be given more dendrites while it is trained."""

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators.dnm._dense import PASSED, open_offset, strength_unit
from skmeta.estimators.dnm._kernels import ABSENT, f32, from_blocks
from skmeta.estimators.dnm._sparse_kernels import (
    AVERAGE,
    L2_WEIGHT,
    N_FIELDS,
    PRIOR_MEAN,
    RATE,
    VALUE,
    Wiring,
    sparse_membranes,
)
from skmeta.estimators.growth import Bins, Regions

# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
_MIN_DENSE_DENDRITES = 4
# The spread of a dense dendrite's first parameters. Later ones must disturb the neuron less.
_START_RADIUS, _START_STRENGTH, _LATER_STRENGTH = 0.3, 0.5, 0.2
# Learning rates. That of a dense synapse falls with their number, beyond this many.
_DENSE_RATE, _DENSE_STRENGTH_RATE, _MANY_INPUTS = 0.04, 0.25, 50
_SYNAPSE_RATE, _LOGIT_STRENGTH_RATE, _VALUE_STRENGTH_RATE = 0.03, 0.025, 0.03
# The spread of the logarithm of a new synapse's slope.
_LOG_SLOPE_SPREAD = 0.7
# On an input of two values, the slope times their distance: the synapse passes 0.05 and 0.95.
_BINARY_SLOPE = 6.0
# The penalties of a grown dendrite's synapses and strengths, beside a dense synapse's.
_SYNAPSE_L2, _STRENGTH_L2 = 0.2, 0.1


class SparseNeuron:
    """A few dendrites that read all inputs, for trends, and then any number that read a few."""

    def __init__(self, n_inputs: int, constant: FloatArray, rng: np.random.Generator) -> None:
        self.n_inputs, self.n_dense = n_inputs, 0
        self.wiring = Wiring(np.zeros(1, int), np.zeros(0, int), np.zeros(0, f32), np.zeros(0, f32))
        self.synapses = _state(np.zeros((0, 2)), 0)
        self.soma = _state(constant[None], _DENSE_RATE)
        self.add_dense(max(_MIN_DENSE_DENDRITES, len(constant)), rng)

    def add_dense(self, n_dendrites: int, rng: np.random.Generator) -> None:
        """Add dendrites that read all inputs. They must come before any other."""
        n_inputs, is_first = self.n_inputs, not self.n_dense
        self.n_dense += n_dendrites
        self.wiring = Wiring(
            starts=np.arange(self.n_dense + 1) * n_inputs,
            inputs=np.tile(np.arange(n_inputs), self.n_dense),
            centres=np.zeros(self.n_dense * n_inputs, f32),
            slopes=np.ones(self.n_dense * n_inputs, f32),
        )
        narrowing = min(1, np.sqrt(_MANY_INPUTS / n_inputs))
        prior_mean = np.array([0, -open_offset(n_inputs)])
        offsets = rng.uniform(-_START_RADIUS, _START_RADIUS, (n_dendrites * n_inputs, 2))
        synapses = _state(prior_mean + narrowing * offsets, narrowing * _DENSE_RATE, prior_mean)
        self.synapses = np.concatenate([self.synapses, synapses], axis=1)
        spread = _START_STRENGTH if is_first else _LATER_STRENGTH
        strengths = rng.normal(0, spread, (n_dendrites, self.soma.shape[2]))
        self.soma[[VALUE, AVERAGE], 0] -= PASSED * strengths.sum(axis=0)
        self.soma = np.concatenate([self.soma, _state(strengths, _DENSE_STRENGTH_RATE)], axis=1)

    def add(self, regions: Regions, bins: Bins, slope: float, rng: np.random.Generator) -> None:
        """Add a dendrite for each region, and for each condition a synapse of about this slope."""
        inputs, cuts = regions.inputs, regions.cuts
        slopes = np.where(
            bins.n_cuts[inputs] == 1,
            _BINARY_SLOPE / bins.spacings[inputs, cuts],
            slope * rng.lognormal(0, _LOG_SLOPE_SPREAD, len(inputs)),
        )
        old = self.wiring
        self.wiring = Wiring(
            starts=np.append(old.starts, old.starts[-1] + regions.sizes.cumsum()),
            inputs=np.append(old.inputs, inputs),
            centres=np.append(old.centres, bins.thresholds[inputs, cuts]).astype(f32),
            slopes=np.append(old.slopes, regions.sides * slopes).astype(f32),
        )
        as_found = np.tile([1.0, 0.0], (len(inputs), 1))
        new_synapses = _state(as_found, _SYNAPSE_RATE, as_found)
        self.synapses = np.concatenate([self.synapses, new_synapses], axis=1)

        strengths = np.zeros((len(regions.sizes), self.soma.shape[2]))
        strengths[np.arange(len(strengths)), regions.outputs] = regions.steps
        self.soma[[VALUE, AVERAGE], 0] -= regions.shares @ strengths  # The mean output stays.
        self.soma = np.concatenate([self.soma, _state(strengths, 0)], axis=1)

    def configure(self, l2: float, noise: float | None) -> None:
        """Set penalties and learning rates. They scale with ``noise``, a regression's variance."""
        n_dense, variance = self.n_dense, 1 if noise is None else noise
        self.synapses[L2_WEIGHT] = _SYNAPSE_L2 * l2 * variance
        self.synapses[L2_WEIGHT, : n_dense * self.n_inputs] = l2 * variance
        self.soma[L2_WEIGHT, 1 : 1 + n_dense] = l2 * variance / strength_unit(self.n_inputs) ** 2
        self.soma[L2_WEIGHT, 1 + n_dense :] = _STRENGTH_L2 * l2
        self.soma[RATE, 1 + n_dense :] = (
            _LOGIT_STRENGTH_RATE if noise is None else _VALUE_STRENGTH_RATE * np.sqrt(min(noise, 1))
        )

    def outputs(self, X: FloatArray, blocks: IntArray) -> FloatArray:
        """The outputs for some blocks of X, as (rows, outputs)."""
        synapses, soma = self.synapses[AVERAGE], self.soma[AVERAGE]
        return from_blocks(sparse_membranes(self.wiring, synapses, soma, X, blocks))

    def snapshot(self) -> "Snapshot":
        """The neuron as it is now."""
        return self.wiring, self.synapses[AVERAGE].astype(float), self.soma[AVERAGE].astype(float)


Snapshot = tuple[Wiring, FloatArray, FloatArray]


def average(neurons: list[Snapshot], n_inputs: int) -> tuple[FloatArray, FloatArray]:
    """One dense neuron, as `_kernels` has it, whose outputs are the mean of several neurons'."""
    synapses, strengths, biases = [], [], []
    for wiring, parameters, soma in neurons:
        gains = parameters[:, 0] * wiring.slopes
        offsets = gains * wiring.centres - parameters[:, 1]
        dendrites = np.repeat(np.arange(len(soma) - 1), np.diff(wiring.starts))
        dense = np.zeros((2, len(soma) - 1, n_inputs))
        dense[1] = ABSENT
        dense[:, dendrites, wiring.inputs] = gains, offsets
        synapses.append(dense)
        strengths.append(soma[1:])
        biases.append(soma[0])
    soma = np.vstack([*strengths, np.sum(biases, axis=0)]).T / len(neurons)
    return np.concatenate(synapses, axis=1), soma


def _state(start: FloatArray, rate: float, prior_mean: FloatArray | float = 0) -> FloatArray:
    state = np.zeros((N_FIELDS, *start.shape), f32)
    state[VALUE] = state[AVERAGE] = start
    state[RATE], state[PRIOR_MEAN] = rate, prior_mean
    return state
