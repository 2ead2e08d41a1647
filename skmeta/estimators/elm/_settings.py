"""What a machine's trainers are told, and the machine that they hand back."""

from typing import NamedTuple

from skmeta._typing import FloatArray
from skmeta.optimizers import Optimizer


class MachineSettings(NamedTuple):
    """The estimator's arguments of these names, and two facts about its targets."""

    loss: str  # a key of `LOSSES`
    total_weight: float  # what ``alpha`` is divided by, to stand beside a mean squared error
    n_hidden: int | str
    activation: str
    fan_in: int | str | None
    alpha: float | str
    optimizer: str | Optimizer | None
    max_evals: int | None


class TrainedMachine(NamedTuple):
    """The layers of a machine, and how it came about."""

    hidden_weights: FloatArray
    hidden_biases: FloatArray
    output_weights: FloatArray
    output_biases: FloatArray
    alpha: float
    trainer: str
    loss: float
    loss_curve: list[float]
    n_evals: int
