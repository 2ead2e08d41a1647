"""Other readings of the papers, which explain a default or a missed cell. None enters a count."""

import numpy as np
from scipy.stats import rankdata

from benchmarks._table import print_table
from benchmarks.papers._contests import wins_ties_losses
from benchmarks.papers._means import count_reproduced, group, print_cells, rerun, runnable
from benchmarks.papers._published import cells
from benchmarks.papers._runs import NEGLIGIBLE, Case, paper_optimizer, suite_cases
from skmeta.optimizers import BSO, SHADE
from skmeta.problems import Problem, get_problem


def rerun_variant(runs, chosen, n_runs, **changes):
    """Judge a variant of an algorithm by that algorithm's published cells."""
    algorithm = chosen[0].algorithm
    settings = ", ".join(f"{name}={value}" for name, value in changes.items())
    label = f"{algorithm}({settings})" if changes else algorithm
    relabelled = [cell._replace(algorithm=label) for cell in chosen]
    return rerun(runs, relabelled, n_runs, {label: paper_optimizer(algorithm, **changes)})


def cells_of(algorithm, *problems):
    return [
        cell for cell in cells() if cell.algorithm == algorithm and cell.case.problem in problems
    ]


# The default; a longer search, with and without write-back; and the authors' endless one.
CBSO_READINGS = [{}, {"spell": 50}, {"spell": 50, "write_back": False}, {"spell": 10**6}]


def cbso(runs):
    """How long the chaotic search lasts, and whether centres keep their places."""
    chosen = runnable(cell for cell in cells() if cell.algorithm == "CBSO")
    suites = list(dict.fromkeys(cell.case.suite for cell in chosen))

    def row(changes):
        verdicts = rerun_variant(runs, chosen, None, **changes)
        by_suite = group(verdicts, lambda cell: cell.case.suite)
        label = verdicts[0].cell.algorithm
        return [
            label,
            *(count_reproduced(by_suite[suite]) for suite in suites),
            count_reproduced(verdicts),
        ]

    print_table(["Variant", *suites, "All"], map(row, CBSO_READINGS))


def step_scale(runs):
    """The mean rank of BSO's step scales over CEC2017, among the runs that share a seed."""
    scales = (0.005, 0.03, 0.1, 0.3)
    optimizers = {f"BSO(step_scale={scale})": BSO(step_scale=scale) for scale in scales}

    def row(dim, evals):
        cases = suite_cases("cec2017", dim, evals)
        wanted = {(label, case): 2 for case in cases for label in optimizers}
        values = runs.values(wanted, optimizers)
        ranks = rankdata([[values[label, case] for case in cases] for label in optimizers], axis=0)
        return [dim, evals, *ranks.mean(axis=(1, 2))]

    rows = (row(dim, evals) for dim, evals in [(10, 2000), (10, 20_000), (30, 100_000)])
    print_table(["D", "Evaluations", *map(str, scales)], rows)


def mdbso(runs):
    """One normal factor for each trial, not for each coordinate."""
    chosen = cells_of("MDBSO", "cec2017/1", "cec2017/3", "cec2017/14", "cec2017/18")
    print_cells(rerun_variant(runs, chosen, 5, scalar_normal=True))


def delta(runs):
    """BDA with the printed delta, at which its competition never fires."""
    print_cells(rerun_variant(runs, cells_of("BDA", "cec2013/1", "cec2013/5"), 10, delta=50))


class ClusterInBox(Case):
    """The Lennard-Jones cluster with one range for all of its variables."""

    def load(self):
        cluster = get_problem("cec2011/lennard_jones")
        box = LENNARD_JONES_BOXES[self.problem]
        return Problem(cluster, [box] * self.dim, name=self.problem, vectorized=True)


LENNARD_JONES_BOXES = {f"Lennard-Jones in {box}": box for box in ([-4, 4], [0, 4])}


def lennard_jones(runs):
    """The dandelions in other boxes than the official one. Their paper states none."""
    cases = [ClusterInBox(name, 30, 150_000) for name in LENNARD_JONES_BOXES]
    values = runs.values({(label, case): 10 for case in cases for label in ("DA", "BDA")})
    rows = ([label, case.problem, own.mean()] for (label, case), own in values.items())
    print_table(["Algorithm", "Problem", "Mean value"], rows)


def griewank(runs):
    """How often DADE ends in a local minimum of Griewank's function, plain and rotated."""
    cases = [Case("classic/10", 30, 300_000), Case("cec2014/7", 30, 300_000)]
    values = runs.values({("DADE", case): 50 for case in cases})
    rows = (
        [case.problem, np.count_nonzero(own - case.load().best_known > NEGLIGIBLE), len(own)]
        for (_, case), own in values.items()
    )
    print_table(["Problem", "Runs in a local minimum", "Runs"], rows)


class GuidedLeader(SHADE):
    """The leader comes from the elite group. The difference and the archive are SHADE's."""

    def leaders(self, parents):
        return self.guided_parents(self.agm_rate).elite()


class GuidedDifference(SHADE):
    """The difference points into the elite group. The leader is SHADE's."""

    def leaders(self, parents):
        return SHADE.leaders(self, super().parents())

    def parents(self):
        return self.guided_parents(self.agm_rate)


def shade_agm(runs):
    """Two other ways to fit the guiding mechanism into SHADE, which Cai et al. leave open."""
    others = {"GuidedLeader": GuidedLeader(), "GuidedDifference": GuidedDifference()}
    cases = suite_cases("cec2013", 30)
    rows = ([label, wins_ties_losses(runs, label, "SHADE", cases, 10, others)] for label in others)
    print_table(["Variant", "Wins/ties/losses against SHADE"], rows)


READINGS = {
    reading.__name__: reading
    for reading in (cbso, step_scale, mdbso, delta, lennard_jones, griewank, shade_agm)
}
