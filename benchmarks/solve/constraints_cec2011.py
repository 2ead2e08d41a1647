"""The constrained forms of CEC2011's schedules, solved by `minimize` with its defaults.

    python -m benchmarks.solve.constraints_cec2011 [--problems KEY ...] [--seeds N]

The official function judges each answer. These are not results under the competition's rules, by
which an optimizer sees only the penalised value.
"""

import argparse
import time

import numpy as np

import skmeta
from benchmarks._cache import Cache
from benchmarks._table import print_table
from benchmarks.solve._runs import AUTO
from skmeta.problems import get_problem

# hydro_3 is the same function as hydro_1.
KEYS = [
    *("ded_1", "ded_2", "eld_6", "eld_13", "eld_15", "eld_40", "eld_140"),
    *("hydro_1", "hydro_2", "pricing"),
]


def measure(key, seed):
    start = time.process_time()
    result = skmeta.minimize(get_problem(f"cec2011/{key}", constrained=True), random_state=seed)
    seconds = time.process_time() - start
    official = get_problem(f"cec2011/{key}")
    report = official.explain(result.x)
    return {
        "feasible": result.feasible and report["feasible"],
        "value": report["value"],
        "gap": 100 * (report["value"] / official.best_known - 1),
        "seconds": seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", nargs="+", choices=KEYS, default=KEYS)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()

    cache = Cache("constraints_cec2011")
    runs = {key: [] for key in options.problems}
    for seed in range(options.seeds):
        for key in options.problems:
            runs[key].append(cache.run(AUTO, (key, seed), measure, key, seed))

    header = "Instance", "Feasible", "Median value", "Median gap, %", "Worst gap, %", "Longest, s"
    rows = [
        [
            key,
            f"{sum(run['feasible'] for run in group)} of {len(group)}",
            f"{np.median([run['value'] for run in group]):,.7g}",
            f"{np.median([run['gap'] for run in group]):z.3f}",
            f"{max(run['gap'] for run in group):z.3f}",
            f"{max(run['seconds'] for run in group):.1f}",
        ]
        for key, group in runs.items()
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
