"""The default search spaces, as one table.

Classes are named and not imported, so no optional library is needed. A subclass has the row of its
nearest listed base. A parameter counts only if the class has it, in the installed version.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from skmeta.search.defaults._inputs import (
    Inputs,
    around_scale,
    at_least_one_column,
    below_rank,
    below_rows,
    count_if_sparse,
    down_to_sqrt,
    in_target_units,
    up_to_all_columns,
)
from skmeta.spaces import Integer, Real

Condition = Callable[[Mapping[str, Any]], bool]


@dataclass(frozen=True)
class Param:
    """One parameter's default range.

    ``when`` is a condition on the estimator's current parameters. ``adapt`` fits the range to the
    data. ``narrows`` marks a parameter that can leave a later step with fewer columns. ``aliases``
    are other names for it, and ``clashes`` are parameters that some of its values do not go with.
    If the user has set one of either, it is not searched.
    """

    name: str
    values: Real | Integer | list[Any]
    _: KW_ONLY
    when: Condition = lambda params: True
    adapt: Callable[[Any, Inputs], Any] = lambda values, inputs: values
    narrows: bool = False
    aliases: str = ""
    clashes: str = ""


def log(low: float, high: float) -> Real:
    """A log-uniform range."""
    return Real(low, high, log=True)


def count(low: int, high: int) -> Integer:
    """A log-uniform range of integers."""
    return Integer(low, high, log=True)


def has(name: str, *values: Any) -> Condition:
    """Whether a parameter has one of these values."""
    return lambda params: any(
        type(params.get(name)) is type(value) and params.get(name) == value for value in values
    )


def lacks(name: str, *values: Any) -> Condition:
    """Whether a parameter has none of these values."""
    return lambda params: not has(name, *values)(params)


def _is_penalised(params: Mapping[str, Any]) -> bool:
    return params.get("penalty", "l2") is not None


def _has_only_c(params: Mapping[str, Any]) -> bool:
    """scikit-learn 1.10 deprecates LogisticRegression's ``C`` for ``alpha``."""
    return _is_penalised(params) and "alpha" not in params


def _learns_characters(params: Mapping[str, Any]) -> bool:
    return params.get("vocabulary") is None and has("analyzer", "char", "char_wb")(params)


def _learns_words(params: Mapping[str, Any]) -> bool:
    return params.get("vocabulary") is None and has("analyzer", "word")(params)


def _allows_bagging(params: Mapping[str, Any]) -> bool:
    names = ("boosting_type", "boosting", "boost", "data_sample_strategy")
    return all(params.get(name) != "goss" for name in names)


def _searches_bagging(params: Mapping[str, Any]) -> bool:
    """LightGBM ignores ``subsample`` while ``subsample_freq`` is 0."""
    is_free = params.get("subsample") == 1 and params.keys().isdisjoint(BAGGING.split())
    return is_free and _allows_bagging(params)


def _ranks_columns(params: Mapping[str, Any]) -> bool:
    """SelectFromModel keeps exactly ``max_features`` columns only without a threshold."""
    return params.get("threshold") in (None, -math.inf) and params.get("max_features") is None


BAGGING = "bagging_fraction sub_row bagging"
ROUNDS, LEARNING_RATE, L2 = count(10, 1000), log(0.01, 0.5), log(1e-3, 100)
ROW_SHARE, COLUMN_SHARE = Real(0.5, 1), Real(0.2, 1)
GROWS_TREES = lacks("booster", "gblinear")
FULL_SVD = ("auto", "full", "covariance_eigh")

# A list of one value is not searched; it lets the solver converge over the whole range.
MORE_ITERATIONS, MORE_PASSES = Param("max_iter", [1000]), Param("max_iter", [10_000])
KERNEL = [
    Param("gamma", log(1e-4, 10), when=has("kernel", "rbf", "sigmoid"), adapt=around_scale),
    Param("degree", Integer(2, 4), when=has("kernel", "poly")),
    Param("coef0", Real(0, 1), when=has("kernel", "poly")),
]
FOREST = [
    Param("n_estimators", count(30, 500)),
    Param("max_features", Real(0.05, 1), adapt=down_to_sqrt),
    Param("min_samples_leaf", count(1, 50)),
    Param("criterion", ["gini", "entropy"], when=has("criterion", "gini")),
]
VOCABULARY = [
    Param("ngram_range", [(1, 1), (1, 2)], when=_learns_words),
    Param("ngram_range", [(1, 3), (2, 4), (3, 5)], when=_learns_characters),
    Param("min_df", [1, 2, 3], when=has("vocabulary", None), narrows=True, clashes="max_df"),
]

# A key is a package and some of its classes. A * stands for both Classifier and Regressor.
TABLE: dict[str, list[Param]] = {
    # Linear models
    "sklearn: LogisticRegression": [
        Param("C", log(1e-3, 1e3), when=_has_only_c),
        Param("alpha", log(1e-3, 1e3), when=_is_penalised, clashes="C"),
        Param("l1_ratio", Real(0.05, 0.95), when=has("penalty", "elasticnet")),
        MORE_ITERATIONS,
    ],
    "sklearn: Ridge RidgeClassifier": [Param("alpha", log(1e-3, 1e4))],
    "sklearn: Lasso": [Param("alpha", log(1e-4, 1), adapt=in_target_units), MORE_PASSES],
    # Its L2 penalty, unlike Lasso's L1, does not depend on the target's units.
    "sklearn: ElasticNet": [
        Param("alpha", log(1e-4, 10)),
        Param("l1_ratio", Real(0.05, 1)),
        MORE_PASSES,
    ],
    "sklearn: HuberRegressor": [
        Param("alpha", log(1e-4, 100)),
        Param("epsilon", Real(1.1, 3)),
        MORE_ITERATIONS,
    ],
    "sklearn: PoissonRegressor GammaRegressor TweedieRegressor": [
        Param("alpha", log(1e-5, 10)),
        MORE_ITERATIONS,
    ],
    "sklearn: SGD*": [
        Param("alpha", log(1e-7, 0.1), when=_is_penalised),
        Param("penalty", ["l2", "l1", "elasticnet"]),
        Param("l1_ratio", Real(0.05, 0.95), when=has("penalty", "elasticnet")),
        Param("eta0", log(1e-3, 0.3), when=lacks("learning_rate", "optimal")),
    ],
    # Support vector machines and other kernel methods
    "sklearn: LinearSVC": [Param("C", log(1e-4, 10)), MORE_PASSES],
    "sklearn: LinearSVR": [
        Param("C", log(1e-3, 1), adapt=in_target_units),
        Param("epsilon", log(1e-3, 1), adapt=in_target_units),
        MORE_PASSES,
    ],
    # With other kernels than RBF, a large C takes very long.
    "sklearn: SVC": [
        Param("C", log(1e-2, 1e3), when=has("kernel", "rbf")),
        Param("C", log(1e-3, 10), when=lacks("kernel", "rbf")),
        *KERNEL,
    ],
    "sklearn: SVR NuSVR": [
        Param("C", log(1e-2, 100), when=has("kernel", "rbf"), adapt=in_target_units),
        Param("C", log(1e-3, 10), when=lacks("kernel", "rbf"), adapt=in_target_units),
        Param("epsilon", log(1e-2, 1), adapt=in_target_units),
        Param("nu", Real(0.1, 0.9)),
        *KERNEL,
    ],
    # Which values of nu are feasible depends on the sizes of the classes.
    "sklearn: NuSVC": KERNEL,
    "sklearn: KernelRidge": [
        Param("alpha", log(1e-4, 100)),
        Param("gamma", log(1e-4, 10), when=has("kernel", "rbf", "laplacian"), adapt=around_scale),
    ],
    # Neighbours, naive Bayes and neural networks
    "sklearn: KNeighbors*": [
        Param("n_neighbors", count(1, 50), adapt=below_rows),
        Param("weights", ["uniform", "distance"]),
        Param("p", [1, 2], when=has("metric", "minkowski"), clashes="metric_params"),
    ],
    "sklearn: MultinomialNB ComplementNB BernoulliNB CategoricalNB": [
        Param("alpha", log(1e-3, 10))
    ],
    "sklearn: GaussianNB": [Param("var_smoothing", log(1e-11, 0.1))],
    "sklearn: MLP*": [
        Param("hidden_layer_sizes", [(25,), (50,), (100,), (200,), (50, 50), (100, 100)]),
        Param("activation", ["relu", "tanh"]),
        Param("alpha", log(1e-5, 10)),
        Param("learning_rate_init", log(1e-4, 0.03), when=has("solver", "adam")),
        Param("learning_rate_init", log(1e-4, 0.01), when=has("solver", "sgd")),
    ],
    # Trees and their ensembles
    "sklearn: DecisionTree*": [
        Param("max_depth", count(2, 30)),
        Param("min_samples_leaf", count(1, 100)),
        Param("criterion", ["gini", "entropy"], when=has("criterion", "gini")),
    ],
    "sklearn: RandomForest*": FOREST,
    "sklearn: ExtraTrees*": FOREST,
    "sklearn: Bagging*": [Param("n_estimators", count(10, 200)), Param("max_samples", ROW_SHARE)],
    "sklearn: AdaBoost*": [
        Param("n_estimators", count(10, 500)),
        Param("learning_rate", log(0.01, 1.5)),
    ],
    "sklearn: GradientBoosting*": [
        Param("n_estimators", ROUNDS),
        Param("learning_rate", LEARNING_RATE),
        Param("max_depth", Integer(2, 10)),
        Param("min_samples_leaf", count(1, 100)),
        Param("max_features", COLUMN_SHARE, adapt=down_to_sqrt),
        Param("subsample", ROW_SHARE),
    ],
    "sklearn: HistGradientBoosting*": [
        Param("max_iter", ROUNDS),
        Param("learning_rate", LEARNING_RATE),
        Param("max_leaf_nodes", count(4, 256)),
        Param("min_samples_leaf", count(2, 200)),
        Param("max_features", COLUMN_SHARE),
        Param("l2_regularization", L2),
    ],
    "lightgbm: LGBM*": [
        Param(
            "n_estimators",
            ROUNDS,
            aliases="num_iterations num_iteration n_iter max_iter nrounds"
            " num_tree num_trees num_round num_rounds num_boost_round",
        ),
        Param("learning_rate", LEARNING_RATE, aliases="eta shrinkage_rate"),
        Param("num_leaves", count(4, 256), aliases="num_leaf max_leaves max_leaf max_leaf_nodes"),
        Param(
            "min_child_samples",
            count(2, 200),
            aliases="min_data_in_leaf min_data_per_leaf min_data min_samples_leaf",
        ),
        Param("colsample_bytree", COLUMN_SHARE, aliases="feature_fraction sub_feature"),
        Param("subsample", ROW_SHARE, when=_allows_bagging, aliases=BAGGING),
        Param("subsample_freq", [1], when=_searches_bagging, aliases="bagging_freq"),
        Param("reg_lambda", L2, aliases="lambda_l2 lambda l2_regularization"),
    ],
    "xgboost: XGB*": [
        Param("n_estimators", ROUNDS),
        Param("learning_rate", LEARNING_RATE, aliases="eta"),
        Param("max_depth", Integer(2, 12), when=GROWS_TREES),
        Param("min_child_weight", log(0.1, 100), when=GROWS_TREES),
        Param("colsample_bytree", COLUMN_SHARE, when=GROWS_TREES),
        Param("subsample", ROW_SHARE, when=GROWS_TREES),
        Param("reg_lambda", L2, aliases="lambda"),
    ],
    "catboost: CatBoost*": [
        Param("iterations", count(30, 2000), aliases="n_estimators num_boost_round num_trees"),
        Param("learning_rate", LEARNING_RATE, aliases="eta"),
        Param("depth", Integer(3, 9), aliases="max_depth"),
        Param("l2_leaf_reg", log(0.3, 30), aliases="reg_lambda"),
    ],
    "skmeta: DNM*": [
        Param("alpha", log(0.1, 30)),
        Param("n_dendrites", ["auto", 8, 32], when=has("soma", "trained")),
    ],
    "skmeta: ELM*": [
        Param("activation", ["gaussian", "relu", "softplus", "tanh"]),
        Param("n_hidden", ["auto", 100, 300, 1000], when=lacks("tune", "weights")),
    ],
    # Models with nothing to search, whose pipelines may still have something
    "sklearn: LinearRegression BayesianRidge LinearDiscriminantAnalysis Dummy*": [],
    "sklearn: LogisticRegressionCV RidgeCV RidgeClassifierCV LassoCV ElasticNetCV": [],
    "xgboost: XGBRF*": [],  # Subclasses of the boosters, whose ranges do not suit them
    # Pipeline steps
    "sklearn: CountVectorizer": [*VOCABULARY, Param("binary", [False, True])],
    "sklearn: TfidfVectorizer": [*VOCABULARY, Param("sublinear_tf", [False, True])],
    "sklearn: TfidfTransformer": [Param("sublinear_tf", [False, True])],
    "sklearn: SimpleImputer": [Param("strategy", ["mean", "median"])],
    "sklearn: KNNImputer": [Param("n_neighbors", count(1, 30))],
    "sklearn: PolynomialFeatures": [Param("degree", [1, 2], narrows=True)],
    "sklearn: SplineTransformer": [Param("n_knots", Integer(3, 12), narrows=True)],
    "sklearn: SelectKBest": [
        Param("k", [3, 5, 10, 20, "all"], adapt=up_to_all_columns, narrows=True)
    ],
    "sklearn: SelectPercentile": [
        Param("percentile", count(25, 100), adapt=at_least_one_column, narrows=True)
    ],
    "sklearn: RFE": [
        Param("n_features_to_select", Real(0.25, 1), adapt=up_to_all_columns, narrows=True)
    ],
    "sklearn: SelectFromModel": [
        Param("max_features", [3, 5, 10, None], adapt=up_to_all_columns, narrows=True),
        Param("threshold", [-math.inf], when=_ranks_columns, narrows=True),
    ],
    "sklearn: PCA": [
        Param(
            "n_components",
            Real(0.5, 0.9999),
            when=has("svd_solver", *FULL_SVD),
            adapt=count_if_sparse,
            narrows=True,
        ),
        Param(
            "n_components",
            count(2, 200),
            when=lacks("svd_solver", *FULL_SVD),
            adapt=below_rank,
            narrows=True,
        ),
    ],
    "sklearn: TruncatedSVD": [Param("n_components", count(2, 200), adapt=below_rank, narrows=True)],
}

_KEYS = {
    (key.partition(":")[0], name.replace("*", task)): key
    for key in TABLE
    for name in key.split()[1:]
    for task in ("Classifier", "Regressor")
}


def family_of(estimator: Any) -> str | None:
    """The estimator's key in the table, or None."""
    names = ((base.__module__.partition(".")[0], base.__name__) for base in type(estimator).__mro__)
    return next((_KEYS[name] for name in names if name in _KEYS), None)
