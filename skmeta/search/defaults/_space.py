"""`default_space`: the table's ranges for the parts of one estimator."""

import copy
from collections.abc import Iterator
from numbers import Integral
from typing import Any

from scipy import sparse
from sklearn.base import OneToOneFeatureMixin
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer

from skmeta._validation import ArgumentTypeError
from skmeta.search.defaults._parts import Part, is_estimator, parts_of
from skmeta.search.defaults._table import FULL_SVD, TABLE, Param
from skmeta.spaces import is_number

# Steps that work on any number of columns. Scalers are one-to-one.
ANY_WIDTH = (
    *(Pipeline, FeatureUnion, OneToOneFeatureMixin, SimpleImputer),
    *(PolynomialFeatures, SplineTransformer),
)
# Parameters that give a number of columns, and that say something of each column.
COLUMN_COUNTS = ("k", "n_components", "n_features_to_select", "max_features")
PER_COLUMN = ("categorical_features", "monotonic_cst", "interaction_cst", "monotone_constraints")


def default_space(estimator: Any, X: Any = None, y: Any = None) -> dict[str, Any]:
    """The search space that `~skmeta.MetaSearchCV` uses when it is given none.

    It covers common models and preprocessing steps, also inside pipelines, column transformers
    and other meta-estimators. A parameter that you have set to other than its default is left out.

    Parameters
    ----------
    estimator : estimator
        The model or pipeline. It is not changed.
    X, y : array-like, optional
        Training data, for the few ranges that depend on them, such as ``k`` of ``SelectKBest``
        and ``gamma`` of ``SVC``. The pipeline steps before such a parameter are fitted once, on a
        copy. Without data, those ranges assume standardised data with enough rows and columns.

    Returns
    -------
    dict
        Parameter names with their `Real`, `Integer` or list of choices: a new dict, to edit and
        pass as ``param_distributions``.

    Raises
    ------
    ValueError
        If the model is not known, or nothing is left to search.

    Examples
    --------
    >>> from sklearn.ensemble import RandomForestRegressor
    >>> from skmeta.search import default_space
    >>> space = default_space(RandomForestRegressor(n_estimators=200))
    >>> list(space)
    ['max_features', 'min_samples_leaf']
    >>> space["min_samples_leaf"]
    Integer(low=1, high=50, log=True)
    """
    if not is_estimator(estimator):
        raise ArgumentTypeError(
            f"estimator must be an estimator instance, such as Ridge(); got {estimator!r}."
        )
    parts = parts_of(estimator, X, y)
    models = [part for part in parts if hasattr(part.estimator, "predict") and not part.followers]
    if not any(part.family for part in models or parts):
        unknown = (models or parts)[-1]
        raise ValueError(f"There is no default search space for {_advice(unknown)}")
    space: dict[str, Any] = {}
    for part in parts:
        ranges = {
            param.name: copy.copy(param.adapt(param.values, part.inputs))
            for param in _open_params(part)
        }
        if any(map(_varies, ranges.values())):
            space |= {part.prefix + name: values for name, values in ranges.items()}
    if not space:
        known = [part for part in models or parts if part.family][-1]
        raise ValueError(
            "The default search space, which leaves out the parameters that you have set, has "
            f"nothing to search for {_advice(known)}"
        )
    return space


def _open_params(part: Part) -> Iterator[Param]:
    """The parameters of the part's row that it has, that apply, and that the user left alone."""
    if part.family is None:
        return
    params = part.params
    for param in TABLE[part.family]:
        if param.name not in params or not param.when(params):
            continue
        if any(map(part.is_set, [param.name, *param.aliases.split(), *param.clashes.split()])):
            continue
        if not param.narrows or all(_takes_any_width(step, part) for step in part.followers):
            yield param


def _takes_any_width(step: Any, earlier: Part) -> bool:
    """Whether a step is known to work however few columns an ``earlier`` one leaves it."""
    for part in parts_of(step):
        params, inner = part.params, part.estimator
        if any(isinstance(params.get(name), Integral) for name in COLUMN_COUNTS):
            return False
        if any(name in params and part.is_set(name) for name in PER_COLUMN):
            return False
        if isinstance(inner, PCA):  # Unless data are dense, its range is a number of columns.
            is_sparse = earlier.is_vectorizer or sparse.issparse(earlier.inputs.data[0])
            if is_sparse or params["svd_solver"] not in FULL_SVD:
                return False
        elif isinstance(inner, SelectorMixin) or not (
            hasattr(inner, "predict") or isinstance(inner, ANY_WIDTH)
        ):
            return False
    return True


def _varies(values: Any) -> bool:
    return len(values) > 1 if isinstance(values, list) else values.low < values.high


def _advice(part: Part) -> str:
    """The part's name, and how to write a space for it."""
    params = part.params
    numeric = [name for name, value in params.items() if is_number(value) and value > 0]
    if numeric:
        name, value = numeric[0], params[numeric[0]]
        example = f"Real({value / 10:g}, {value * 10:g}, log=True)"
        if isinstance(value, Integral):
            example = f"Integer(1, {value * 10}, log=True)"
    else:
        name, example = "parameter_name", "Real(0.01, 100, log=True)"
    return (
        f"{type(part.estimator).__name__}. Pass param_distributions, a dict of ranges or lists of "
        "choices, for example:\n\n"
        "    from skmeta.search import Integer, Real\n"
        f'    MetaSearchCV(estimator, {{"{part.prefix}{name}": {example}}})\n\n'
        f"Its parameters are: {', '.join(part.prefix + name for name in params) or 'none'}."
    )
