"""Training a neuron in which every input reaches every dendrite: a search, then L-BFGS."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize
from scipy.special import logit
from sklearn.utils import gen_batches

from skmeta._progress import progress_bar
from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.estimators._trainer import Trainer
from skmeta.estimators.dnm._kernels import (
    LANES,
    LOG_LOSS,
    loss_and_gradient,
    population_loss,
    to_blocks,
)
from skmeta.estimators.dnm._settings import Neuron, NeuronSettings
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import QuickModel, noise_variance

# Inputs, targets and weights, in blocks.
Chunk = tuple[FloatArray, FloatArray, FloatArray]

# A thread's task: about a millisecond of one gradient.
_SYNAPSES_PER_CHUNK = 4_000_000
_LBFGS_VECTORS = 25
# What an open dendrite passes: the limit of (1 - 1/n)^n, for n synapses.
PASSED = math.exp(-1)
# The settings below were chosen on the sets "six" and "curved" of benchmarks/estimators/.
_MIN_DENDRITES, _DENDRITES_PER_OUTPUT = 16, 4
# Before a polish the search only picks a start: a longer one ends in no better neuron.
_EVALS_BEFORE_POLISH, _EVALS_WITHOUT_POLISH = 100, 30_000
# How far from the prior mean the search may go, and how far from it the search starts.
_RADIUS = {"gain": 3, "offset": 3, "strength": 3, "bias": 10}
_START_RADIUS = {"gain": 0.5, "offset": 0.5, "strength": 0.5, "bias": 1}
# Added to the rows that the penalty is divided by, so that it cannot overrule a handful of them.
_EXTRA_ROWS = 100
# The share of the polish's steps that warm up, and the share of the penalty that they use.
_WARM_UP_STEPS, _WARM_UP_PENALTY = 0.1, 0.02


def open_offset(n_inputs: int, passed: float = PASSED) -> float:
    """The offset at which so many synapses without gain pass ``passed`` between them."""
    return -logit(passed ** (1 / n_inputs))


def strength_unit(n_inputs: int) -> float:
    """The prior spread of a strength. Wide open synapses have little say, which it makes up for."""
    return np.sqrt(25 + n_inputs)


class DenseTrainer(Trainer):
    """Minimises ``error(x) + sum(l2_weight * (x - prior_mean)**2) / 2``.

    ``x`` holds the synapses' gains k * w, their offsets k * q and, for a trained soma, each
    output's strengths and bias. With the slopes multiplied in, training does not depend on them.
    """

    def __init__(
        self, settings: NeuronSettings, rows: Rows, seed: np.random.SeedSequence, verbose: int
    ) -> None:
        super().__init__(seed, verbose)
        self.settings, self.n_iter = settings, 0
        n_inputs, n_outputs = rows.X.shape[1], rows.targets.shape[1]
        if settings.n_dendrites == "auto":
            n_dendrites = max(_MIN_DENDRITES, _DENDRITES_PER_OUTPUT * n_outputs)
        else:
            n_dendrites = int(settings.n_dendrites)
        self.synapses_shape = (2, n_dendrites, n_inputs)
        self.soma_shape = (n_outputs, n_dendrites + 1)
        self.n_synaptic = 2 * n_dendrites * n_inputs
        check_size(
            f"Training {n_dendrites:,} dendrites on {n_inputs:,} features",
            _LBFGS_VECTORS * (self.n_synaptic + n_outputs * n_dendrites),
        )
        self.fixed_soma = self._fixed_soma() if settings.soma == "fixed" else None
        self.soma_unit = np.append(np.full(n_dendrites, strength_unit(n_inputs)), 1)

        # A squared error is a mean over the outputs too.
        n_terms = 1 if settings.loss_kind == LOG_LOSS else n_outputs
        X, T = to_blocks(rows.X), to_blocks(rows.targets)
        weight = to_blocks(rows.weight[:, None] / n_terms)[:, 0]
        per_chunk = max(4, _SYNAPSES_PER_CHUNK // (LANES * n_dendrites * n_inputs))
        self.chunks: list[Chunk] = [
            (X[part], T[part], weight[part]) for part in gen_batches(len(X), per_chunk)
        ]

        # The prior mean is a neuron whose dendrites all pass something, however many synapses
        # they have. A fixed soma's dendrites pass just enough to reach its threshold together.
        passed = PASSED
        if self.fixed_soma is not None:
            passed = np.clip(settings.soma_threshold * n_outputs / n_dendrites, 0.01, passed)
        self.prior_mean = self._vector(offset=open_offset(n_inputs, passed))
        # No rows are held out here, so only the penalty keeps groups from being learnt by heart.
        residuals = None
        if rows.group is not None:
            residuals = rows.targets - QuickModel(rows, self.rng)(rows.X)
        l2 = settings.alpha / (rows.n_independent(residuals) * n_terms + _EXTRA_ROWS)
        if settings.loss_kind != LOG_LOSS and settings.alpha:
            # A deviance is a log loss times twice the noise's variance.
            l2 *= 2 * noise_variance(rows, self.rng)
        self.l2_weight = self._vector(gain=l2, offset=l2, strength=l2)

    def train(self) -> None:
        settings = self.settings
        centre = self.prior_mean.copy()
        radius, start_radius = self._vector(**_RADIUS), self._vector(**_START_RADIUS)
        polish_bounds = None
        if settings.weight_range:
            limit, synaptic = settings.synapse_slope * settings.weight_range, slice(self.n_synaptic)
            centre[synaptic], radius[synaptic], start_radius[synaptic] = 0, limit, limit
            limits = self._vector(gain=limit, offset=limit, strength=np.inf, bias=np.inf)
            polish_bounds = Bounds(-limits, limits)

        if settings.optimizer is None:
            self.x = self.rng.uniform(centre - start_radius, centre + start_radius, len(centre))
            self.loss_curve.append(float(self.losses(self.x[None])[0]))
        else:
            default_evals = _EVALS_BEFORE_POLISH if settings.polish else _EVALS_WITHOUT_POLISH
            self.search(
                self.losses,
                settings.optimizer,
                settings.max_evals or default_evals,
                np.column_stack([centre - radius, centre + radius]),
                start_bounds=np.column_stack([centre - start_radius, centre + start_radius]),
            )
        if settings.polish:
            self._polish(polish_bounds)

    def losses(self, points: FloatArray) -> FloatArray:
        """The penalised loss of each row of parameters."""
        synapses, soma = self._neurons(points, np.float32)

        def errors(chunk: Chunk) -> FloatArray:
            return population_loss(synapses, soma, *chunk, self.settings.loss_kind)

        penalties = np.square(points - self.prior_mean) @ self.l2_weight / 2
        return sum(self.map(errors, self.chunks)) + penalties

    def loss_and_gradient(
        self, x: FloatArray, penalty_share: float = 1
    ) -> tuple[float, FloatArray]:
        """`losses` at one point, and its gradient."""
        (synapses,), (soma,) = self._neurons(x[None], np.float32)

        def error_and_gradient(chunk: Chunk) -> FloatArray:
            error, d_synapses, d_soma = loss_and_gradient(
                synapses, soma, *chunk, self.settings.loss_kind
            )
            return np.concatenate([[error], d_synapses.ravel(), (d_soma * self.soma_unit).ravel()])

        total: Any = sum(self.map(error_and_gradient, self.chunks))
        error, d_error = total[0], total[1 : 1 + len(x)]  # A fixed soma is no part of x.
        d_penalty = penalty_share * self.l2_weight * (x - self.prior_mean)
        return error + d_penalty @ (x - self.prior_mean) / 2, d_error + d_penalty

    def result(self) -> Neuron:
        (synapses,), (soma,) = self._neurons(self.x[None], np.float64)
        curve = self.loss_curve
        return Neuron(synapses, soma, "fixed size", curve[-1], curve, self.n_evals, self.n_iter)

    def _polish(self, bounds: Bounds | None) -> None:
        def run_lbfgs(x: FloatArray, penalty_share: float, n_steps: int) -> FloatArray:
            def after_step(intermediate_result: OptimizeResult) -> None:
                loss = self.loss_curve[-1]
                if penalty_share == 1 and intermediate_result.fun < loss:
                    self.x, loss = intermediate_result.x.copy(), float(intermediate_result.fun)
                self.loss_curve.append(loss)
                self.n_iter += 1
                bar.update()

            return minimize(
                self.loss_and_gradient,
                x,
                args=(penalty_share,),
                jac=True,
                method="L-BFGS-B",
                bounds=bounds,
                callback=after_step,
                # It stops early only when float32 can tell no further gain.
                options={"maxiter": n_steps, "maxfun": np.inf, "ftol": 1e-12, "gtol": 1e-9},
            ).x

        x, max_iter = self.x, int(self.settings.max_iter)
        with progress_bar(max_iter, "step", self.verbose) as bar:
            # Under the full penalty, the prior mean is a local minimum that swallows faint
            # starts, such as any start on parity. So the first steps use little of it.
            n_warm_up = int(_WARM_UP_STEPS * max_iter)
            if self.settings.alpha and n_warm_up:
                x = run_lbfgs(x, _WARM_UP_PENALTY, n_warm_up)
            run_lbfgs(x, 1, max_iter - self.n_iter)

    def _fixed_soma(self) -> FloatArray:
        """Unit strengths, with the dendrites dealt out among the outputs in turn."""
        n_outputs, n_dendrites = self.soma_shape[0], self.synapses_shape[1]
        if n_dendrites < n_outputs:
            raise ValueError(
                f"n_dendrites must be at least {n_outputs}, one for each output of a fixed soma; "
                f"got {n_dendrites}."
            )
        strengths = np.arange(n_dendrites) % n_outputs == np.arange(n_outputs)[:, None]
        biases = np.full(n_outputs, -float(self.settings.soma_threshold))
        return self.settings.soma_slope * np.column_stack([strengths, biases])

    def _vector(
        self, *, gain: float = 0, offset: float = 0, strength: float = 0, bias: float = 0
    ) -> FloatArray:
        """A value for each kind of parameter, laid out like ``x``."""
        synaptic = np.repeat([float(gain), offset], self.n_synaptic // 2)
        if self.fixed_soma is not None:
            return synaptic
        soma = np.full(self.soma_shape, float(strength))
        soma[:, -1] = bias
        return np.append(synaptic, soma)

    def _neurons(self, points: FloatArray, dtype: type) -> tuple[FloatArray, FloatArray]:
        """Points as the kernels take them."""
        synapses = points[:, : self.n_synaptic].reshape(-1, *self.synapses_shape)
        if self.fixed_soma is None:
            soma = points[:, self.n_synaptic :].reshape(-1, *self.soma_shape) * self.soma_unit
        else:
            soma = np.broadcast_to(self.fixed_soma, (len(points), *self.soma_shape))
        return synapses.astype(dtype, order="C"), soma.astype(dtype, order="C")
