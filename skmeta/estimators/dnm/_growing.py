"""Growing a neuron: each round adds dendrites where the error is, and trains them all."""

import copy
import math
from typing import NamedTuple

import numpy as np

from skmeta._progress import progress_bar
from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.estimators._losses import LOSSES
from skmeta.estimators._trainer import Trainer
from skmeta.estimators.dnm._kernels import LANES, LOG_LOSS, POISSON, to_blocks
from skmeta.estimators.dnm._settings import Neuron, NeuronSettings
from skmeta.estimators.dnm._sparse import SparseNeuron, average
from skmeta.estimators.dnm._sparse_kernels import N_FIELDS, descend
from skmeta.estimators.growth import (
    MAX_ROWS,
    N_FOLDS,
    SEARCH_EVALS,
    SEARCH_ROWS,
    Bins,
    InteractionSearch,
    has_stalled,
)
from skmeta.estimators.inputs import Rows


class Round(NamedTuple):
    """What a round adds. Noisy data stop early, so the first rounds are the most cautious."""

    n_dendrites: int
    max_synapses: int = 0  # of one dendrite; 0 for dense ones, which read all inputs
    slope: float = 0  # the median of the synapses' slopes, on standard inputs
    first_rate: float = 1.5  # The learning rates fall from this multiple to `_LAST_RATE`.


# The settings below were chosen on the tables of benchmarks/estimators/tables.py.
_DENSE_ROUNDS = [Round(0), *[Round(4)] * 7]
# They go on while each lowers the loss by this share, or by less on more than so many rows.
_MIN_DENSE_GAIN, _MANY_ROWS = 0.02, 25_000
# Beyond this many dense synapses, such a round trains without adding any.
_MAX_DENSE_SYNAPSES = 1000
_SPARSE_ROUNDS = [
    Round(12, 2, 3),
    Round(16, 3, 5),
    Round(24, 4, 8),
    Round(32, 5, 12),
    Round(48, 6, 12),
    Round(64, 6, 16),
    Round(80, 6, 16),
    *[Round(128, 6, 16)] * 4,
]
# On more rows an average gains less, so the neurons share about this many rows between them.
_TOTAL_ROWS, _MIN_NEURONS = 100_000, 2
_LOSS_NAMES = {LOG_LOSS: "log_loss", POISSON: "poisson"}
_INTERACTION_SLOPE = 8.0
_PATIENCE, _BLOCKS_PER_STEP = 2, 2
# A round takes so many passes over the rows, or more or fewer to keep its steps within limits.
_PASSES, _MIN_STEPS, _MIN_DENSE_STEPS, _MAX_STEPS = 2, 60, 180, 400
# Steps on fewer inputs than this are cheaper, so there may be more of them.
_FEW_INPUTS = 64
_LAST_RATE, _GENTLE_RATE = 0.1, 0.5
# The neuron that counts is a moving average over this share of a round, or this many steps at most.
_AVERAGED_SHARE, _AVERAGED_STEPS = 1 / 3, 50
# An average overfits later than its members, so the last round this near the best one is kept.
_TOLERANCE = 0.005
# Growth ends before the fitted attributes, which hold absent synapses too, have this many.
_MAX_SYNAPSES = 5_000_000


class NeuronGrowth(Trainer):
    """Grows a few neurons, each with another fold held out, while their held-out loss falls.

    The model is their mean, which is again one neuron. The rows lie fold after fold in random
    order, each fold padded to whole blocks with rows of no weight.
    """

    kept: tuple[list[SparseNeuron], Round, float]  # the best neurons, their last round and loss

    def __init__(
        self, settings: NeuronSettings, rows: Rows, seed: np.random.SeedSequence, verbose: int
    ) -> None:
        super().__init__(seed, verbose)
        self.settings, self.n_effective = settings, rows.n_independent()
        self.loss = LOSSES[_LOSS_NAMES.get(settings.loss_kind, "squared_error")]
        n_inputs, n_outputs = rows.X.shape[1], rows.targets.shape[1]
        check_size(
            f"Growing a neuron of {n_outputs:,} outputs on {n_inputs:,} features",
            2 * N_FOLDS * N_FIELDS * n_inputs * n_outputs,
        )
        fold = rows.folds(N_FOLDS, self.rng)
        folds = [self.rng.permutation(np.flatnonzero(fold == k)) for k in range(fold.max() + 1)]
        padded = [np.resize(part, LANES * math.ceil(len(part) / LANES)) for part in folds]
        self.order = np.concatenate(padded)
        is_real = [
            np.arange(len(full)) < len(part) for part, full in zip(folds, padded, strict=True)
        ]
        self.targets = rows.targets[self.order]
        # 1 on average
        self.weight = rows.weight[self.order] * np.concatenate(is_real) * len(self.order)
        self.fold_of_block = fold[self.order[::LANES]]
        self.bins = Bins(rows.X)

        self.X = np.concatenate([to_blocks(rows.X[part]) for part in padded])
        self.T = to_blocks(self.targets)
        # A step follows the mean of `loss`, and the kernels' deviances are twice that.
        step_weight = self.weight / (_BLOCKS_PER_STEP * LANES)
        if settings.loss_kind != LOG_LOSS:
            step_weight /= 2
        self.step_weight = to_blocks(step_weight[:, None]).reshape(-1, LANES)

        constant = self.loss.constant(rows.targets, rows.weight)
        self.rngs = self.rng.spawn(np.clip(_TOTAL_ROWS // len(fold), _MIN_NEURONS, len(folds)))
        self.neurons = [SparseNeuron(n_inputs, constant, rng) for rng in self.rngs]
        self.noise = None  # A regression's residual deviance
        if settings.loss_kind != LOG_LOSS:
            self.noise = self.loss.reported(constant[None], rows.targets, rows.weight)
        self.n_iter = 0
        self.losses: list[float] = []

    def train(self) -> None:
        n_inputs = self.X.shape[1]
        sizes = len(self.neurons) * n_inputs * np.cumsum([r.n_dendrites for r in _SPARSE_ROUNDS])
        sparse_rounds = _SPARSE_ROUNDS[: np.count_nonzero(sizes <= _MAX_SYNAPSES)]
        min_dense_gain = _MIN_DENSE_GAIN * np.clip(_MANY_ROWS / len(self.order), 0.25, 1)
        with progress_bar(len(_DENSE_ROUNDS) + len(sparse_rounds), "round", self.verbose) as bar:
            for plan in _DENSE_ROUNDS:
                is_full = self.neurons[0].n_dense * n_inputs > _MAX_DENSE_SYNAPSES
                held_out = self._scored_round(Round(0) if is_full else plan)
                bar.update()
                if has_stalled(self.losses, 1, min_dense_gain) or self._is_spent():
                    break
            if self.settings.optimizer is not None:
                self._add_interactions(held_out)
            last_dense = len(self.losses) - 1
            for plan in sparse_rounds:
                if has_stalled(self.losses[last_dense:], _PATIENCE) or self._is_spent():
                    break
                self._scored_round(plan)
                bar.update()
        if not self._is_spent():
            self._train_on_all_rows()

    def _train_on_all_rows(self) -> None:
        """A last round. It is gentle if the full one that came next was rejected."""
        neurons, plan, loss = self.kept
        self.neurons = copy.deepcopy(neurons)
        if loss != self.losses[-1]:
            plan = plan._replace(n_dendrites=0, first_rate=_GENTLE_RATE)
        self._round(plan if plan.max_synapses else plan._replace(n_dendrites=0), holds_out=False)
        self.kept = self.neurons, plan, loss

    def _is_spent(self) -> bool:
        return self.n_iter >= self.settings.max_iter

    def _scored_round(self, plan: Round) -> FloatArray:
        """`_round`, after which the neurons are kept if their held-out loss is about the best."""
        held_out = self._round(plan)
        rows = slice(len(held_out))
        loss = self.loss.reported(held_out, self.targets[rows], self.weight[rows])
        self.losses.append(loss)
        if self.noise is not None:
            self.noise = loss
        if loss <= (1 + _TOLERANCE) * min(self.losses):
            self.kept = copy.deepcopy(self.neurons), plan, loss
        self.loss_curve.append(min(self.losses))
        return held_out

    def result(self) -> Neuron:
        neurons, _, loss = self.kept
        synapses, soma = average([neuron.snapshot() for neuron in neurons], self.X.shape[1])
        return Neuron(synapses, soma, "growth", loss, self.loss_curve, self.n_evals, self.n_iter)

    def _round(self, plan: Round, holds_out: bool = True) -> FloatArray:
        """Grow and train every neuron, and return the outputs for the folds that they hold out."""
        steps_per_pass = len(self.X) * (1 - 1 / N_FOLDS) / _BLOCKS_PER_STEP
        min_steps = _MIN_STEPS if plan.max_synapses else _MIN_DENSE_STEPS
        max_steps = _MAX_STEPS * np.clip(_FEW_INPUTS / self.X.shape[1], 1, 3)
        n_steps = np.clip(_PASSES * steps_per_pass, min_steps, max_steps)
        n_passes = math.ceil(round(n_steps / steps_per_pass, 6))
        n_passes = min(n_passes, int(self.settings.max_iter) - self.n_iter)

        def of_fold(fold: int) -> FloatArray:
            neuron, rng = self.neurons[fold], self.rngs[fold]
            blocks = np.flatnonzero((self.fold_of_block != fold) | (not holds_out))
            if plan.n_dendrites and plan.max_synapses:
                self._grow(neuron, plan, blocks, rng)
            elif plan.n_dendrites:
                neuron.add_dense(plan.n_dendrites, rng)
            neuron.configure(self.settings.alpha / self.n_effective, self.noise)
            self._descend(neuron, n_passes, plan.first_rate, blocks, rng)
            return neuron.outputs(self.X, np.flatnonzero(self.fold_of_block == fold))

        held_out = np.concatenate(list(self.map(of_fold, list(range(len(self.neurons))))))
        self.n_iter += n_passes
        return held_out

    def _grow(
        self, neuron: SparseNeuron, plan: Round, blocks: IntArray, rng: np.random.Generator
    ) -> None:
        blocks = rng.permutation(blocks)[: MAX_ROWS // LANES]
        rows = (LANES * blocks[:, None] + np.arange(LANES)).ravel()
        derivatives = self._derivatives(neuron.outputs(self.X, blocks), rows)
        sizes = rng.integers(1, plan.max_synapses + 1, plan.n_dendrites)
        regions = self.bins.find_regions(self.order[rows], *derivatives, sizes, rng)
        neuron.add(regions, self.bins, plan.slope, rng)

    def _descend(
        self,
        neuron: SparseNeuron,
        n_passes: int,
        first_rate: float,
        blocks: IntArray,
        rng: np.random.Generator,
    ) -> None:
        passes = np.concatenate([rng.permutation(blocks) for _ in range(n_passes)])
        batches = np.resize(passes, (math.ceil(len(passes) / _BLOCKS_PER_STEP), _BLOCKS_PER_STEP))
        descend(
            neuron.wiring,
            neuron.synapses,
            neuron.soma,
            self.X,
            self.T,
            self.step_weight,
            self.settings.loss_kind,
            batches,
            np.linspace(first_rate, _LAST_RATE, len(batches)),
            1 / np.clip(_AVERAGED_SHARE * len(batches), 1, _AVERAGED_STEPS),
        )

    def _add_interactions(self, held_out: FloatArray) -> None:
        assert self.settings.optimizer is not None
        rows = self.rng.permutation(np.flatnonzero(self.weight[: len(held_out)]))[:SEARCH_ROWS]
        derivatives = self._derivatives(held_out[rows], rows)
        search = InteractionSearch(self.bins, self.order[rows], *derivatives)
        max_evals = self.settings.max_evals or SEARCH_EVALS
        self.search(
            search.losses, self.settings.optimizer, max_evals, search.bounds, is_model=False
        )
        for regions in search.regions():
            for neuron, rng in zip(self.neurons, self.rngs, strict=True):
                neuron.add(regions, self.bins, _INTERACTION_SLOPE, rng)

    def _derivatives(self, outputs: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        gradient, hessian = self.loss.derivatives(outputs, self.targets[rows])
        return self.weight[rows, None] * gradient, self.weight[rows, None] * hessian
