"""How much each of the user's columns matters to a fitted model."""

from collections.abc import Callable

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.estimators._crosses import Cross, cross_offsets
from skmeta.estimators.inputs import Rows, Table

# From the indices of some inputs to the change in the outputs, as (outputs, rows).
OutputChange = Callable[[list[int]], FloatArray]
_N_ROWS = 512


def permutation_importances(
    output_change: Callable[[FloatArray, FloatArray], OutputChange],
    table: Table,
    rows: Rows,
    sources: IntArray,
    crosses: list[Cross],
    rng: np.random.Generator,
) -> FloatArray:
    """The root mean squared change in the outputs when a column is shuffled, scaled to sum to 1.

    A model recomputes only the parts that read the column, so the cost is linear in its size.
    ``sources`` is the column that each input comes from.
    """
    # Rows are drawn by weight at even steps, so a small table has each about equally often.
    order = rng.permutation(len(rows.X))
    cumulative = rows.weight[order].cumsum()
    drawn = order[cumulative.searchsorted((np.arange(_N_ROWS) + 0.5) / _N_ROWS * cumulative[-1])]
    donors = rng.permutation(drawn)
    change, values = output_change(rows.X[drawn], rows.X[donors]), table.values[drawn]
    sizes = np.zeros(values.shape[1])
    for j in np.unique(sources).tolist():
        total = change(np.flatnonzero(sources == j).tolist()).T
        for cross in (each for each in crosses if j in each["columns"]):
            shuffled = values.copy()
            shuffled[:, j] = table.values[donors, j]
            total = total + cross_offsets(cross, shuffled) - cross_offsets(cross, values)
        sizes[j] = np.linalg.norm(total)
    return sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))
