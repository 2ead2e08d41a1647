"""The two kinds of estimator: labels or values to a model's targets, and its outputs back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from skmeta._typing import FloatArray
from skmeta._validation import check_choice, check_real, check_size
from skmeta.estimators._base import Model
from skmeta.estimators._losses import class_logits, poisson_mean
from skmeta.estimators.inputs import fit_scaling, rescale

# With more classes than this, and fewer rows per class, the labels are really values.
_MANY_CLASSES, _MIN_ROWS_PER_CLASS = 1000, 10


class Classifier(ClassifierMixin, Model):
    """Labels to one-hot targets, and logits back to labels."""

    class_weight: str | Mapping[Any, float] | None

    def decision_function(self, X: Any) -> FloatArray:
        """Logits: one column per class or, for two classes, a vector that favours the second."""
        logits = self._predict_outputs(X)
        return logits[:, 0] if logits.shape[1] == 1 else logits

    def predict(self, X: Any) -> NDArray:
        """The most probable class of each row."""
        best = class_logits(self._predict_outputs(X)).argmax(axis=1)
        return self.classes_[best]

    def predict_log_proba(self, X: Any) -> FloatArray:
        """The logarithm of `predict_proba`."""
        return log_softmax(class_logits(self._predict_outputs(X)), axis=1)

    def predict_proba(self, X: Any) -> FloatArray:
        """The probability of each class, in the order of ``classes_``."""
        return np.exp(self.predict_log_proba(X))

    def _check_settings(self) -> None:
        super()._check_settings()
        if isinstance(self.class_weight, Mapping):
            for label, weight in self.class_weight.items():
                check_real(f"class_weight[{label!r}]", weight, 0)
        elif self.class_weight is not None:
            check_choice("class_weight, unless it is a dict,", self.class_weight, ["balanced"])

    def _loss_name(self) -> str:
        return "log_loss"

    def _check_y(self, y: ArrayLike) -> NDArray:
        labels = check_array(
            column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y"
        )
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        n_rows, n_classes = len(codes), len(self.classes_)
        if n_classes > (limit := max(_MANY_CLASSES, n_rows // _MIN_ROWS_PER_CLASS)):
            raise ValueError(
                f"y has {n_classes:,} classes in {n_rows:,} rows, above the limit of "
                f"{limit:,}. If y is continuous, use a regressor."
            )
        check_size(f"y, with {n_classes:,} classes in {n_rows:,} rows,", n_rows * n_classes)
        return codes

    def _fit_targets(self, y: NDArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        present, y_present = np.unique(y, return_inverse=True)
        if isinstance(self.class_weight, str):  # scikit-learn 1.6 would ignore the rows' weights.
            by_class = weight.sum() / (len(present) * np.bincount(y_present, weight))
        else:
            given = None if self.class_weight is None else dict(self.class_weight)
            by_class = compute_class_weight(
                given, classes=self.classes_[present], y=self.classes_[y]
            )
        if np.count_nonzero(by_class) < 2:
            raise ValueError("y must have two classes or more with any weight; got only one class.")
        one_hot = (y[:, None] == np.arange(len(self.classes_))).astype(float)
        if len(self.classes_) == 2:
            one_hot = one_hot[:, 1:]
        return one_hot, weight * by_class[y_present]


class Regressor(MultiOutputMixin, RegressorMixin, Model):
    """Values to scaled targets and back."""

    loss: str = "squared_error"  # Pickles of 0.1 and 0.2 lack it.

    def predict(self, X: Any) -> FloatArray:
        """The predicted values: a vector, or one column per target if ``y`` had columns."""
        outputs = self._predict_outputs(X)
        outputs = outputs.reshape(len(outputs), *self.target_offset_.shape)
        if getattr(self, "link_", "identity") == "log":
            outputs = poisson_mean(outputs)
        return self.target_offset_ + self.target_scale_ * outputs

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("loss", self.loss, ["squared_error", "poisson"])

    def _loss_name(self) -> str:
        return self.loss

    def _check_y(self, y: ArrayLike) -> NDArray:
        values = check_array(y, dtype=np.float64, ensure_2d=False, input_name="y")
        if self.loss == "poisson" and values.min() < 0:
            raise ValueError(f"loss='poisson' requires non-negative y; got {values.min():g}.")
        return values

    def _fit_targets(self, y: NDArray, weight: FloatArray) -> tuple[FloatArray, FloatArray]:
        targets = y.reshape(len(y), -1)
        self.link_ = "log" if self.loss == "poisson" else "identity"
        offset: FloatArray
        if self.loss == "poisson":
            offset, scale = np.zeros(targets.shape[1]), weight / weight.sum() @ targets
            if not scale.all():
                raise ValueError("loss='poisson' requires a y with a positive sum; got only zeros.")
        else:
            offset, scale = self._target_scaling(targets, weight / weight.sum())
        self.target_offset_ = offset.reshape(y.shape[1:])
        self.target_scale_ = np.where(scale < np.inf, scale, 0).reshape(y.shape[1:])
        return rescale(targets, offset, scale), weight

    def _target_scaling(
        self, targets: FloatArray, weight: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return fit_scaling(targets, weight, "standard")
