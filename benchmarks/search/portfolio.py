"""Learn the search's starting points from a table of configurations by data sets.

    python -m benchmarks.search.portfolio [FAMILY ...] [--write]

As in Auto-sklearn 2.0 (Feurer et al., 2022), a portfolio grows greedily: each step adds the
configuration that most lowers the mean regret of the portfolio's best member on each data set.
Finished cells are not repeated. `--write` stores the result in the package.
"""

import argparse
import json
import math
import re
import time
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import nnls
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.search._portfolio_families import (
    BORROWERS,
    FAMILIES,
    N_TREES,
    ROUNDS,
    TABLES,
    split,
)
from skmeta.search import Integer
from skmeta.search.defaults._portfolio import SOURCES, Size, work_terms

PORTFOLIO = Path(__file__).parents[2] / "skmeta" / "search" / "defaults" / "portfolio.json"
CACHE = Cache("search_portfolio")
LENGTH = 4
# Each refinement perturbs the first members, by this standard deviation on ranges of width 1.
N_PARENTS, STEP = 3, 0.2
# Regrets above this count logarithmically, so that no single data set decides.
LARGE_REGRET = 0.05
N_TIMED_ROUNDS = 40


def configuration(ranges, point):
    """The parameters at a point of the unit cube, to two significant digits."""

    def value(span, u):
        ends = np.log([span.low, span.high]) if span.log else [span.low, span.high]
        x = np.interp(u, [0, 1], ends)
        x = np.exp(x) if span.log else x
        return round(x) if isinstance(span, Integer) else float(f"{x:.2g}")

    return {name: value(span, u) for (name, span), u in zip(ranges.items(), point, strict=True)}


def draw(ranges, n):
    return list(qmc.Sobol(len(ranges), seed=0).random(n))


def measure(score, data):
    started = time.process_time()
    losses = score()
    seconds = time.process_time() - started
    n_outputs = data.y.max() + 1 if data.classify and data.y.max() > 1 else 1
    return {"losses": losses, "seconds": seconds, "shape": [*data.X.shape, n_outputs]}


def cell(name, table, n_rows, params):
    def run():
        data = split(table, n_rows, FAMILIES[name].prepare)
        return measure(lambda: FAMILIES[name].score(data, params), data)

    return CACHE.run(name, (table, n_rows, json.dumps(params)), run)


def regrets(losses):
    """Log ratios to each data set's lowest loss, by data set, configuration and rounds.

    The search goes on to tune the number of rounds, so a configuration that overshoots is still a
    useful start. A loss is therefore the mean of that at the end and the lowest on the way.
    """
    logs = np.log(losses)
    logs = (logs + np.minimum.accumulate(logs, axis=2)) / 2
    return (logs - logs.min(axis=(1, 2), keepdims=True)).reshape(len(logs), -1)


def greedy(regret):
    """The columns of the portfolio, in the order in which they were added."""
    damped = np.log1p(regret / LARGE_REGRET)
    chosen, best = [], np.full((len(regret), 1), np.inf)
    for _ in range(LENGTH):
        means = np.minimum(damped, best).mean(axis=0)
        means[chosen] = np.inf
        chosen.append(int(means.argmin()))
        best = np.minimum(best, damped[:, chosen[-1:]])
    return chosen


def left_out_regrets(regret):
    """Mean regret after each member, on a data set that the greedy choice did not see."""
    rows = [row[greedy(np.delete(regret, i, axis=0))] for i, row in enumerate(regret)]
    return np.minimum.accumulate(rows, axis=1).mean(axis=0)


def learn(name, task, n_rows):
    """A portfolio, and the regrets of all that was tried."""
    family, rng = FAMILIES[name], np.random.default_rng(0)
    ranges = family.ranges | (family.regression_ranges if task == "regression" else {})
    points = draw(ranges, family.n_drawn)
    while True:
        tried = [configuration(ranges, point) for point in points]
        losses = np.array(
            [
                [cell(name, table, n_rows, each)["losses"] for each in tried]
                for table in TABLES[task]
            ]
        )
        regret = regrets(losses)
        members = [divmod(column, losses.shape[2]) for column in greedy(regret)]
        if len(points) >= family.n_drawn + family.n_refined:
            break
        for i, _ in members[:N_PARENTS]:
            points.append(np.clip(rng.normal(points[i], STEP), 0, 1))
    rounds = [{family.rounds: ROUNDS[j]} if family.rounds else {} for _, j in members]
    return [tried[i] | more for (i, _), more in zip(members, rounds, strict=True)], regret


def time_weights(timings):
    """The weights of `work_terms` that best give the seconds per round, in relative terms."""
    terms = np.array([work_terms(params, Size(*shape)) for params, shape, _ in timings])
    relative = terms / np.array([seconds for *_, seconds in timings])[:, None]
    scales = relative.max(axis=0)
    weights = nnls(relative / scales, np.ones(len(terms)))[0] / scales
    return [float(f"{weight:.2g}") for weight in weights]


def own_timings(name):
    """Parameters, shape and seconds per round or tree, of every finished cell of a family."""
    n_rounds = ROUNDS[-1] if FAMILIES[name].rounds else N_TREES
    return [
        (json.loads(params), result["shape"], result["seconds"] / n_rounds)
        for (*_, params), result in CACHE.results(name).items()
    ]


def borrowed_timings(name):
    """As `own_timings`, from a few short fits of configurations of the lending family."""
    lender, classifier, regressor = BORROWERS[name]
    family = FAMILIES[lender]
    renamed = next(source.renamed for source in SOURCES.values() if source.timings == name)

    def run(data, params):
        model = classifier() if data.classify else regressor()
        params = params | {"n_estimators": N_TIMED_ROUNDS}
        params = {renamed.get(key, key): value for key, value in params.items()}
        if "min_samples_leaf" in params:
            params["min_samples_leaf"] = math.ceil(params["min_samples_leaf"])
        model.set_params(**{key: params[key] for key in params.keys() & model.get_params()})
        data = replace(data, X=np.nan_to_num(data.X), X_test=np.nan_to_num(data.X_test))
        return measure(lambda: [data.loss(model.fit(data.X, data.y))], data)

    timings = []
    cases = list(product([*TABLES["classification"], *TABLES["regression"]], family.sizes))
    for (table, n_rows), point in zip(cases, draw(family.ranges, len(cases)), strict=True):
        params, data = configuration(family.ranges, point), split(table, n_rows, family.prepare)
        result = CACHE.run(name, (table, n_rows, json.dumps(params)), run, data, params)
        timings.append((params, result["shape"], result["seconds"] / N_TIMED_ROUNDS))
    return timings


def write(learnt):
    """Update the package's file, with one starting point on each line."""
    stored = json.loads(PORTFOLIO.read_text()) if PORTFOLIO.exists() else {}
    text = json.dumps({key: stored.get(key, {}) | learnt[key] for key in learnt}, indent=1)
    innermost = r"\{[^][{}]*\}|\[[^][{}]*\]"
    PORTFOLIO.write_text(re.sub(innermost, lambda it: json.dumps(json.loads(it[0])), text) + "\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    portfolios, seconds = {}, {}

    def rows():
        for name in options.families:
            family = FAMILIES[name]
            for task, n_rows in product(TABLES, family.sizes):
                members, regret = learn(name, task, n_rows)
                portfolios.setdefault(name, {}).setdefault(task, {})[n_rows] = members
                yield [name, task, n_rows, *(100 * left_out_regrets(regret))]
            if name in {source.portfolio for source in SOURCES.values() if source.rounds}:
                seconds[name] = time_weights(own_timings(name))
            for borrower, (lender, *_) in BORROWERS.items():
                if lender == name:
                    seconds[borrower] = time_weights(borrowed_timings(borrower))

    with threadpool_limits(1):
        regrets_after = (f"regret after {n + 1}, %" for n in range(LENGTH))
        print_table(["family", "task", "rows", *regrets_after], rows())
    if options.write:
        write({"portfolios": portfolios, "seconds": seconds})


if __name__ == "__main__":
    main()
