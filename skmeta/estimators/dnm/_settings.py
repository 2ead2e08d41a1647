"""What a neuron's trainers are told, and the neuron that they hand back."""

from typing import NamedTuple

from skmeta._typing import FloatArray
from skmeta.optimizers import Optimizer


class NeuronSettings(NamedTuple):
    """The estimator's arguments of these names, and the kernels' code for its loss."""

    loss_kind: int
    n_dendrites: int | str
    synapse_slope: float
    soma: str
    soma_slope: float
    soma_threshold: float
    weight_range: float | None
    alpha: float
    optimizer: str | Optimizer | None
    max_evals: int | None
    polish: bool
    max_iter: int


class Neuron(NamedTuple):
    """A trained neuron in the form of `_kernels`, and how it came about."""

    synapses: FloatArray
    soma: FloatArray
    trainer: str
    loss: float
    loss_curve: list[float]
    n_evals: int
    n_iter: int
