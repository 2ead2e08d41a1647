"""Growing a few machines, each with other rows held out, and averaging them."""

import numpy as np

from skmeta._progress import progress_bar
from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.estimators._losses import LOSSES
from skmeta.estimators._trainer import Trainer
from skmeta.estimators.elm._machine import Machine, MachineGrower
from skmeta.estimators.elm._settings import MachineSettings, TrainedMachine
from skmeta.estimators.growth import (
    N_FOLDS,
    SEARCH_EVALS,
    SEARCH_ROWS,
    Bins,
    InteractionSearch,
    Regions,
)
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import ACTIVATIONS, RandomLayer, solve_layer

_N_MACHINES, _FIRST_NODES = 3, 100
# The first nodes range from nearly straight, for trends, to curved.
_FIRST_SCALES = (0.3, 2.0)
# About the most nodes of the average.
_MAX_NODES = 1600


class MachineGrowth(Trainer):
    """The mean of several machines' outputs is again one machine, with all of their nodes."""

    def __init__(
        self, settings: MachineSettings, rows: Rows, seed: np.random.SeedSequence, verbose: int
    ) -> None:
        super().__init__(seed, verbose)
        self.settings, self.rows = settings, rows
        n_features = rows.X.shape[1]
        check_size(f"Growing a machine on {n_features:,} features", _MAX_NODES * n_features)
        self.bins = Bins(rows.X)
        self.machines: list[Machine] = []

    def train(self) -> None:
        rows, activation = self.rows, self.settings.activation
        loss = LOSSES[self.settings.loss]
        fold, rngs = rows.folds(N_FOLDS, self.rng), self.rng.spawn(_N_MACHINES)
        interactions = self._find_interactions()

        def grow(k: int) -> Machine:
            held_out = np.flatnonzero(fold == k % (fold.max() + 1))
            grower = MachineGrower(
                rows, held_out, self.bins, loss, ACTIVATIONS[activation], rngs[k]
            )
            return grower.grow(np.vstack(self._random_layer(rngs[k])).T, interactions)

        with progress_bar(_N_MACHINES, "machine", self.verbose) as bar:
            for machine in self.map(grow, list(range(_N_MACHINES))):
                self.machines.append(machine)
                self.loss_curve = self._mean_curve()
                bar.update()

    def result(self) -> TrainedMachine:
        machines = self.machines
        nodes = np.vstack([machine.nodes for machine in machines])
        return TrainedMachine(
            hidden_weights=nodes[:, :-1].T,
            hidden_biases=nodes[:, -1],
            output_weights=np.vstack([machine.coef[1:] for machine in machines]) / len(machines),
            output_biases=np.mean([machine.coef[0] for machine in machines], axis=0),
            alpha=float(np.median(np.concatenate([machine.l2[1:] for machine in machines]))),
            trainer="growth",
            loss=self.loss_curve[-1],
            loss_curve=self.loss_curve,
            n_evals=self.n_evals,
        )

    def _random_layer(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        layer = RandomLayer(self.rows, _FIRST_NODES, "auto", self.settings.activation, rng)
        layer.directions *= np.geomspace(*_FIRST_SCALES, _FIRST_NODES)
        return layer.stretched(np.ones(self.rows.X.shape[1]))

    def _find_interactions(self) -> list[Regions]:
        """Those in what a ridge regression on random nodes leaves of the targets."""
        assert self.settings.optimizer is not None
        index = self.rng.permutation(len(self.rows.X))[:SEARCH_ROWS]
        sample, activation = self.rows.take(index).normalised(), self.settings.activation
        weights, biases = self._random_layer(self.rng)
        ridge = solve_layer(weights, biases, activation, sample)
        outputs = (
            ACTIVATIONS[activation](sample.X @ weights + biases) @ ridge.coef + ridge.intercept
        )
        weight = len(index) * sample.weight[:, None] * np.ones_like(outputs)
        search = InteractionSearch(self.bins, index, weight * (outputs - sample.targets), weight)
        max_evals = self.settings.max_evals or SEARCH_EVALS
        self.search(
            search.losses, self.settings.optimizer, max_evals, search.bounds, is_model=False
        )
        return search.regions()

    def _mean_curve(self) -> list[float]:
        """The machines' mean lowest loss after each round. One that has stopped keeps its last."""
        curves = [np.minimum.accumulate(machine.losses) for machine in self.machines]
        length = max(map(len, curves))
        return np.mean([np.pad(c, (0, length - len(c)), "edge") for c in curves], axis=0).tolist()
