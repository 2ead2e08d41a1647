import pickle
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen
from scipy.stats import ortho_group

from skmeta import minimize
from skmeta.optimizers import Auto
from skmeta.optimizers.auto import _auto, _lattice
from skmeta.optimizers.auto._basin_hopping import BasinHopping
from skmeta.problems import get_problem

# pickle.dumps(Auto(), 0) in skmeta 0.1.
RELEASED_PICKLE = (
    b"ccopy_reg\n_reconstructor\np0\n(cskmeta.optimizers.auto._auto\nAuto\np1\n"
    b"c__builtin__\nobject\np2\nNtp3\nRp4\n."
)


def stages(function, dim, budget, pickle_every=None, **options):
    """The stages' names in order, and the run."""
    run, names = Auto().start([(-5, 5)] * dim, budget, random_state=0, **options), []
    while not run.done:
        points = run.ask()
        stage = run._optimizer.stage
        names.append(type(getattr(stage, "optimizer", stage)).__name__)
        if pickle_every and (len(names) % pickle_every == 0 or names[-2:-1] != names[-1:]):
            run = pickle.loads(pickle.dumps(run))
        run.tell(function(points))
    return [name for name, _ in groupby(names)], run


def asked(run, function, stop=np.inf):
    batches = []
    while not run.done and run.nfev < stop:
        batches.append(run.ask())
        run.tell(function(batches[-1]))
    return np.vstack(batches)


def rastrigin(X):
    return 1 + ((X - 2) ** 2 + 10 - 10 * np.cos(2 * np.pi * X)).sum(axis=1)


ROTATIONS = {dim: ortho_group.rvs(dim, random_state=0) for dim in (3, 4, 8)}


def valley(X):
    dim = X.shape[1]
    return 1 + np.square((X - 2) @ ROTATIONS[dim]) @ np.logspace(0, 6, dim)


def rosenbrock(X):
    return rosen(X.T)


def balanced(X):
    return np.square(X).sum(axis=1) + 1e5 * np.abs(X.sum(axis=1) - 1)


@pytest.mark.parametrize(
    ("function", "budget", "first_stages"),
    [
        (rastrigin, 20, ["Sampling", "Stencil"]),
        (
            rastrigin,
            600,
            ["Sampling", "Stencil", "PrecisionTest", "CoordinateSearch", "QuasiNewton"],
        ),
        (valley, 600, ["Sampling", "Stencil", "PrecisionTest", "QuasiNewton", "ModelledStrategy"]),
    ],
)
def test_the_initial_stages_follow_the_budget_and_the_stencil(function, budget, first_stages):
    assert stages(function, 4, budget)[0][: len(first_stages)] == first_stages


def test_the_surrogate_takes_a_very_small_budget_if_there_are_integers():
    assert stages(rastrigin, 4, 20, integrality=[True, False, False, False])[0] == ["Surrogate"]


@pytest.mark.parametrize(("function", "budget"), [(valley, 50), (rastrigin, 800)])
def test_quadratic_and_separable_functions_take_few_evaluations(function, budget):
    assert stages(function, 8, budget)[1].best_f == pytest.approx(1, abs=1e-8)


def test_a_run_cut_short_is_the_run_planned_for_that_budget():
    planned, cut = (Auto().start([(-5, 5)] * 5, n, random_state=0) for n in (600, 10**9))
    points = asked(planned, rosenbrock)
    np.testing.assert_array_equal(asked(cut, rosenbrock, stop=600)[:600], points)
    assert cut.best_f < 1e-10


@pytest.mark.parametrize(("function", "coupled"), [(valley, True), (rastrigin, False)])
def test_lsrtde_runs_only_where_variables_must_move_together(function, coupled):
    assert ("LSRTDE" in stages(function, 8, 40_000)[0]) == coupled


@pytest.mark.parametrize(
    ("cmaes", "de", "restarts", "coupled", "size", "expected"),
    [
        (1, 2, 3, False, 1000, (400, 400)),
        (1, 2, 3, False, 4000, (3000, 600)),
        (1, 2, 3, True, 4000, (600, 3000)),
        (np.inf, 2, 3, False, 4000, (1600, 1600)),
        (2, 1, 3, False, 400_000, (0, 54_000)),
        (2, 1, 0, False, 400_000, (0, 1800)),
    ],
)
def test_a_round_is_divided_by_the_last_rounds_results(
    cmaes, de, restarts, coupled, size, expected
):
    auto = Auto().start([(0, 1)], 10**6)._optimizer
    auto.scores.update(cmaes=cmaes, de=de, restarts=restarts)
    auto.coupled, auto.round_size = coupled, size
    assert auto.divide_round() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("function", "smooth"),
    [(valley, True), (balanced, False), (lambda X: valley(X.round()), False)],
)
def test_only_smooth_minima_are_hopped_from(function, smooth):
    run, n_hopping = Auto().start([(-5, 5)] * 4, 10_000, random_state=0), 0
    while not run.done:
        points = run.ask()
        n_hopping += len(points) * isinstance(run._optimizer.stage, BasinHopping)
        run.tell(function(points))
    assert n_hopping > 1000 if smooth else n_hopping < 300


@pytest.mark.parametrize("function", [valley, balanced])
def test_a_smooth_minimum_is_not_polished_and_a_kink_is(function):
    plain, unpolished = (
        asked(Auto(skip=skip).start([(-5, 5)] * 4, 5000, random_state=0), function)
        for skip in ((), "polish")
    )
    assert np.array_equal(plain, unpolished) == (function is valley)


def test_long_runs_restart_in_boxes_between_results(monkeypatch):
    boxes, run_lshade = [], Auto.run_lshade

    def spy(self, budget, box=None):
        boxes.append(box and np.prod((box[1] - box[0]) / 2))
        return run_lshade(self, budget, box)

    monkeypatch.setattr(Auto, "run_lshade", spy)
    monkeypatch.setattr("skmeta.optimizers.auto.plan._global.LONG_ROUND", 500)
    # A quarter of the restarts search the whole box, too few to count on in one run.
    for seed in range(4):
        options = {"vectorized": True, "max_evals": 25_000, "random_state": seed}
        minimize(lambda X: rastrigin(X @ ROTATIONS[3]), [(-4, 5)] * 3, **options)
    assert boxes.count(1) >= 3
    assert len(boxes) - boxes.count(1) - boxes.count(None) >= 4 * 8


@pytest.mark.parametrize("integrality", [False, True])
@pytest.mark.parametrize("function", [balanced, rastrigin])
def test_every_stage_can_be_pickled(function, integrality):
    names, run = stages(function, 4, 3000, integrality=integrality)
    _, twin = stages(function, 4, 3000, pickle_every=37, integrality=integrality)
    assert {"Stencil", "ModelledStrategy", "Strategy", "BatchLSHADE"} <= set(names)
    assert (twin.best_x.tolist(), twin.nit) == (run.best_x.tolist(), run.nit)


def test_a_released_pickle_runs_the_present_revision():
    optimizer = pickle.loads(RELEASED_PICKLE)
    assert (optimizer.revision, repr(optimizer), optimizer.clone().skip) == (3, "Auto()", ())
    result = minimize(rosen, [(-2, 2)] * 2, optimizer=optimizer, max_evals=400, random_state=0)
    assert result.fun < 1e-8


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize(
    "pool",
    [
        [np.nan],
        [0.0],
        [-np.inf, 1.0],
        [1.0, 2.0, 1e200, 3e250],
        [np.nan, np.inf, -1e308, 1e308, 0.0, 5e-324],
    ],
)
def test_degenerate_values_derail_no_stage(pool, dim):
    rng = np.random.default_rng(0)
    _, run = stages(lambda X: rng.choice(pool, len(X)), dim, 4000)
    assert run.best_f == np.fmin.reduce(pool, initial=np.inf)


def test_points_that_were_not_proposed_derail_no_stage():
    rng = np.random.default_rng(0)
    run = Auto().start([(-5, 5)] * 3, 6000, random_state=0)
    while not run.done:
        points = run.ask()
        if run.nfev < 3000:
            points = rng.uniform(-5, 5, points.shape)
        run.tell(valley(points), points=points)
    assert run.best_f == pytest.approx(1, abs=1e-8)


def test_a_start_where_the_function_is_undefined_is_left():
    def function(X):
        return np.where(X[:, 0] > 1.5, valley(X), np.nan)

    assert stages(function, 3, 3000)[1].best_f == pytest.approx(1, abs=1e-8)


def test_a_minimum_on_the_edge_of_an_undefined_region_is_found():
    def function(X):
        return np.where(X.sum(axis=1) >= 5, np.square(X).sum(axis=1), np.nan)

    assert stages(function, 5, 1000)[1].best_f == pytest.approx(5, abs=0.02)


def test_noise_does_not_stop_the_search():
    rng = np.random.default_rng(0)
    _, run = stages(lambda X: np.square(X - 2).sum(axis=1) + rng.normal(0, 0.01, len(X)), 4, 2000)
    np.testing.assert_allclose(run.best_x, 2, atol=0.15)


def test_all_of_x0_is_evaluated_and_its_best_row_starts_a_local_search():
    def well(X):  # Flat except near one corner.
        return np.minimum(np.square(X - 4).sum(axis=1) + (X[:, 0] - X[:, 1]) ** 4, 0.5)

    x0 = np.vstack([np.random.default_rng(0).uniform(-5, 0, (30, 4)), [4.2, 3.9, 4.1, 4.3]])
    assert stages(well, 4, 150, x0=x0)[1].best_f < 1e-10


@settings(max_examples=15, deadline=None)
@given(sizes=st.lists(st.integers(1, 6), min_size=1, max_size=3), seed=st.integers(0, 99))
def test_an_all_integer_box_is_evaluated_once_and_the_run_ends(sizes, seed):
    bounds = [(-2, size - 3) for size in sizes] + [(0.5, 0.5)]
    whole, x0 = [True] * len(sizes) + [False], [-2] * len(sizes) + [0.5]
    run = Auto().start(bounds, 30_000, integrality=whole, x0=x0, random_state=seed)
    points = asked(run, rastrigin)
    assert len(np.unique(points, axis=0)) == len(points) == np.prod(sizes) == run.nfev
    assert run.exhausted
    with pytest.raises(RuntimeError, match="Every point"):
        run.ask()


@pytest.mark.parametrize("budget", [20, 2000])
def test_no_point_of_a_large_integer_box_is_paid_for_twice(budget):
    run = Auto().start([(-20, 20)] * 4, budget, integrality=True, random_state=0)
    points = asked(run, lambda X: 1 + np.square((X - 2) @ ROTATIONS[4]) @ [1, 3, 10, 30])
    assert len(np.unique(points, axis=0)) == budget
    assert not run.exhausted
    assert budget == 20 or run.best_f == 1


def test_the_memory_of_integer_points_is_bounded(monkeypatch):
    monkeypatch.setattr(_lattice, "MAX_REMEMBERED", 100)
    _, run = stages(valley, 4, 1000, integrality=True)
    assert len(run._optimizer.lattice.values) < 200


@pytest.mark.parametrize(("dim", "share_left"), [(300, 0.01), (2500, 0.9)])
def test_many_dimensions(dim, share_left):
    """Above 2,000 variables no stage probes them all, and CMA-ES takes the local search's place."""

    def function(X):
        return np.square(X - 2).sum(axis=1) + np.square(X.mean(axis=1))

    x0 = np.zeros((1, dim))
    assert stages(function, dim, 2000, x0=x0)[1].best_f < share_left * function(x0)[0]


@pytest.mark.parametrize("name", _auto.STAGES)
def test_the_other_stages_make_up_for_one_that_is_skipped(name):
    run = Auto(skip=name).start([(-5, 5)] * 3, 1000, random_state=0)
    asked(run, valley)
    assert run.best_f == pytest.approx(1, abs=1e-6)


def test_skipping_every_stage_leaves_differential_evolution():
    run = Auto(skip=_auto.STAGES).start([(-5, 5)] * 3, 1000, random_state=0)
    asked(run, rastrigin)
    assert (run.nfev, type(run._optimizer.stage).__name__) == (1000, "Evolution")
    with pytest.raises(ValueError, match="polish"):
        Auto(skip=["polnish"]).start([(0, 1)], 10)


def test_a_dispatch_problem_ends_near_its_best_known_cost():
    problem = get_problem("cec2011/eld_40")
    assert minimize(problem, max_evals=60_000, random_state=0).fun < 1.02 * problem.best_known
