"""The logic circuit that a dendritic neuron becomes."""

from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import accuracy_score
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_bool
from skmeta.estimators.circuit import _json, _verilog
from skmeta.estimators.circuit._data import CircuitData
from skmeta.estimators.circuit._rules import comparators, first_rules, labels, named_categories
from skmeta.estimators.circuit._text import rule_text, to_text
from skmeta.estimators.inputs import Table, check_table, column_names, read_columns


class Circuit(CircuitData):
    """A classifier of comparators and NOT, AND and OR gates. Print it to read its rules.

    Get one from :meth:`skmeta.DNMClassifier.to_circuit` or :meth:`load`.

    Attributes
    ----------
    rules : list of (label, conditions)
        The first rule whose conditions all hold gives the class ``classes[label]``. A condition
        is ``(feature, operator, threshold)``, where ``feature`` is a column's index. For ">=" and
        "<" the threshold is a number in the column's own units, for "in" and "not in" a tuple of
        categories as text, and for "is missing" and "is not missing" None. A missing value passes
        "is missing" and no other condition.
    default : int
        The index of the class when no rule holds.
    classes : ndarray of shape (n_classes,)
        The labels.
    n_features : int
        Number of columns that :meth:`predict` takes.
    feature_names, training_names : list of str or None
        The columns' names in the rules, and in the training data. A frame may have either.
    features_with_gaps : list of int or None
        The columns that had missing values in training. None in a circuit of release 0.1, which
        accepts no missing values.
    temporal_features : dict
        By column index, "date" or "duration". Their thresholds are in seconds: for a date, since
        1970 in UTC.
    similar_categories : dict or None
        By column index, the training categories that no rule names but that differ from a named one
        only in case, spaces or number format. With None, values must match the rules exactly.
    counts : ndarray of shape (n_rules + 1, n_classes) or None
        The training rows that each rule, and then the default, decides, by their true class.
        Rows count with their sample weights. None in a circuit of release 0.1.
    class_weight : ndarray of shape (n_classes,) or None
        The weight of each class in training.
    train_accuracy, train_agreement : float
        Weighted training accuracy, and the fraction of training rows where it agrees with the DNM.

    See Also
    --------
    skmeta.plotting.plot_circuit : Draws it.

    Examples
    --------
    >>> from skmeta import DNMClassifier
    >>> X = [[age, plan] for age in range(10, 30) for plan in "abc"]
    >>> y = ["pays" if age >= 18 and plan == "b" else "free" for age, plan in X]
    >>> circuit = DNMClassifier(random_state=0).fit(X, y).to_circuit(["age", "plan"])
    >>> print(circuit)
    if      age >= 17.5 and plan in {b}
    then    pays
    else    free
    >>> circuit.predict([[40, "b"], [None, "z"]]).tolist()
    ['pays', 'free']
    """

    @property
    def n_comparators(self) -> int:
        """How many comparators it has. A condition and its opposite share one."""
        return len(comparators(self.rules))

    @property
    def categories(self) -> dict[int, list[str]]:
        """By column, the categories that the rules name. In Verilog each is its index here."""
        return named_categories(self.rules)

    @property
    def levels(self) -> dict[int, list[str]]:
        """Another name for :attr:`categories`."""
        return self.categories

    def apply(self, X: Any) -> IntArray:
        """Which rule fires for each row: its index in ``rules``, or ``len(rules)`` if none does."""
        return first_rules(self.rules, self._read(X))

    def predict(self, X: Any) -> NDArray:
        """The class of each row of ``X``, which has the training data's columns and units."""
        return self.classes[labels(self.rules, self.default)[self.apply(X)]]

    def predict_proba(self, X: Any) -> FloatArray:
        """For each row, the class frequencies among the training rows that its rule decides.

        Rows count with their sample and class weights. The frequencies are smoothed by one more
        row, so that none is 0.
        """
        counts = self._training_counts()
        weighted = counts * (1 if self.class_weight is None else self.class_weight)
        weighted *= counts.sum() / weighted.sum()
        weighted += 0.5 / len(self.classes)
        weighted[np.arange(len(weighted)), labels(self.rules, self.default)] += 0.5
        return (weighted / weighted.sum(axis=1, keepdims=True))[self.apply(X)]

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The accuracy on ``X`` and ``y``."""
        return float(accuracy_score(y, self.predict(X), sample_weight=sample_weight))

    def agreement(self, neuron: Any, X: Any) -> float:
        """The fraction of the rows of ``X`` on which it predicts what ``neuron`` does."""
        return self.score(X, neuron.predict(X))

    def rules_table(
        self, X: Any = None, y: ArrayLike | None = None, *, default: bool = False
    ) -> dict[str, NDArray]:
        """Each rule's support and precision, as columns for a DataFrame.

        A rule decides the rows for which it is the first to hold.

        Parameters
        ----------
        X, y : table and labels, optional
            The rows to count. By default the training rows, with their sample weights.
        default : bool, default=False
            Whether to add a last row, "else", for the rows that no rule decides.

        Returns
        -------
        dict of ndarray
            A row for each rule, in the order that :meth:`apply` counts in. ``rule`` is its text
            and ``class`` its label. ``n_rows`` is how many rows it decides, ``support`` their
            fraction of all rows, and ``precision`` the fraction of them that are of its class (NaN
            if there are none).
        """
        if (X is None) != (y is None):
            raise ValueError("rules_table takes both X and y, or neither.")
        rule_labels = labels(self.rules, self.default)
        if y is None:
            counts = self._training_counts()
            n_rows, n_right = counts.sum(axis=1), counts[np.arange(len(counts)), rule_labels]
        else:
            fired, truth = self.apply(X), column_or_1d(y)
            check_consistent_length(fired, truth)
            if not np.isin(truth.astype(object), self.classes.astype(object)).any():
                raise ValueError(f"y must hold labels of {self.classes.tolist()}; got none.")
            n_rows = np.bincount(fired, minlength=len(rule_labels)).astype(float)
            is_right = self.classes[rule_labels[fired]] == truth
            n_right = np.bincount(fired[is_right], minlength=len(rule_labels)).astype(float)
        texts = [rule_text(self, rule.conditions) for rule in self.rules]
        table = {
            "rule": np.array([*texts, "else"], dtype=object),
            "class": self.classes[rule_labels],
            "n_rows": n_rows if (n_rows % 1).any() else n_rows.astype(int),
            "support": n_rows / n_rows.sum(),
            "precision": n_right / np.where(n_rows > 0, n_rows, np.nan),
        }
        end = None if check_bool("default", default) else -1
        return {name: column[:end] for name, column in table.items()}

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON. A file that holds anything but a circuit is left untouched."""
        _json.write(self, Path(path))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a file that :meth:`save` wrote, in this release or an earlier one."""
        return cls(**_json.read(Path(path)))

    def to_verilog(
        self, module: str = "circuit", *, width: int = 32, fraction_bits: int = 16
    ) -> str:
        """The text of a combinational Verilog module.

        Each feature that the rules use is an input ``x<column index>``: a number in fixed point,
        or a category's index in :attr:`categories`. One that had missing values in training also
        has a bit ``x<column index>_missing``. The output ``y`` has one bit per class. It equals
        :meth:`predict` on every value that the inputs can hold.

        Parameters
        ----------
        module : str, default="circuit"
            The module's name.
        width : int, default=32
            Bits of each signed number. A date or duration, in seconds, gets at least
            ``fraction_bits + 40``.
        fraction_bits : int, default=16
            Such an input is its feature times ``2**fraction_bits``.
        """
        return _verilog.to_verilog(self, module, width, fraction_bits)

    def __str__(self) -> str:
        return to_text(self)

    def __repr__(self) -> str:
        return (
            f"<Circuit: rules={len(self.rules)}, comparators={self.n_comparators}, "
            f"train_accuracy={self.train_accuracy:.3f}, train_agreement={self.train_agreement:.3f}>"
        )

    def _read(self, X: Any) -> Table:
        """The columns that the rules use."""
        X = check_table(X)
        if X.shape[1] != self.n_features:
            raise ValueError(f"X must have {self.n_features} features; got {X.shape[1]}.")
        columns = column_names(X) or []
        if columns != self.training_names:
            for got, name in zip(columns, self.feature_names or (), strict=False):
                if isinstance(got, str) and got != name:
                    raise ValueError(
                        "X must have the columns of feature_names or of training_names, in order; "
                        f"got {got!r} for {name!r}."
                    )
        tests = comparators(self.rules)
        # A column that is only tested for missing values may hold anything: read it as categories.
        categories: dict[int, Any] = {test.feature: np.array([], dtype=object) for test in tests}
        for j, named in self.categories.items():
            similar = (self.similar_categories or {}).get(j, [])
            categories[j] = np.array(sorted({*named, *similar}), dtype=object)
        categories |= {test.feature: None for test in tests if test.operator == ">="}
        categories |= dict.fromkeys(categories.keys() & self.temporal_features.keys())
        if self.features_with_gaps is None and all(c is None for c in categories.values()):
            X = check_array(X, dtype=np.float64, input_name="X")
        exact = self.similar_categories is None
        return read_columns(X, categories, self.temporal_features, exact)

    def _training_counts(self) -> FloatArray:
        if self.counts is None:
            raise ValueError(
                "This circuit has no counts of its training rows, as in release 0.1. Fit the "
                "neuron again, or count other rows with rules_table(X, y)."
            )
        return self.counts
