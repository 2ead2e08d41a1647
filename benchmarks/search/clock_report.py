"""The tables and the plot of the runs that `benchmarks.search.clock` has finished.

python -m benchmarks.search.clock_report [PLOT.svg]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from benchmarks._table import print_table
from benchmarks.search._peers import SHARES
from benchmarks.search._tasks import TASKS
from benchmarks.search.clock import CACHE, SECONDS, SEEDS

TENTH = SECONDS / 10
# One probability of zero can decide a forest's log loss.
NOISIEST_TASK = "forest, email"
PEERS = ["TPE", "TPE with a pruner", "BlendSearch"]
BUDGETS = {
    **dict.fromkeys(["tenth", "no space, tenth"], TENTH),
    **dict.fromkeys(["whole", "ensemble", "no space", "AutoML", *PEERS], SECONDS),
}


def column(contestant, read):
    """One number of each run, by task and seed."""
    runs = {case: read(run) for case, run in CACHE.results(contestant).items() if case[1] in SEEDS}
    index = pd.MultiIndex.from_tuples(runs, names=["task", "seed"])
    return pd.Series(runs.values(), index, float)


def field(contestant, name):
    return column(contestant, lambda result: result[name])


def losses(contestant, seconds=None):
    if seconds is None:
        return column(contestant, lambda result: result["losses"][-1][1])
    return column(contestant, lambda result: dict(result["losses"])[seconds])


def log_ratios(these, reference):
    both = these.index.intersection(reference.index)
    return np.log(these[both] / reference[both])


def excess(logs):
    """A geometric mean of ratios as a change in per cent, and its standard error.

    The tasks are given, so only the seeds contribute to the error.
    """
    by_task = logs.groupby("task")
    error = np.sqrt(by_task.sem().pow(2).sum(skipna=False)) / by_task.ngroups
    return 100 * np.expm1(by_task.mean().mean()), 100 * error


def spell(logs):
    return "{:+.1f} ± {:.1f}".format(*excess(logs)) if len(logs) else None


def print_comparisons(pairs):
    """Each pair of contestants overall, and then task by task."""
    logs = {f"{a} / {b}": log_ratios(losses(a), losses(b)) for a, b in pairs}
    logs = {name: each for name, each in logs.items() if len(each)}
    rows = [
        [task, *(spell(each[each.index.isin([task], "task")]) for each in logs.values())]
        for task in TASKS
    ]
    steadier = (each[~each.index.isin([NOISIEST_TASK], "task")] for each in logs.values())
    rows += [
        ["all", *map(spell, logs.values())],
        ["without the forest", *map(spell, steadier)],
        ["pairs of runs", *map(len, logs.values())],
    ]
    print_table(["test loss, %", *logs], rows)


def print_peers():
    def row(peer):
        ratios = (log_ratios(losses(peer, seconds), losses("TPE")) for seconds in (TENTH, SECONDS))
        return [peer, *map(spell, ratios), len(losses(peer))]

    header = ["against TPE, %", f"after {TENTH:g} s", f"after {SECONDS} s", "runs"]
    print_table(header, map(row, filter(CACHE.results, PEERS)))


def print_times():
    def row(contestant):
        shares = field(contestant, "seconds") / BUDGETS[contestant]
        candidates = column(contestant, lambda result: result.get("candidates", np.nan)).mean()
        late, core = int((shares > 1.1).sum()), field(contestant, "core").mean()
        return [contestant, len(shares), candidates, shares.mean(), shares.max(), late, core]

    header = ["runs", "candidates", "time / budget", "at most", "over 10% late", "share of a core"]
    print_table(["tuner", *header], map(row, filter(CACHE.results, BUDGETS)))
    print(
        f"The median ensemble has {field('ensemble', 'models').median():.0f} models, and takes "
        f"{field('ensemble', 'predict_ratio').median():.1f} times as long to predict."
    )


def plot(path):
    def curve(label, points, **style):
        logs = {seconds: log_ratios(each, losses("TPE")) for seconds, each in points.items()}
        if logs := {seconds: each for seconds, each in logs.items() if len(each)}:
            means, errors = zip(*map(excess, logs.values()), strict=True)
            ax.errorbar(list(logs), means, errors, label=label, marker="o", capsize=2, **style)

    figure, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    times = [share * SECONDS for share in SHARES]
    curve("MetaSearchCV", {TENTH: losses("tenth"), SECONDS: losses("whole")})
    curve("MetaSearchCV(ensemble=True)", {SECONDS: losses("ensemble")}, ls="")
    for peer in PEERS:
        curve(peer, {seconds: losses(peer, seconds) for seconds in times}, ls="--", lw=1, ms=4)
    ax.axhline(0, color="0.8", lw=0.8, zorder=0)
    ax.set(
        xscale="log",
        xlabel="Time budget, seconds",
        ylabel=f"Test loss relative to TPE after {SECONDS} s, %",
    )
    ax.set_xticks(times, [f"{seconds:g}" for seconds in times])
    ax.minorticks_off()
    ax.legend(frameon=False)
    with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "skmeta"}):
        figure.savefig(path, metadata={"Date": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", nargs="?")
    options = parser.parse_args()
    print_comparisons([(name, "TPE") for name in ("tenth", "whole", "ensemble", "defaults")])
    print_comparisons(
        [
            (name, peer)
            for name in ("no space, tenth", "no space")
            for peer in ("defaults", "AutoML")
        ]
    )
    print_peers()
    print_times()
    if options.plot:
        plot(options.plot)


if __name__ == "__main__":
    main()
