"""CEC2006 with outputs of limited precision: how many runs end within 1e-3 of the best value.

    python -m benchmarks.solve.precision [--budgets N ...]

The objective and every constraint are rounded or disturbed alike. SLSQP is run with six difference
steps at the smallest budget, and its best counts. It may miss a constraint by 1e-4; skmeta may not.
"""

from functools import partial

import numpy as np

from benchmarks._table import print_table
from benchmarks.solve._cec2006 import PROBLEMS, TOL, Judge, dimension, run_skmeta, run_slsqp
from benchmarks.solve._runs import AUTO, PREVIOUS, cached, parse

RTOL = 1e-3
OUTPUTS = {
    "Exact": lambda y, rng: y,
    "Six digits": lambda y, rng: np.array([float(f"{number:.6g}") for number in y]),
    "float32": lambda y, rng: y.clip(-1e38, 1e38).astype(np.float32).astype(float),
    "Five decimals": lambda y, rng: y.round(5),
    "Relative noise of 1e-5": lambda y, rng: y * rng.normal(1, 1e-5, len(y)),
}
STEPS = [(step, of) for step in (1e-2, 1e-3, 1e-4) for of in ("x", "box")]
DEFAULT_STEP = None, "x"


def solved(contestant, solver, outputs, per_dim, n_runs, slack=0.0):
    """How many runs are solved, or None if one is missing."""

    def measure(number, seed):
        show = partial(OUTPUTS[outputs], rng=np.random.default_rng(seed))
        return Judge(number, per_dim * dimension(number), show, RTOL, slack).watch(solver, seed)

    runs = [
        cached("precision", contestant, (outputs, per_dim, k, seed), partial(measure, k, seed))
        for k in PROBLEMS
        for seed in range(n_runs)
    ]
    return sum(run["solved"] for run in runs) if all(runs) else None


def rows(budgets, n_runs):
    def slsqp(outputs, per_dim, step, of):
        solver = partial(run_slsqp, step=step, of=of)
        return solved(f"SLSQP, {step} of {of}", solver, outputs, per_dim, n_runs, TOL)

    for per_dim in budgets:
        for outputs in OUTPUTS:
            ours = [solved(each, run_skmeta, outputs, per_dim, n_runs) for each in (AUTO, PREVIOUS)]
            steps = [DEFAULT_STEP] if outputs == "Exact" else STEPS
            step, of = max(steps, key=lambda step: slsqp(outputs, min(budgets), *step) or 0)
            shown = f"{step:g} of {of}" if step else "default"
            yield [per_dim, outputs, *ours, slsqp(outputs, per_dim, step, of), shown]


if __name__ == "__main__":
    options = parse(
        __doc__, lambda parser: parser.add_argument("--budgets", nargs="+", type=int, default=[100])
    )
    print(f"Runs solved, of {len(PROBLEMS) * options.runs}:\n")
    header = ["Evaluations per variable", "Outputs", AUTO, PREVIOUS, "SLSQP", "Its step"]
    print_table(header, rows(options.budgets, options.runs))
