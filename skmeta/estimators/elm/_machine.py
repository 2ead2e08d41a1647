"""Growing one machine: round after round, random nodes are drawn where the error is."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from sklearn.utils import gen_batches

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators._losses import Loss, SquaredError
from skmeta.estimators.elm._candidates import forward_selection, mutants, nodes_on_regions
from skmeta.estimators.elm._output_layer import OutputProblem
from skmeta.estimators.growth import MAX_ROWS, Bins, Regions, has_stalled
from skmeta.estimators.inputs import Rows

# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
_MAX_ROUNDS, _PATIENCE, _NEW_NODES = 7, 1, 60
# Each round's candidates: nodes on regions of these sizes, some on each region, and mutants.
_N_REGIONS, _SIZES, _NODES_PER_REGION, _N_MUTANTS = 50, (1, 1, 2, 2, 3), 2, 150
_SELECTION_ROWS = 4096
# The penalties tried for the first nodes, and for later ones as multiples of the round before's.
_FIRST_L2, _GROWN_L2, _L2_FACTORS = (0.003, 0.03, 0.3, 3, 30), 3.0, (0.25, 1, 4)
# Conjugate gradient steps that try a penalty with several classes; one output needs only one.
_TRIAL_STEPS = 3
# A non-quadratic loss takes so many times more steps from no start, and with the penalty it keeps.
_COLD_START, _CONVERGED = 4, 3
_CHUNK_ROWS = 4096


class Machine(NamedTuple):
    """Nodes as rows of weights with the bias last, and an output layer with the biases first."""

    nodes: FloatArray
    coef: FloatArray
    l2: FloatArray  # the penalty on each row of ``coef``
    losses: list[float]  # on the held-out rows, after each round that led to it


class MachineGrower:
    """Grows one machine while its loss on some held-out rows falls, then refits it on all."""

    def __init__(
        self,
        rows: Rows,
        held_out: IntArray,
        bins: Bins,
        loss: Loss,
        activate: Callable[[FloatArray], FloatArray],
        rng: np.random.Generator,
    ) -> None:
        self.rows, self.bins, self.loss, self.activate, self.rng = rows, bins, loss, activate, rng
        self.train = rng.permutation(np.delete(np.arange(len(rows.X)), held_out))[:MAX_ROWS]
        held_out = rng.permutation(held_out)[:MAX_ROWS]
        # Weights are 1 on average, so that a penalty counts in rows.
        self.weight = (rows.weight * len(rows.X)).astype(np.float32)
        self.targets = rows.targets.astype(np.float32)
        self.X, self.X_held_out = self._inputs(self.train), self._inputs(held_out)
        self.held_out = self.targets[held_out], self.weight[held_out]
        n_outputs = rows.targets.shape[1]
        self.is_quadratic = type(loss) is SquaredError
        self.n_trial_steps = 1 if self.is_quadratic or n_outputs == 1 else _TRIAL_STEPS

    def grow(self, first_nodes: FloatArray, interactions: list[Regions]) -> Machine:
        """The best machine that grows from these nodes. ``interactions`` get candidates too."""
        self.interactions = interactions
        n_rows = 1 + len(first_nodes) + _MAX_ROUNDS * _NEW_NODES
        # The nodes' outputs less their means, under a row of ones.
        self.H = np.ones((n_rows, self.X.shape[1]), np.float32)
        self.H_held_out = np.ones((n_rows, self.X_held_out.shape[1]), np.float32)
        self.means = np.zeros(n_rows - 1, np.float32)
        constant = self.loss.constant(self.targets, self.weight)
        machine = Machine(first_nodes[:0], constant[None], np.zeros(1), [])

        machines = [self._extended(machine, first_nodes, np.array(_FIRST_L2))]
        l2 = _GROWN_L2
        while len(machines) <= _MAX_ROUNDS and not has_stalled(machines[-1].losses, _PATIENCE):
            nodes = self._new_nodes(machines[-1], l2)
            machines.append(self._extended(machines[-1], nodes, l2 * np.array(_L2_FACTORS)))
            l2 = machines[-1].l2[-1]
        return self._refitted(min(machines, key=_last_loss))

    def _extended(self, machine: Machine, nodes: FloatArray, trials: FloatArray) -> Machine:
        """The machine with more nodes, which get the best of the penalties ``trials``."""
        first, end = len(machine.coef), len(machine.coef) + len(nodes)
        hidden = self._hidden(nodes, self.X)
        self.means[first - 1 : end - 1] = means = hidden.mean(axis=1)
        np.subtract(hidden, means[:, None], out=self.H[first:end])
        self.H_held_out[first:end] = self._hidden(nodes, self.X_held_out) - means[:, None]

        all_nodes = np.vstack([machine.nodes, nodes])
        problem = OutputProblem(
            lambda: [(self.H[:end], slice(None))],
            self.targets[self.train],
            self.weight[self.train],
            self.loss,
            start=np.pad(machine.coef, ((0, len(nodes)), (0, 0))),
        )

        def trial(l2: FloatArray, n_steps: int) -> Machine:
            coef = problem.solve(l2, n_steps)
            outputs = self.H_held_out[:end].T @ coef.astype(np.float32)
            loss = self.loss.reported(outputs, *self.held_out)
            return Machine(all_nodes, coef, l2, [*machine.losses, loss])

        penalties = [np.append(machine.l2, np.full(len(nodes), l2)) for l2 in trials]
        n_steps = self.n_trial_steps * (1 if first > 1 or self.is_quadratic else _COLD_START)
        best = min((trial(l2, n_steps) for l2 in penalties), key=_last_loss)
        return best if self.is_quadratic else trial(best.l2, _CONVERGED * n_steps)

    def _new_nodes(self, machine: Machine, l2: float) -> FloatArray:
        """The candidates that would lower the loss most, under the penalty ``l2``."""
        rng, H = self.rng, self.H[: len(machine.coef)]
        outputs = H.T @ machine.coef.astype(np.float32)
        derivatives = self.loss.derivatives(outputs, self.targets[self.train])
        gradient, hessian = (self.weight[self.train, None] * part for part in derivatives)

        sizes = rng.choice(_SIZES, _N_REGIONS)
        regions = self.bins.find_regions(self.train, gradient, hessian, sizes, rng)
        candidates = [
            nodes_on_regions(each, self.bins, rng)
            for each in [regions, *self.interactions] * _NODES_PER_REGION
        ]
        if len(regions.inputs):
            spread = H[1:, :_SELECTION_ROWS:8].std(axis=1)
            influence = np.linalg.norm(machine.coef[1:], axis=1) * spread + 1e-12
            parents = rng.choice(len(spread), _N_MUTANTS, p=influence / influence.sum())
            candidates.append(mutants(machine.nodes[parents], self.X, regions.inputs, rng))
        nodes = np.vstack(candidates)

        # Newton's step is a least-squares fit to -gradient / curvature, weighted by the curvature.
        first = rng.integers(max(1, len(outputs) - _SELECTION_ROWS))
        rows = slice(first, first + _SELECTION_ROWS)
        root = np.sqrt(hessian[rows].mean(axis=1)) + np.float32(1e-20)
        share = len(root) / len(outputs)
        C = self._hidden(nodes, self.X[:, rows])
        C -= C.mean(axis=1, keepdims=True)
        C *= root
        residuals = gradient[rows] / root[:, None]
        chosen = forward_selection(
            H[:, rows] * root, share * machine.l2, C, residuals, share * l2, _NEW_NODES
        )
        return nodes[chosen]

    def _refitted(self, machine: Machine) -> Machine:
        """The output layer fitted to all rows, for nodes whose means are not taken off."""
        del self.H, self.H_held_out
        means = self.means[: len(machine.nodes)]

        def chunks() -> Iterator[tuple[FloatArray, slice]]:
            for rows in gen_batches(len(self.weight), _CHUNK_ROWS):
                H = np.ones((len(machine.coef), rows.stop - rows.start), np.float32)
                np.subtract(
                    self._hidden(machine.nodes, self._inputs(rows)), means[:, None], out=H[1:]
                )
                yield H, rows

        # Beyond this many rows, the nodes' outputs are computed again rather than kept.
        kept = list(chunks()) if len(self.weight) <= 2 * MAX_ROWS else None
        problem = OutputProblem(
            lambda: kept or chunks(), self.targets, self.weight, self.loss, machine.coef
        )
        coef = problem.solve(
            machine.l2, 1 if self.is_quadratic else _CONVERGED * self.n_trial_steps
        )
        return machine._replace(coef=np.vstack([coef[0] - means @ coef[1:], coef[1:]]))

    def _inputs(self, rows: IntArray | slice) -> FloatArray:
        X = self.rows.X[rows]
        return np.vstack([X.T, np.ones(len(X))], dtype=np.float32)

    def _hidden(self, nodes: FloatArray, X: FloatArray) -> FloatArray:
        return self.activate(nodes.astype(np.float32) @ X)


def _last_loss(machine: Machine) -> float:
    return machine.losses[-1]
