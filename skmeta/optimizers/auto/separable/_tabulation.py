"""Global search on a table of the objective, where that is a sum of functions of one variable.

Costs of units, plants and products are often such sums, whose minima and kinks stop a local search.
Once each term is tabulated, millions of moves among them cost no evaluation.
"""

import numpy as np

from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._quadratic_program import row_lengths
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._differences import Differences
from skmeta.optimizers.auto.separable._annealing import Sparse, anneal

# A profile is convex if it bends downwards by less than this share of the range, beside noise.
CONVEX_TOL, N_SIGMAS = 1e-7, 10
# A profile begins as an even scan. Each refinement halves the cells beside its sharpest bends.
SCAN_SIZE = 33
N_REFINEMENTS = 5
N_BENDS = 8
TABLE_SIZE = (SCAN_SIZE - 1) * 2**N_REFINEMENTS + 1
EVALS_PER_PROFILE = SCAN_SIZE + 2 * N_BENDS * N_REFINEMENTS
# A corner bends this many times as sharply as its profile does on average.
CORNER_SHARPNESS = 10

# Temperatures, in units of the profiles' roughness. The constraints are linearised afresh for each
# of the three parts: melting, freezing and quenching.
COOLING = (np.geomspace(4, 1, 40), np.geomspace(1, 0.2, 50), np.geomspace(0.2, 0.001, 10))
# Moves for each variable and temperature. They are fewer where each touches more entries of the
# Jacobian than a cheap move does.
SWEEPS = 500
CHEAP_MOVE = 10
# The steps that may be taken to meet curved constraints again after each part.
MAX_RESTORATIONS = 3


class Tabulation(Stage):
    """Finds ``profiles``, the terms of a separable objective, unless all are convex."""

    def __init__(self, context: Context, base: Point) -> None:
        super().__init__(context)
        self.region, self.point = context.region, base
        self.profiles: FloatArray | None = None
        self.table = np.full((len(self.region.free), TABLE_SIZE), np.nan)
        self.n_scans = 0
        self.scan([np.arange(0, TABLE_SIZE, 2**N_REFINEMENTS)] * len(self.table))

    def scan(self, places: list[IntArray]) -> None:
        """Evaluate each variable at its places in the table, one variable a batch."""
        self.queue = [(j, row) for j, row in enumerate(places) if len(row)]
        self.n_scans += 1
        self.scan_next()

    def scan_next(self) -> None:
        if self.queue:
            j, places = self.queue[-1]
            points = np.tile(self.point.x, (len(places), 1))
            points[:, self.region.free[j]] = np.linspace(-1, 1, TABLE_SIZE)[places]
            self.ask(points, self.fill_in)
        elif self.n_scans > N_REFINEMENTS:
            self.profiles = np.array([_interpolate(row) for row in self.table])
        elif self.n_scans > 1 or not self.is_convex():
            self.scan([_beside_bends(row) for row in self.table])

    def is_convex(self) -> bool:
        scans = self.table[:, :: 2**N_REFINEMENTS]
        return _are_convex(scans, self.context.noise_at(np.abs(self.point.value + scans).max()))

    def fill_in(self, batch: Batch) -> None:
        j, places = self.queue.pop()
        self.table[j, places] = batch.values - self.point.value
        if np.isfinite(self.table[j, places]).all():
            self.scan_next()


def _are_convex(scans: FloatArray, noise: float = 0.0) -> bool:
    return bool(np.diff(scans, 2).min() >= -CONVEX_TOL * np.ptp(scans) - N_SIGMAS * noise)


def _interpolate(row: FloatArray) -> FloatArray:
    known = np.flatnonzero(~np.isnan(row))
    return np.interp(np.arange(len(row)), known, row[known])


def _beside_bends(row: FloatArray) -> IntArray:
    """The middles of the cells beside the places that lie furthest off their neighbours' chord."""
    known = np.flatnonzero(~np.isnan(row))
    widths = np.diff(known)
    slopes = np.diff(row[known]) / widths
    offsets = np.abs(np.diff(slopes)) * widths[:-1] * widths[1:] / (widths[:-1] + widths[1:])
    bends = np.argsort(-offsets, kind="stable")[:N_BENDS]
    cells = np.union1d(bends, bends + 1)
    return (known[cells] + widths[cells] // 2)[widths[cells] > 1]


class Annealing(Stage):
    """Anneals on the profiles from ``start``, under the linearised constraints."""

    def __init__(self, context: Context, start: Point, profiles: FloatArray) -> None:
        super().__init__(context)
        self.region, self.point, self.profiles = context.region, start, profiles
        self.corners = Sparse.of_rows(_corners(profiles))
        self.parts = [_roughness(profiles) * temperatures for temperatures in COOLING]
        self.n_restorations = 0
        self.linearise()

    def linearise(self) -> None:
        self.differences = Differences(self.context, self.point.x, self.context.difference_steps)
        self.delegate(self.differences.around(self.point, objective=False), self.cool)

    def move(self, batch: Batch) -> None:
        self.point = batch.point(0)
        if self.parts or not self.point.feasible:
            self.linearise()

    def cool(self) -> None:
        point, region, jacobian = self.point, self.region, self.differences.jacobian
        low, high = region.room(point.constraints, jacobian)
        if not point.feasible and self.n_restorations < MAX_RESTORATIONS:
            self.n_restorations += 1
            # The middle of an equality's tolerance is the hardest to miss.
            room = region.room(point.constraints, jacobian, np.where(region.is_equality, np.inf, 0))
            if (step := region.shortest_step(point.x, jacobian, room)) is not None:
                self.ask(region.moved(point.x, step), self.move)
                return
        if not self.parts:
            return
        x, lengths = point.x[region.free], row_lengths(jacobian)
        entries_per_move = 2 * np.count_nonzero(jacobian) / len(x)
        anneal(
            x,
            self.profiles,
            self.corners,
            *_partners(jacobian, region.is_equality),
            Sparse.of_rows((jacobian / lengths[:, np.newaxis]).T),
            -low / lengths,
            high / lengths,
            self.parts.pop(0),
            round(SWEEPS * len(x) / max(1, entries_per_move / CHEAP_MOVE)),
            self.context.rng,
        )
        self.n_restorations = 0
        self.ask(region.moved(point.x, x - point.x[region.free]), self.move)


def _roughness(profiles: FloatArray) -> float:
    """How far the profiles that are not convex lie from parabolas, as a root mean square."""
    rough = np.array([row for row in profiles if not _are_convex(row)] or profiles)
    powers = np.vander(np.linspace(-1, 1, TABLE_SIZE), 3)
    residuals = rough.T - powers @ np.linalg.lstsq(powers, rough.T)[0]
    # A concave parabola is no residual, but as much of an obstacle.
    concavity = np.minimum(np.diff(rough[:, :: TABLE_SIZE // 2], 2), 0) / 8
    return float(np.sqrt(np.mean(residuals**2) + np.mean(concavity**2)))


def _corners(profiles: FloatArray) -> FloatArray:
    """Where each profile ends or bends sharply upwards. Minima under constraints gather there."""
    bends = np.diff(profiles, 2)
    sharp = bends > CORNER_SHARPNESS * np.abs(bends).mean(axis=1, keepdims=True)
    return np.pad(sharp, ((0, 0), (1, 1)), constant_values=True).astype(float)


def _partners(jacobian: FloatArray, is_equality: BoolArray) -> tuple[Sparse, Sparse]:
    """For each variable the rows in which to look for a partner, and for each row its variables.

    A variable looks in its equalities. One that has none looks in its inequalities, and in a row
    of its own, so that it can move alone.
    """
    m, n = jacobian.shape
    rows = np.vstack([jacobian, np.eye(n)])
    row_is_equality = np.zeros((m + n, 1), dtype=bool)
    row_is_equality[:m, 0] = is_equality
    usable = row_is_equality == jacobian[is_equality].any(axis=0)
    return Sparse.of_rows((rows * usable).T), Sparse.of_rows(rows)
