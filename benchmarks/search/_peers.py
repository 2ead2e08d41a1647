"""Other libraries' tuners, given a task, a seed and a number of seconds.

Each returns its held-out ``losses`` by the time allowed, its ``candidates`` and its ``seconds``.
"""

import time

import numpy as np
import optuna
from flaml import AutoML, tune
from sklearn.base import clone, is_classifier
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import get_scorer, log_loss, root_mean_squared_error
from sklearn.model_selection import HalvingRandomSearchCV
from sklearn.utils import _safe_indexing

from skmeta.search import Integer, Real

# The shares of the time at which a run's best candidate so far is refitted and scored.
SHARES = (0.1, 0.3, 1)
# FLAML asks which settings make a fit cheap. It is told the lower ends of these.
COSTLY = ("n_estimators", "max_iter", "max_leaf_nodes", "num_leaves", "max_depth", "layer_sizes")
HALVING_PILOT_CANDIDATES = 18
# FLAML's names for the models that it has, by the start of their class's name.
FLAML_MODELS = {"HistGradient": "histgb", "LGBM": "lgbm", "XGB": "xgboost", "RandomForest": "rf"}


def fold_losses(task, params):
    scorer = get_scorer(task.scoring)
    for train, test in task.folds:
        model = task.configured(params).fit(_safe_indexing(task.X, train), task.y[train])
        yield -scorer(model, _safe_indexing(task.X, test), task.y[test])


class Log:
    """A run's candidates. One counts from when it starts, as it does for the peers' time limits."""

    def __init__(self, task):
        self.task, self.started, self.complete, self.n_started = task, time.perf_counter(), [], 0

    def cross_validate(self, params, after_fold=None):
        begun, losses = time.perf_counter() - self.started, []
        self.n_started += 1
        for loss in fold_losses(self.task, params):
            losses.append(loss)
            if after_fold and len(losses) < len(self.task.folds):
                after_fold(losses)
        self.complete.append((np.mean(losses), begun, params))
        return np.mean(losses)

    def result(self, allowed):
        seconds, refits, losses = time.perf_counter() - self.started, {}, []
        for share in SHARES:
            rows = [i for i, (_, begun, _) in enumerate(self.complete) if begun <= share * allowed]
            best = min(rows or [0], key=lambda i: self.complete[i][0])
            if best not in refits:
                refits[best] = self.task.refit_loss(self.complete[best][2])
            losses.append((share * allowed, refits[best]))
        return {"losses": losses, "candidates": self.n_started, "seconds": seconds}


def alternatives(space):
    return space if isinstance(space, list) else [space]


def suggest_params(trial, space):
    """Optuna's draw from a space that is written for `MetaSearchCV`."""

    def suggest(name, values):
        if isinstance(values, Real | Integer):
            draw = trial.suggest_float if isinstance(values, Real) else trial.suggest_int
            return draw(name, values.low, values.high, log=values.log)
        return values[0] if len(values) == 1 else trial.suggest_categorical(name, values)

    spaces = alternatives(space)
    i = suggest("alternative", list(range(len(spaces))))
    return {name: suggest(f"{i} {name}", values) for name, values in spaces[i].items()}


def tpe(task, seed, seconds, prune=False):
    """Optuna's default sampler. Its median pruner is told the mean loss after each fold."""

    def objective(trial):
        def report(losses):
            trial.report(np.mean(losses), len(losses))
            if trial.should_prune():
                raise optuna.TrialPruned

        return log.cross_validate(suggest_params(trial, task.space), report if prune else None)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler, pruner = optuna.samplers.TPESampler(seed=seed), optuna.pruners.MedianPruner()
    study, log = optuna.create_study(sampler=sampler, pruner=pruner), Log(task)
    study.optimize(objective, timeout=seconds)
    return log.result(seconds)


def blend_search(task, seed, seconds):
    """FLAML's BlendSearch. A list is searched by index, and alternatives as a nested choice."""

    def domain(values):
        if isinstance(values, Real):
            return (tune.loguniform if values.log else tune.uniform)(values.low, values.high)
        if isinstance(values, Integer):
            return (tune.lograndint if values.log else tune.randint)(values.low, values.high + 1)
        return tune.choice(list(range(len(values)))) if len(values) > 1 else 0

    def objective(config):
        config = config.get("one of", config)
        space = spaces[config["alternative"]]
        params = {
            name: values[config[name]] if isinstance(values, list) else config[name]
            for name, values in space.items()
        }
        return {"loss": log.cross_validate(params)}

    spaces = alternatives(task.space)
    domains = [
        {"alternative": i} | {name: domain(values) for name, values in space.items()}
        for i, space in enumerate(spaces)
    ]
    cheap = [
        {name: values.low for name, values in space.items() if name.endswith(COSTLY)}
        for space in spaces
    ]
    config, low_cost = domains[0], cheap[0]
    if len(spaces) > 1:
        config, low_cost = {"one of": tune.choice(domains)}, {"one of": cheap}
    goal = {"metric": "loss", "mode": "min", "time_budget_s": seconds, "num_samples": -1}
    searcher = tune.searcher.BlendSearch(
        space=config, low_cost_partial_config=low_cost, seed=seed, **goal
    )
    log = Log(task)
    tune.run(objective, search_alg=searcher, verbose=0, **goal)
    return log.result(seconds)


def flaml_model(estimator):
    name = type(estimator[-1]).__name__
    return next((model for start, model in FLAML_MODELS.items() if name.startswith(start)), None)


def automl(task, seed, seconds):
    """FLAML's AutoML on the task's model alone, with its own space and its own validation."""
    inputs = clone(task.estimator[:-1]).fit(task.X)
    classify = is_classifier(task.estimator)
    tuner = AutoML(
        task="classification" if classify else "regression",
        metric="log_loss" if classify else "rmse",
        estimator_list=[flaml_model(task.estimator)],
        time_budget=seconds,
        n_jobs=1,
        seed=seed,
        verbose=0,
    )
    started = time.perf_counter()
    tuner.fit(inputs.transform(task.X), task.y)
    taken = time.perf_counter() - started
    X = inputs.transform(task.X_held_out)
    if classify:
        loss = log_loss(task.y_held_out, tuner.predict_proba(X))
    else:
        loss = root_mean_squared_error(task.y_held_out, tuner.predict(X))
    return {"losses": [(seconds, loss)], "seconds": taken}


def halving(task, seed, n_candidates):
    """Successive halving over rows, ending on all of them. It takes no time limit."""
    search = HalvingRandomSearchCV(
        task.estimator,
        task.space,
        n_candidates=n_candidates,
        min_resources="exhaust",
        cv=len(task.folds),
        scoring=task.scoring,
        refit=False,
        return_train_score=False,
        random_state=seed,
    )
    started = time.perf_counter()
    search.fit(task.X, task.y)
    seconds = time.perf_counter() - started
    losses = [(seconds, task.refit_loss(search.best_params_))]
    return {"losses": losses, "candidates": n_candidates, "seconds": seconds}
