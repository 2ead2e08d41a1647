"""The one input layer: from a table as it comes to the rows that a trainer takes."""

from skmeta.estimators.inputs._categories import TargetEncoding, count_groups, slots
from skmeta.estimators.inputs._cells import EPOCH, UNSEEN, loosest_key
from skmeta.estimators.inputs._column import column_names
from skmeta.estimators.inputs._correlation import group_means, intraclass_correlation, linear_fit
from skmeta.estimators.inputs._encoder import Encoder, fit_encoder
from skmeta.estimators.inputs._groups import check_groups, groups_of
from skmeta.estimators.inputs._rows import (
    MAX_DISCRETE_VALUES,
    Rows,
    check_sample_weight,
    observations,
    row_bytes,
)
from skmeta.estimators.inputs._scaling import fit_scaling, rescale
from skmeta.estimators.inputs._table import Categories, Table, check_table, read_columns, read_table
from skmeta.estimators.inputs._types import infer_types, name_columns

__all__ = [
    "EPOCH",
    "MAX_DISCRETE_VALUES",
    "UNSEEN",
    "Categories",
    "Encoder",
    "Rows",
    "Table",
    "TargetEncoding",
    "check_groups",
    "check_sample_weight",
    "check_table",
    "column_names",
    "count_groups",
    "fit_encoder",
    "fit_scaling",
    "group_means",
    "groups_of",
    "infer_types",
    "intraclass_correlation",
    "linear_fit",
    "loosest_key",
    "name_columns",
    "observations",
    "read_columns",
    "read_table",
    "rescale",
    "row_bytes",
    "slots",
]
