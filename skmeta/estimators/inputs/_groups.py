"""Groups of rows that belong together, such as one patient's, as the user names them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skmeta._typing import IntArray
from skmeta.estimators.inputs._cells import as_category, is_missing


def check_groups(groups: ArrayLike, n_rows: int) -> IntArray:
    """Return each row's index among the sorted group labels."""
    labels = np.asarray(groups)
    if labels.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(f"groups must have shape ({n_rows},); got {labels.shape}.")
    labels = labels.ravel()
    if labels.dtype.kind in "OfmM" and any(map(is_missing, labels)):
        raise ValueError("groups must hold a label for every row; got a missing value.")
    if labels.dtype.kind == "O":  # Labels of several types cannot be sorted.
        labels = np.array([as_category(label) for label in labels])
    return np.unique(labels, return_inverse=True)[1]


def groups_of(column: NDArray) -> IntArray:
    """A group for each distinct value, and for each row in which the value is missing."""
    return np.unique(column, return_inverse=True, equal_nan=False)[1]
