"""What the four estimators share: input handling, independent runs, and predictions."""

import copy
import reprlib
import warnings
from abc import ABCMeta, abstractmethod
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_consistent_length, gen_batches
from sklearn.utils.validation import check_is_fitted, validate_data

from skmeta._blas import one_blas_thread
from skmeta._typing import FloatArray, IntArray, Seed
from skmeta._validation import (
    check_choice,
    check_int,
    check_n_jobs,
    check_verbose,
    child_seed,
    seed_sequence,
)
from skmeta.engine import independent_runs
from skmeta.estimators._crosses import cross_offsets, fit_crosses
from skmeta.estimators._identifier import Identifier, fit_identifier, is_known
from skmeta.estimators._importances import OutputChange, permutation_importances
from skmeta.estimators._losses import LOSSES
from skmeta.estimators._screening import screen_inputs
from skmeta.estimators._subjects import Subjects, find_identifier, find_subjects
from skmeta.estimators._trainer import Trainer
from skmeta.estimators.growth import can_grow
from skmeta.estimators.inputs import (
    UNSEEN,
    Encoder,
    Rows,
    Table,
    check_groups,
    check_sample_weight,
    check_table,
    column_names,
    fit_encoder,
    infer_types,
    name_columns,
    observations,
    read_table,
)
from skmeta.optimizers import Optimizer, get_optimizer

# Rows predicted at once, which bounds the memory that predicting takes.
_BATCH_ROWS = 1024
# Each identifier, such as a pupil and then a school, costs another fit.
_MAX_IDENTIFIERS = 2
# Fewer rows of unseen categories than this are no reason to warn.
_MIN_UNSEEN_ROWS = 5

# Makes a run that is ready to start, from its seed and its verbosity.
TrainerFactory = Callable[[np.random.SeedSequence, int], Trainer]


class TrainingData(NamedTuple):
    """The observations as the user gave them, and as a trainer takes them."""

    table: Table
    y: NDArray  # values, or indices into ``classes_``
    weight: FloatArray  # the sample weights, counting in rows
    rows: Rows


class _Run:
    """One training run from a seed. Not a closure, which some of joblib's backends cannot send."""

    def __init__(self, factory: TrainerFactory, n_threads: int | None, verbose: int) -> None:
        self.factory, self.n_threads, self.verbose = factory, n_threads, verbose
        self.latest: Trainer | None = None

    def __call__(self, seed: np.random.SeedSequence) -> Any:
        self.latest = trainer = self.factory(seed, self.verbose)
        with trainer.threads(self.n_threads):
            trainer.train()
            return trainer.result()


class Model(BaseEstimator, metaclass=ABCMeta):
    """Prepares the rows, trains ``n_runs`` times and keeps the run of lowest loss."""

    # Groups that are routed to a splitter reach the estimator too, instead of raising an error.
    __metadata_request__fit: ClassVar = {"groups": True}

    categorical_features: Any = "from_dtype"  # Pickles of release 0.1 lack it.
    optimizer: str | Optimizer | None
    max_evals: int | None
    scaling: str | None
    n_runs: int
    n_jobs: int | None
    random_state: Seed
    verbose: int

    identifier_: Any
    fallback_: Any

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Train the model.

        After Ctrl-C the estimator holds the best model found so far. An error leaves it as it was.

        Parameters
        ----------
        X : DataFrame, array-like or sparse matrix of shape (n_samples, n_features)
            Numbers in any units, booleans, strings, categories, dates and durations, with missing
            values anywhere.
        y : array-like of shape (n_samples,)
            The targets. Regressors also take (n_samples, n_targets).
        sample_weight : array-like of shape (n_samples,), optional
            A weight of 2 acts as a duplicate of the row.
        groups : array-like of shape (n_samples,), optional
            A label for each row, such as its patient, if the model is meant for new groups. Rows of
            one group are held out together in early stopping, in the choice of penalties and in
            target encoding. With metadata routing it is requested by default.

        Returns
        -------
        self
        """
        self._check_settings()
        root, before = seed_sequence(self.random_state), dict(vars(self))
        try:
            with one_blas_thread():
                data = self._read(X, y, sample_weight, groups)
                data, interruption = self._fit_rows(data, root, finds_subjects=groups is None)
                self._finish(data, np.random.default_rng(child_seed(root, 0, 0)))
        except BaseException:
            self.__dict__ = before
            raise
        if interruption:
            raise interruption
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _check_settings(self) -> None:
        if self.optimizer is not None:
            get_optimizer(self.optimizer)
        if self.max_evals is not None:
            check_int("max_evals", self.max_evals)
        if self.scaling is not None:
            check_choice("scaling", self.scaling, ["robust", "standard", "minmax"])
        check_int("n_runs", self.n_runs)
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)

    def _read(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None, groups: ArrayLike | None
    ) -> TrainingData:
        """Validate the data, and learn the columns' types and how to scale the targets."""
        given, X = X, check_table(X)
        self._check_columns(given, y, reset=True)
        y = self._check_y(y)
        check_consistent_length(range(X.shape[0]), y)
        given_weight = check_sample_weight(sample_weight, len(y))
        group = None if groups is None else check_groups(groups, len(y))
        self.categories_, self.temporal_features_ = infer_types(X, y, self.categorical_features)
        table = read_table(X, self.categories_, self.temporal_features_)

        index, weight = observations(table, y, given_weight, group)
        targets, fit_weight = self._fit_targets(y[index], weight)
        kept = fit_weight > 0
        table, y, weight = table.take(index[kept]), y[index[kept]], weight[kept]
        if (given_weight % 1).any():  # Such weights count nothing, so only their ratios matter.
            weight = weight / given_weight.sum() * np.count_nonzero(given_weight)
        if group is not None and not np.ptp(group := group[index[kept]]):
            group = None  # One group cannot be held out, so rows are.
        rows = Rows(table.values, targets[kept], fit_weight[kept] / fit_weight.sum(), group)
        return TrainingData(table, y, weight, rows)

    def _check_columns(self, X: Any, y: Any, reset: bool) -> None:
        """Set or check ``n_features_in_`` and ``feature_names_in_``."""
        names = column_names(X)
        if names is None or hasattr(X, "iloc") or y is None:
            validate_data(self, X, y, reset=reset, skip_check_array=True)
        elif reset:  # scikit-learn 1.6 does not see the names of a current polars or pyarrow table.
            self.n_features_in_, self.feature_names_in_ = len(names), np.array(names, dtype=object)
        elif not hasattr(self, "feature_names_in_"):
            validate_data(self, X, reset=False, skip_check_array=True)
        elif names != self._names():
            raise ValueError(
                "The feature names should match those that were passed during fit, in order: "
                f"{reprlib.repr(self._names())}; got {reprlib.repr(names)}."
            )

    def _fit_rows(
        self,
        data: TrainingData,
        root: np.random.SeedSequence,
        finds_subjects: bool,
        found: tuple[Subjects, ...] = (),
    ) -> tuple[TrainingData, KeyboardInterrupt | None]:
        """Encode the columns and train. Return the encoded data, and a Ctrl-C that cut it short.

        If subjects are found, and new ones can be told from them, this model is for the known ones
        and a fallback is for the others. If they cannot, it is for new ones.
        """
        rng, table = np.random.default_rng(child_seed(root, 0, 1)), data.table
        encoder, rows = self._fit_encoder(data, found, rng)
        subjects = identifier = None
        has_fixed_size = not self._may_grow(rows)
        if finds_subjects and len(found) < _MAX_IDENTIFIERS:
            subjects = find_identifier(table, rows, encoder.sources, has_fixed_size)
        if subjects is None and rows.group is None:
            subjects = find_subjects(table, rows, encoder.sources, has_fixed_size, rng)
        if subjects and not (identifier := fit_identifier(table.values, subjects, rng)):
            encoder, rows = self._fit_encoder(data, (*found, subjects), rng)
        self.identifier_ = self.fallback_ = None

        inputs = screen_inputs(rows, rng) if self._is_automatic() else np.arange(rows.X.shape[1])
        screened = rows if len(inputs) == rows.X.shape[1] else rows._replace(X=rows.X[:, inputs])
        result, interruption = self._train(
            self._trainer_factory(data._replace(rows=screened)), root
        )
        self._store(result, inputs)
        self.crosses_ = []
        if self._may_grow(rows) and not interruption:
            outputs, loss = partial(self._input_outputs, rows.X), LOSSES[self._loss_name()]
            key = identifier["columns"] if identifier else []
            self.crosses_ = fit_crosses(table, encoder.sources, key, rows, outputs, loss, rng)
        self.feature_importances_ = permutation_importances(
            self._output_change, table, rows, encoder.sources, self.crosses_, rng
        )
        if subjects and identifier and not interruption:
            interruption = self._fit_fallback(data, root, (*found, subjects), identifier)
        return data._replace(rows=rows), interruption

    def _fit_encoder(
        self, data: TrainingData, found: tuple[Subjects, ...], rng: np.random.Generator
    ) -> tuple[Encoder, Rows]:
        """The input layer and its rows, for subjects other than those that were ``found``."""
        table = data.table if self._reads_calendar() else data.table._replace(temporal={})
        rows = data.rows._replace(group=found[-1].group) if found else data.rows
        ignored = [each.columns[0] for each in found if len(each.columns) == 1]
        clipped = {j for each in found for j in each.columns} - data.table.temporal.keys()
        encoder, rows = fit_encoder(table, rows, self.scaling, rng, ignored, clipped)
        self.encoding_ = encoder._asdict()
        self.input_offset_ = self.encoding_.pop("offset")
        self.input_scale_ = self.encoding_.pop("scale")
        self.input_names_ = np.array(encoder.names(self._names(), self.categories_), dtype=object)
        return encoder, rows

    def _fit_fallback(
        self,
        data: TrainingData,
        root: np.random.SeedSequence,
        found: tuple[Subjects, ...],
        identifier: Identifier,
    ) -> KeyboardInterrupt | None:
        """Fit the model for the rows that ``identifier`` does not know."""
        fallback = copy.copy(self)
        try:
            interruption = fallback._fit_rows(data, child_seed(root, 0, 2), True, found)[1]
        except KeyboardInterrupt as early:
            return early
        self.identifier_, self.fallback_ = identifier, fallback
        if len(identifier["columns"]) > 1:  # Shuffling any of them makes a row a new subject's.
            self.feature_importances_ = fallback.feature_importances_
        return interruption

    def _may_grow(self, rows: Rows) -> bool:
        return self._is_automatic() and can_grow(rows)

    def _train(
        self, factory: TrainerFactory, root: np.random.SeedSequence
    ) -> tuple[Any, KeyboardInterrupt | None]:
        """The best run's result, and a Ctrl-C that left something to keep."""
        if self.n_runs == 1:  # A single run has the threads and the progress bar to itself.
            run, verbose = _Run(factory, self.n_jobs, self.verbose), 0
        else:
            run, verbose = _Run(factory, 1, 0), self.verbose
        runs = independent_runs(
            run, self.n_runs, n_jobs=self.n_jobs, random_state=root, verbose=verbose
        )
        results, interruption = [], None
        try:
            with closing(runs):
                for result in runs:
                    results.append(result)
        except KeyboardInterrupt as caught:
            if not results and run.latest and run.latest.loss_curve:
                results.append(run.latest.result())
            if not results:
                raise
            interruption = caught
        return min(results, key=lambda result: result.loss), interruption

    def _predict_outputs(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        if not hasattr(self, "encoding_"):  # Release 0.1 took finite numbers, and only scaled them.
            return self._table_outputs(validate_data(self, X, reset=False, dtype=np.float64))
        given, X = X, check_table(X)
        self._check_columns(given, "no_validation", reset=False)
        temporal = getattr(self, "temporal_features_", {})
        if issparse(X):
            parts = (X[rows] for rows in gen_batches(X.shape[0], _BATCH_ROWS))
            tables = (read_table(part, self.categories_, temporal) for part in parts)
            return np.concatenate([self._table_outputs(table.values) for table in tables])
        values = read_table(X, self.categories_, temporal).values
        self._warn_of_unseen(values)
        return self._table_outputs(values)

    def _warn_of_unseen(self, values: FloatArray) -> None:
        model = self
        while getattr(model, "fallback_", None) is not None:  # The last reads no identifier.
            model = model.fallback_
        encoder, labels = model._encoder(), []
        for j in sorted(encoder.lookups.keys() - set(encoder.open_ended)):
            n_unseen, n_known = np.sum(values[:, j] == UNSEEN), np.sum(values[:, j] >= 0)
            if n_unseen >= max(_MIN_UNSEEN_ROWS, n_known + 1):
                labels.append(self._names()[j])
        if labels:
            warnings.warn(
                f"In X, {name_columns(labels)} mostly unseen categories, which the model cannot "
                "use. Check that they are spelt as in training; see categories_.",
                stacklevel=4,
            )

    def _table_outputs(self, values: FloatArray) -> FloatArray:
        """`_outputs` for a table's values. Rows of new subjects go to the fallback."""
        if getattr(self, "fallback_", None) is None:  # Pickles of 0.1 and 0.2 lack it.
            return self._own_outputs(values)
        known = is_known(self.identifier_, values)
        parts = [(self._own_outputs, known), (self.fallback_._table_outputs, ~known)]
        outputs = np.concatenate([predict(values[rows]) for predict, rows in parts if rows.any()])
        return outputs[np.argsort(~known, kind="stable").argsort()]

    def _own_outputs(self, values: FloatArray) -> FloatArray:
        encoder, batches = self._encoder(), gen_batches(len(values), _BATCH_ROWS)
        outputs = np.concatenate([self._outputs(encoder.transform(values[b])) for b in batches])
        return outputs + sum(cross_offsets(each, values) for each in getattr(self, "crosses_", ()))

    def _input_outputs(self, X: FloatArray) -> FloatArray:
        return np.concatenate([self._outputs(X[part]) for part in gen_batches(len(X), _BATCH_ROWS)])

    def _encoder(self) -> Encoder:
        if not hasattr(self, "encoding_"):
            return Encoder.for_numbers(self.input_offset_, self.input_scale_)
        return Encoder(self.input_offset_, self.input_scale_, **self.encoding_)

    def _names(self) -> list[str]:
        return list(
            getattr(self, "feature_names_in_", (f"x{j}" for j in range(self.n_features_in_)))
        )

    @abstractmethod
    def _check_y(self, y: ArrayLike) -> NDArray:
        """Return the values as floats, or the labels as indices."""

    @abstractmethod
    def _fit_targets(self, y: NDArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The targets as `Rows` has them, and the weights to train with."""

    @abstractmethod
    def _loss_name(self) -> str:
        """The key in `LOSSES` of the loss that growth minimises."""

    @abstractmethod
    def _is_automatic(self) -> bool:
        """Whether the settings leave the model's size and inputs to the training."""

    def _reads_calendar(self) -> bool:
        """Whether a date gives its season, weekday and hour as inputs, besides its trend."""
        return True

    @abstractmethod
    def _trainer_factory(self, data: TrainingData) -> TrainerFactory:
        """What makes each run."""

    @abstractmethod
    def _store(self, result: Any, inputs: IntArray) -> None:
        """Set the fitted attributes from the result of a run on these inputs."""

    def _finish(self, data: TrainingData, rng: np.random.Generator) -> None:
        """Derive whatever else the fitted model offers."""

    @abstractmethod
    def _outputs(self, X: FloatArray) -> FloatArray:
        """Logits or scaled values, of shape (rows, outputs), from scaled inputs."""

    @abstractmethod
    def _output_change(self, X: FloatArray, other: FloatArray) -> OutputChange:
        """How the outputs change when some inputs of ``X`` are replaced by those of ``other``."""


def check_auto_int(name: str, value: Any) -> None:
    """Refuse what is neither "auto" nor a positive integer."""
    if not (isinstance(value, str) and value == "auto"):
        check_int(f"{name}, unless it is 'auto',", value)
