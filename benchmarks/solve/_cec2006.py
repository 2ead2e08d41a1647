"""CEC2006's problems behind a judge that watches every solver alike, and the solvers."""

import contextlib
import time
import warnings
from functools import cache

import numpy as np
import pygmo
from scipy import optimize

import skmeta

# No feasible point of g20 is known.
PROBLEMS = [number for number in range(1, 25) if number != 20]
# The suite's tolerance, both for an equality and for the value.
TOL = 1e-4
# SciPy's local solvers end a hair outside their limits, so theirs are tighter by this much.
MARGIN = 1e-9
# COBYQA takes milliseconds of its own for each point, so its runs also end after this CPU time.
COBYQA_SECONDS = 10


class Over(Exception):
    """The run has solved the problem, or has no points or time left."""


@cache
def dimension(number):
    return pygmo.problem(pygmo.cec2006(number)).get_nx()


class Judge:
    """Counts the distinct points that a solver asks about, and ends the run at the first solution.

    ``show`` turns a point's exact outputs into what the solver sees. A solution is feasible in
    those, to within ``slack``, and its exact value is within TOL of the best known, or within the
    share ``rtol`` of it.
    """

    def __init__(self, number, max_points, show=np.asarray, rtol=0.0, slack=0.0):
        source = pygmo.cec2006(number)
        self.problem, self.show, self.slack = pygmo.problem(source), show, slack
        best_known = self.problem.fitness(source.best_known())[0]
        self.goal = best_known + max(TOL, rtol * max(1, abs(best_known)))
        self.bounds = np.transpose(self.problem.get_bounds())
        self.is_equality = np.arange(self.problem.get_nc()) < self.problem.get_nec()
        self.max_points, self.deadline = max_points, np.inf
        self.seen, self.solved = {}, False

    def evaluate(self, x):
        if (key := x.tobytes()) not in self.seen:
            if len(self.seen) == self.max_points or time.process_time() > self.deadline:
                raise Over
            exact = self.problem.fitness(x)
            self.seen[key] = shown = self.show(exact)
            if exact[0] <= self.goal and self.is_feasible(x, shown[1:]):
                self.solved = True
                raise Over
        return self.seen[key]

    def is_feasible(self, x, values):
        in_box = ((self.bounds[:, 0] <= x) & (x <= self.bounds[:, 1])).all()
        return in_box and np.where(self.is_equality, abs(values) - TOL, values).max() <= self.slack

    def objective(self, x):
        return self.evaluate(x)[0]

    def constraints(self, x):
        return self.evaluate(x)[1:]

    def widened(self):
        """The equalities as ranges, since the best known values use their tolerance."""
        low = np.where(self.is_equality, -TOL, -np.inf)
        high = np.where(self.is_equality, TOL, 0)
        return optimize.NonlinearConstraint(self.constraints, low + MARGIN, high - MARGIN)

    def watch(self, solver, seed, **options):
        start = time.process_time()
        with contextlib.suppress(Over), warnings.catch_warnings(action="ignore"):
            solver(self, seed, **options)
        seconds = time.process_time() - start
        return {"solved": self.solved, "points": len(self.seen), "seconds": seconds}


def run_skmeta(judge, seed, **options):
    skmeta.minimize(
        judge.objective,
        judge.bounds,
        constraints=optimize.NonlinearConstraint(
            judge.constraints, np.where(judge.is_equality, 0, -np.inf), 0
        ),
        equality_tol=TOL,
        max_evals=judge.max_points,
        random_state=seed,
        **options,
    )


def run_slsqp(judge, seed, step=None, of="x"):
    """``step`` is that of the differences, as a share ``of`` the point "x" or of the "box"."""
    rng, (low, high), limits = np.random.default_rng(seed), judge.bounds.T, judge.widened()
    options, jac = {"ftol": 1e-10, "maxiter": 300}, None
    if step and of == "box":
        options["eps"] = step * (high - low)
    elif step:
        options["finite_diff_rel_step"], jac = step, "2-point"
    while True:
        optimize.minimize(
            judge.objective,
            rng.uniform(low, high),
            method="SLSQP",
            jac=jac,
            bounds=judge.bounds,
            constraints=limits,
            options=options,
        )


def run_cobyqa(judge, seed):
    """In a cube. With its own ``scale=True``, SciPy 1.17.1 ends far outside g04's constraints."""
    judge.deadline = time.process_time() + COBYQA_SECONDS
    rng, (low, high), limits = np.random.default_rng(seed), judge.bounds.T, judge.widened()

    def in_box(u):
        return np.clip(low + (u + 1) / 2 * (high - low), low, high)

    while True:
        optimize.minimize(
            lambda u: judge.objective(in_box(u)),
            rng.uniform(-1, 1, len(low)),
            method="COBYQA",
            bounds=[(-1, 1)] * len(low),
            constraints=optimize.NonlinearConstraint(
                lambda u: judge.constraints(in_box(u)), limits.lb, limits.ub
            ),
            options={"initial_tr_radius": 0.3, "final_tr_radius": 1e-9},
        )


def run_de(judge, seed):
    """With its defaults but for a tolerance that suits the target, and again if it converges."""
    rng = np.random.default_rng(seed)
    while True:
        optimize.differential_evolution(
            judge.objective, judge.bounds, constraints=judge.widened(), tol=1e-8, rng=rng
        )
