"""`MetaSearchCV` with a time budget."""

import time

from skmeta import MetaSearchCV


def meta_search(task, seed, seconds, ensemble=False, own_space=True):
    """The time taken is that of `fit`, without the refit of the best candidate."""
    search = MetaSearchCV(
        task.estimator,
        task.space if own_space else "auto",
        n_iter=None,
        max_time=seconds,
        cv=task.folds,
        scoring=task.scoring,
        ensemble=ensemble,
        random_state=seed,
    )
    _, total = stopwatch(search.fit, task.X, task.y)
    best_loss, predict_seconds = stopwatch(task.held_out_loss, search.best_estimator_)
    result = {
        "losses": [(seconds, best_loss)],
        "candidates": len(search.cv_results_["params"]),
        "seconds": total - search.refit_time_,
    }
    if ensemble:
        loss, ensemble_seconds = stopwatch(task.held_out_loss, search.ensemble_)
        result |= {
            "losses": [(seconds, loss)],
            "best_loss": best_loss,
            "models": len(search.ensemble_.estimators_),
            "predict_ratio": ensemble_seconds / predict_seconds,
        }
    return result


def stopwatch(function, *args, **kwargs):
    started = time.perf_counter()
    return function(*args, **kwargs), time.perf_counter() - started
