"""The test loss that each tuner reaches within a time budget.

    python -m benchmarks.search.clock [CONTESTANT ...] [--seeds 0 1 2] [--stop-after SECONDS]

It reads the wall clock, so give it an idle core: it repeats a run that had to share one, and
stops if that keeps happening. Finished runs are not repeated.
`benchmarks.search.clock_report` prints the tables and draws the plot.
"""

import argparse
import time
import warnings
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks._cache import Cache
from benchmarks.search import _peers
from benchmarks.search._ours import meta_search
from benchmarks.search._tasks import TASKS, make_task

SECONDS = 10
SEEDS = range(10)
MIN_CORE_SHARE, MAX_ATTEMPTS = 0.9, 4
CACHE = Cache("search_clock")


def defaults(name, seed):
    return {"losses": [(0, make_task(name, seed).refit_loss({}))], "candidates": 0, "seconds": 0}


def timed(tuner, seconds, name, seed, **options):
    return tuner(make_task(name, seed), seed, seconds, **options)


def halving(name, seed):
    """The number of candidates is scaled from a pilot run, so that it takes about `SECONDS`."""
    n_pilot = _peers.HALVING_PILOT_CANDIDATES
    pilot = CACHE.run("halving pilot", (name,), _peers.halving, make_task(name, 99), 99, n_pilot)
    return _peers.halving(make_task(name, seed), seed, round(n_pilot * SECONDS / pilot["seconds"]))


CONTESTANTS = {
    "defaults": defaults,
    "TPE": partial(timed, _peers.tpe, SECONDS),
    "TPE with a pruner": partial(timed, _peers.tpe, SECONDS, prune=True),
    "BlendSearch": partial(timed, _peers.blend_search, SECONDS),
    "halving": halving,
    "AutoML": partial(timed, _peers.automl, SECONDS),
    "tenth": partial(timed, meta_search, SECONDS / 10),
    "whole": partial(timed, meta_search, SECONDS),
    "ensemble": partial(timed, meta_search, SECONDS, ensemble=True),
    "no space, tenth": partial(timed, meta_search, SECONDS / 10, own_space=False),
    "no space": partial(timed, meta_search, SECONDS, own_space=False),
}


def takes_part(contestant, name):
    """Without a space, a task must have one model; FLAML's AutoML must also have that model."""
    _, _, estimator, space = TASKS[name]
    if contestant == "AutoML":
        return isinstance(space, dict) and _peers.flaml_model(estimator) is not None
    return isinstance(space, dict) or not contestant.startswith("no space")


def run(contestant, name, seed):
    """A result, with the share of a core that the run really had."""
    make_task(name, seed)  # Loading the table is not part of the run.
    for _ in range(MAX_ATTEMPTS):
        wall, cpu = time.perf_counter(), time.process_time()
        result = CONTESTANTS[contestant](name, seed)
        share = (time.process_time() - cpu) / (time.perf_counter() - wall)
        if share >= MIN_CORE_SHARE or contestant == "defaults":
            return result | {"core": share}
    raise SystemExit(f"Stopped early: {contestant} had {share:.0%} of a core, and is not kept.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("contestants", nargs="*", default=list(CONTESTANTS))
    parser.add_argument("--seeds", nargs="*", type=int, default=SEEDS)
    parser.add_argument("--stop-after", type=float, default=float("inf"))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    deadline = time.monotonic() + options.stop_after
    with threadpool_limits(1):
        for seed in options.seeds:
            for name in TASKS:
                for contestant in options.contestants:
                    if time.monotonic() > deadline:
                        raise SystemExit("Stopped early; the same command goes on from here.")
                    if takes_part(contestant, name):
                        CACHE.run(contestant, (name, seed), run, contestant, name, seed)


if __name__ == "__main__":
    main()
