"""The default optimizer under constraints, through ask and tell."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from skmeta.optimizers import DE, Auto
from skmeta.optimizers._limits import ranking_scores


def drive(run, fun, constraints=(), limit=None, between=lambda run: run):
    """Finish a run, and return it with all the points that it asked for."""
    asked = []
    while not run.done:
        asked.append(X := run.ask(limit))
        run = between(run)
        functions = [c.fun for c in constraints if isinstance(c, NonlinearConstraint)]
        run.tell([fun(x) for x in X], constraint_values=[[f(x) for x in X] for f in functions])
        run = between(run)
    return run, np.vstack(asked)


def solve(fun, bounds, constraints, max_evals, **options):
    run = Auto().start(bounds, max_evals, constraints=constraints, random_state=0, **options)
    return drive(run, fun, constraints)


def hs71(x):
    """Problem 71 of Hock and Schittkowski, whose minimum is 17.0140173."""
    return x[0] * x[3] * x[:3].sum() + x[2]


HS71 = [NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40)]


def valve_points(x):
    """On x.sum() = 12 its minimum is 0, at (1, 2, 3, 6), among hundreds of local ones."""
    return np.abs(np.sin(np.pi * x)).sum() + 0.02 * np.square(x - [1, 2, 3, 6]).sum()


TOTAL = [LinearConstraint(np.ones(4), 12, 12)]


def test_a_smooth_problem_takes_few_points():
    run, _ = solve(hs71, [(1, 5)] * 4, HS71, 100, x0=[1, 5, 5, 1], equality_tol=1e-9)
    assert (run.best_violation, run.best_f) == (0, pytest.approx(17.0140173, abs=1e-7))


def test_an_equality_is_used_up_to_its_tolerance():
    circle = [NonlinearConstraint(lambda x: x @ x, 1, 1)]
    run, _ = solve(sum, [(-2, 2)] * 2, circle, 100, equality_tol=0.01)
    assert run.best_f == pytest.approx(-((2 * 1.01) ** 0.5), abs=1e-9)


def test_linear_constraints_hold_from_the_first_point():
    constraints = [*TOTAL, LinearConstraint([[1, -1, 0, 0]], lb=5)]
    _, asked = solve(rosen, [(0, 9)] * 4, constraints, 8)
    assert_allclose(asked.sum(axis=1), 12, atol=1e-6)
    assert (asked[:, 0] - asked[:, 1] >= 5).all()


def test_with_a_jacobian_the_way_into_a_kept_constraint_takes_no_probes():
    def first_feasible(jac):
        ball = NonlinearConstraint(lambda x: x @ x, 0, 1, jac=jac, keep_feasible=True)
        _, asked = solve(lambda x: x[0] if x @ x <= 1 else np.nan, [(-9, 9)] * 30, [ball], 400)
        return np.flatnonzero(np.square(asked).sum(axis=1) <= 1)[0]

    assert first_feasible(lambda x: 2 * x) < 30 < first_feasible("2-point")


def test_contradicting_linearisations_are_left_behind():
    """At the start, the circle's tangent does not cross the box."""
    circle = [NonlinearConstraint(lambda x: x @ x, 1, 1)]
    _, asked = solve(sum, [(-1, 1)] * 2, circle, 60, x0=[[0.01, 0.02]] * 8)
    assert np.abs(np.square(asked).sum(axis=1) - 1).min() <= 1e-6


@pytest.mark.parametrize(
    "pair",
    [
        [LinearConstraint([1, 1], lb=2), LinearConstraint([1, 1], ub=2)],
        [NonlinearConstraint(lambda x: [x @ x - 2, 2 - x @ x], 0, np.inf)],
    ],
)
def test_an_equality_written_as_two_inequalities(pair):
    run, _ = solve(lambda x: np.square(x - 3).sum(), [(-2, 2)] * 2, pair, 200)
    assert (run.best_violation, run.best_f) == (0, pytest.approx(8))


def test_thousands_of_components():
    """The best line for exp on [0, 1] in the largest error has the slope e - 1."""
    t = np.linspace(0, 1, 1001)

    def errors(x):
        error = np.exp(t) - x[0] - x[1] * t
        return np.concatenate([error, -error]) - x[2]

    run, _ = solve(lambda x: x[2], [(0, 3)] * 3, [NonlinearConstraint(errors, -np.inf, 0)], 100)
    assert run.best_x[1] == pytest.approx(np.e - 1, abs=1e-7)


def test_a_separable_objective_is_searched_globally():
    target = np.arange(20) % 7 + 1

    def fun(x):
        return np.abs(np.sin(np.pi * x)).sum() + 0.05 * np.square(x - target).sum()

    total = LinearConstraint(np.ones(20), target.sum(), target.sum())
    run, _ = solve(fun, [(0, 9)] * 20, [total], 7000)
    assert_allclose(run.best_x, target, atol=0.01)


def test_steps_are_evolved_along_a_curved_equality():
    """The objective has no gradient anywhere, and is 0 on a cap that holds 0.002% of the sphere."""
    sphere = [NonlinearConstraint(lambda x: x @ x, 1, 1)]
    run, _ = solve(lambda x: np.floor(200 * (1 - x[0])), [(-2, 2)] * 5, sphere, 8000)
    assert (run.best_violation, run.best_f) in [(0, 0), (0, -1)]


def test_fixed_variables_stay_fixed():
    run, asked = solve(rosen, [(-2, 2), (1, 1), (-2, 2)], [LinearConstraint([1, 1, 1], 3, 3)], 100)
    assert (asked[:, 1] == 1).all()
    assert run.best_f < 1e-10


@pytest.mark.parametrize(
    ("fun", "constraints"), [(hs71, HS71), (valve_points, TOTAL)], ids=["curved", "separable"]
)
def test_pickling_and_asking_in_parts_change_nothing(fun, constraints):
    def start():
        return Auto().start([(1, 7)] * 4, 1500, constraints=constraints, random_state=0)

    def now_and_then_pickled(run):
        return run if run.nfev % 3 else pickle.loads(pickle.dumps(run))

    _, whole = drive(start(), fun, constraints)
    _, in_parts = drive(start(), fun, constraints, 7, now_and_then_pickled)
    assert_array_equal(in_parts, whole)


def test_units_change_nothing():
    """Powers of four scale without round-off, even under a root."""
    units = 4.0 ** np.array([-9, 0, 3, 11])
    rescaled = [
        NonlinearConstraint(lambda x: 4096 * np.prod(x / units), 4096 * 25, np.inf),
        NonlinearConstraint(lambda x: HS71[1].fun(x / units), 40, 40),
    ]
    _, plain = solve(hs71, [(1, 5)] * 4, HS71, 1000)
    _, scaled = solve(lambda x: hs71(x / units) / 1024, np.outer(units, [1, 5]), rescaled, 1000)
    assert_array_equal(scaled / units, plain)


def test_a_box_far_from_the_origin():
    circle = [NonlinearConstraint(lambda x: np.square(x - 1e8).sum(), 0, 1)]
    run, _ = solve(lambda x: (x - 1e8).sum(), [(1e8 - 2, 1e8 + 2)] * 2, circle, 100)
    assert run.best_f == pytest.approx(-(2**0.5), abs=1e-6)


@pytest.mark.parametrize("budget", [20, 3000])
@pytest.mark.parametrize("fun", [rosen, valve_points])
def test_a_constraint_that_always_holds_changes_nothing(fun, budget):
    loose = [LinearConstraint(np.ones(4), ub=100), NonlinearConstraint(lambda x: x @ x, 0, 1000)]
    _, asked = solve(fun, [(0, 7)] * 4, loose, budget)
    free, points = Auto().start([(0, 7)] * 4, budget, random_state=0), []
    while not free.done:
        points.append(free.ask())
        free.tell([fun(x) for x in points[-1]])
    assert_array_equal(asked, np.vstack(points))


def test_a_constraint_that_is_slack_at_the_minimum_leaves_the_coordinate_search_its_turn():
    target = np.array([1, 2, 3, 1, 2, 3, 1, 2])

    def fun(x):
        return np.square(x - target).sum() + 10 * (1 - np.cos(2 * np.pi * x)).sum()

    run, _ = solve(fun, [(0, 9)] * 8, [LinearConstraint(np.ones(8), ub=33)], 1500)
    assert run.best_f < 1e-6


@pytest.mark.parametrize("integrality", [False, True])
def test_a_pass_or_fail_constraint_is_sought_at_random(integrality):
    """0.17% of the box passes, so 3,000 random points miss once in 150 runs."""
    check = NonlinearConstraint(lambda x: float((np.abs(x - 680) < 140).all()), 1, np.inf)
    for seed in range(4):
        run = Auto().start(
            [(0, 1000)] * 5, 3000, constraints=[check], integrality=integrality, random_state=seed
        )
        while not run.done and (run.best_x is None or run.best_violation):
            X = run.ask()
            run.tell(np.square(X).sum(axis=1), constraint_values=[[check.fun(x) for x in X]])
        assert run.best_violation == 0


def test_a_minimum_in_a_corner_of_a_small_region_that_passes_is_found():
    check = NonlinearConstraint(lambda x: float((np.abs(x - 2) < 1.4).all()), 1, np.inf)
    run, _ = solve(lambda x: x @ x, [(-5, 5)] * 5, [check], 2000, x0=np.full(5, 3))
    assert run.best_f == pytest.approx(5 * 0.6**2, abs=0.05)


@pytest.mark.parametrize("batch_size", [None, 16])
def test_equal_violations_among_probes_do_not_make_a_constraint_pass_or_fail(batch_size):
    slab = [NonlinearConstraint(lambda x: x[0] ** 2, 0, 1)]
    options = {"x0": np.full(10, 1.001), "batch_size": batch_size}
    run, _ = solve(lambda x: np.square(x - 2).sum(), [(-1.01, 1.01)] * 10, slab, 400, **options)
    assert run.best_f == pytest.approx(1 + 9 * 0.99**2, abs=1e-8)


def test_the_constraints_lead_to_where_the_objective_is_defined():
    ball = NonlinearConstraint(lambda x: np.square(x - 3).sum(), 0, 1)
    inside = NonlinearConstraint(lambda x: x[0] if ball.fun(x) <= 1 else np.nan, 0, 9)
    for constraints in ([ball], [ball, inside]):
        run, _ = solve(
            lambda x: x.sum() if ball.fun(x) <= 1 else np.nan, [(-5, 5)] * 6, constraints, 2000
        )
        assert (run.best_violation, run.best_f) == (0, pytest.approx(18 - 6**0.5, abs=1e-3))


def test_defined_components_rank_points_at_which_others_are_not():
    excess = np.array([[5, 0], [np.inf, 1], [np.inf, 2], [np.inf, np.inf]])
    assert (np.diff(ranking_scores(np.full(4, np.nan), excess)) > 0).all()


def test_a_local_search_follows_points_that_were_not_asked_for():
    """So it is when a checkpoint of another budget is replayed."""
    rng = np.random.default_rng(0)
    run = Auto().start([(1, 5)] * 4, 900, constraints=HS71, random_state=0)
    while run.nfev < 300:
        X = rng.uniform(1, 5, run.ask().shape)
        run.tell([hs71(x) for x in X], levels=[[c.fun(x) for x in X] for c in HS71], points=X)
    run, _ = drive(run, hs71, HS71)
    assert (run.best_violation, run.best_f) == (0, pytest.approx(17.0140173, abs=1e-5))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 0.0, 1e308])
@pytest.mark.parametrize("level", [np.nan, np.inf, -np.inf, 0.0, 1e308])
def test_extreme_outputs_upset_nothing(value, level):
    constraint = NonlinearConstraint(
        lambda x: [level if x[0] > 0 else x[1], x[0]], [0, -np.inf], [0, 0.5]
    )
    run, asked = solve(lambda x: value if x[1] > 0.5 else x @ x, [(-1, 1)] * 2, [constraint], 150)
    assert (np.abs(asked) <= 1).all()
    assert (len(asked), run.best_violation) == (150, 0)


@pytest.mark.parametrize(
    ("told", "message"),
    [
        ({}, "one array for each of the 2"),
        ({"levels": np.zeros((2, 4))}, "must be a list"),
        ({"levels": [np.zeros(4), np.zeros(3)]}, "a row for each of the 4 points"),
        ({"violations": np.zeros(4)}, "takes constraint_values"),
    ],
)
def test_wrong_constraint_values_are_refused_and_the_run_goes_on(told, message):
    run = DE(pop_size=4).start([(1, 5)] * 4, 4, constraints=HS71)
    run.ask()
    with pytest.raises(ValueError, match=message):
        run.tell(np.zeros(4), **told)
    run.tell([3, 2, 1, 0], levels=[[25, 25, 24, 25], [40, 40, 40, 41]])
    assert (run.best_f, run.last_violations.tolist()) == (2, [0, 0, 1, 1])


def test_the_released_names_are_aliases():
    run = Auto().start([(1, 5)] * 4, 9, constraints=HS71)
    assert run.uses_levels is run.uses_constraint_values is True
    run.ask()
    with pytest.raises(TypeError, match="alias"):
        run.tell([0], levels=[[25], [40]], constraint_values=[[25], [40]])
