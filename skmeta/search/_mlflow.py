"""One run for a search under ``mlflow.sklearn.autolog()``.

MLflow knows only scikit-learn's own searches, and would log each fit of ours as a model of its
own. So it is silenced while the candidates are fitted, and logs the refit by itself.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any


@contextmanager
def autologged(search: Any) -> Iterator[Callable[[], AbstractContextManager[Any]]]:
    """Hold a run open and log the winner to it. Yields a context in which nothing is logged."""
    if not _is_autologging():
        yield nullcontext
        return
    import mlflow
    from mlflow.utils.autologging_utils import disable_autologging, get_autologging_config

    is_own_run = not mlflow.active_run()
    if is_own_run:
        with _warning_of_errors():
            # An exclusive autolog writes only to runs that are tagged as its own.
            mlflow.start_run(tags={"mlflow.autologging": "sklearn"})
        if not mlflow.active_run():
            with disable_autologging():
                yield nullcontext
            return
    status = "FAILED"
    try:
        yield disable_autologging
        if is_own_run or not get_autologging_config("sklearn", "exclusive", False):
            with _warning_of_errors():
                _log(search)
        status = "FINISHED"
    finally:
        if is_own_run:
            with _warning_of_errors():
                mlflow.end_run(status)


@contextmanager
def _warning_of_errors() -> Iterator[None]:
    """As in MLflow, a failure to log must not cost the search."""
    try:
        yield
    except Exception as error:
        warnings.warn(f"MLflow could not log the search: {error}", UserWarning, stacklevel=2)


def _is_autologging() -> bool:
    utils = sys.modules.get("mlflow.utils.autologging_utils")
    # MLflow's own flag, set while it silences itself, as in cross_val_score. It has no getter.
    if utils is None or getattr(utils, "_AUTOLOGGING_GLOBALLY_DISABLED", False):
        return False
    return not utils.autologging_is_disabled("sklearn")


def _log(search: Any) -> None:
    """Log what MLflow logs for `RandomizedSearchCV`, under the same names."""
    import mlflow
    import pandas as pd

    mlflow.set_tag("estimator_name", type(search).__name__)
    mlflow.set_tag("estimator_class", f"skmeta.search.{type(search).__name__}")
    best = getattr(search, "best_params_", {})
    mlflow.log_params({f"best_{name}": value for name, value in best.items()})
    if hasattr(search, "best_score_"):
        mlflow.log_metric("best_cv_score", search.best_score_)
    mlflow.log_text(pd.DataFrame(search.cv_results_).to_csv(index=False), "cv_results.csv")
