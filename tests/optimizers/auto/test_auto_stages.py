"""The searches that only the default optimizer uses, one at a time, in the cube."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import ortho_group

from skmeta.optimizers._box import Box
from skmeta.optimizers.auto._archive import CAPACITY, Archive
from skmeta.optimizers.auto._basin_hopping import BasinHopping
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._exchange import MIN_GAIN, Exchange
from skmeta.optimizers.auto.evolution._modelled_strategy import ModelledStrategy
from skmeta.optimizers.auto.evolution._quadratic_model import QuadraticModel
from skmeta.optimizers.auto.evolution._strategy import Strategy
from skmeta.optimizers.auto.local._line_search import LineSearch
from skmeta.optimizers.auto.local._quasi_newton import QuasiNewton, _project
from skmeta.optimizers.auto.separable._coordinates import CoordinateSearch
from skmeta.optimizers.auto.separable._stencil import Stencil

ROTATION = ortho_group.rvs(8, random_state=0)


def improve(make, function, x, budget, target=-np.inf, integrality=None):
    """Run the stage that ``make(context, start)`` gives."""
    box, ones = Box([(-1, 1)] * len(x), integrality), np.ones(len(x))
    context = Context(box, None, (-ones, ones), np.random.default_rng(0), batch_size=1)

    def evaluate(points):
        return context.rank(points, np.asarray(function(points), float))

    with np.errstate(all="ignore"):
        stage = make(context, evaluate(x[None]).best()).allow(budget)
        while stage.active and context.best.value >= target:
            stage.tell(evaluate(stage.asked.clip(-1, 1)))
    best = context.best
    return SimpleNamespace(best_x=best.x, best_f=best.value, nfev=stage.n_spent, stage=stage)


def exchange(context, start):
    stage = Exchange(context)
    stage.begin(start)
    return stage


def quasi_newton(context, start):
    return QuasiNewton(context, start, start.score)


def valley(X):
    return 1 + np.square((X - 0.3) @ ROTATION) @ np.logspace(0, 6, 8)


def ripples(X):
    return ((X - 0.43) ** 2 + 1 - np.cos(30 * (X - 0.43))).sum(axis=1)


# Two weighted balances, each over half of the variables; the cheapest point is known exactly.
WEIGHTS = np.array([[1, 2, 3, 0.5, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 4, 0.2]])
CHEAPEST = np.linalg.pinv(WEIGHTS) @ [1, 1]


def balanced(X):
    return np.square(X).sum(axis=1) + 1e5 * np.abs(X @ WEIGHTS.T - 1).sum(axis=1)


def test_exchanges_find_the_groups_and_rates_of_weighted_balances_and_then_stop():
    run = improve(exchange, balanced, np.array([0, 0.5, 0, 0, 0.5, 0.5, 0, 0]), 20_000)
    assert run.best_f - CHEAPEST @ CHEAPEST < MIN_GAIN * (0.75 - CHEAPEST @ CHEAPEST)
    groups = run.stage.groups
    assert len(set(groups[:4])) == len(set(groups[4:])) == 1 < len(set(groups))
    assert run.stage.finished


def test_exchanges_first_reach_the_kinks_of_an_imprecise_function():
    def rounded(X):
        return balanced(X.round(6))

    def imprecise_exchange(context, start):
        context.precision = context.precision._replace(noise=np.array([0.1]))
        return exchange(context, start)

    beside_the_kinks = np.array([0.01, 0.5, 0, 0, 0.5, 0.48, 0, 0])
    run = improve(imprecise_exchange, rounded, beside_the_kinks, 20_000)
    np.testing.assert_allclose(WEIGHTS @ run.best_x, 1, atol=1e-5)
    assert run.best_x @ run.best_x == pytest.approx(CHEAPEST @ CHEAPEST, rel=0.1)


def test_exchanges_give_up_at_a_smooth_minimum():
    assert improve(exchange, valley, np.full(8, 0.3), 20_000).nfev == 4 * 8


def test_the_projection_is_that_of_bfgs():
    rng = np.random.default_rng(0)
    (s, y), H = rng.normal(size=(2, 4)), np.cov(rng.normal(size=(4, 9)))
    V = np.eye(4) - np.outer(y, s) / (s @ y)
    expected = V.T @ H @ V
    _project(H, s, y)
    np.testing.assert_allclose(H, expected)


@pytest.mark.parametrize("minimum", [0.03, 0.6, 7.0])
def test_the_line_search_solves_a_parabola_in_two_trials(minimum):
    line, n_trials = LineSearch(minimum**2, -2 * minimum, longest=100), 0
    while not line.finished:
        line.tell([line.step], [(line.step - minimum) ** 2])
        n_trials += 1
    assert (line.best_value, n_trials) == (pytest.approx(0), 2)


def test_quasi_newton_solves_rosenbrock_and_then_stops():
    run = improve(quasi_newton, lambda X: rosen(2 * X.T), np.zeros(6), 5000)
    np.testing.assert_allclose(run.best_x, 0.5, atol=1e-6)
    assert run.nfev < 700


@pytest.mark.parametrize("units", [1e-30, 1, 1e150])
def test_quasi_newton_solves_a_narrow_valley_in_any_units(units):
    run = improve(quasi_newton, lambda X: units * valley(X), np.zeros(8), 300)
    assert run.best_f / units == pytest.approx(1, abs=1e-9)


def test_quasi_newton_copes_with_single_precision():
    def function(X):
        return np.float32(1 + np.square(X - 0.3) @ [1, 3, 9])

    assert improve(quasi_newton, function, np.zeros(3), 300).best_f < 1.001


@pytest.mark.parametrize("start", [[0, 0, 0], [-1, 1, 1]])
def test_quasi_newton_holds_and_releases_variables_at_the_bounds(start):
    def coupled(X):
        x, y, z = X.T
        return (x - 3) ** 2 + 10 * (y - x / 2) ** 2 + 100 * (z + y) ** 2

    run = improve(quasi_newton, coupled, np.array(start, float), 150)
    np.testing.assert_allclose(run.best_x, [1, 0.5, -0.5], atol=1e-6)


def test_quasi_newton_holds_hundreds_of_variables_at_once():
    target = np.linspace(-3, 3, 400)

    def function(X):
        return np.square(X - target) @ np.linspace(1, 3, 400)

    run = improve(quasi_newton, function, np.zeros(400), 8000)
    np.testing.assert_allclose(run.best_x, target.clip(-1, 1), atol=1e-3)


def test_quasi_newton_spends_nothing_on_integers():
    run = improve(quasi_newton, ripples, np.zeros(5), 1, integrality=[1, 0, 1, 1, 0])
    assert np.nonzero(run.stage.asked)[1].tolist() == [1, 4]


@pytest.mark.parametrize("start", [0.0, 0.9])
def test_the_stencil_solves_a_quadratic_with_one_point_for_each_coefficient(start):
    run = improve(Stencil, valley, np.full(8, start), 999)
    assert run.best_f == pytest.approx(1, abs=1e-9)
    assert run.nfev == 44 + 4  # Three points are tests, and one is the minimum.


@pytest.mark.parametrize(
    ("function", "separable"),
    [(ripples, True), (lambda X: ripples(X @ ROTATION), False), (lambda X: 0 * X[:, 0], False)],
)
def test_the_stencil_tells_a_sum_and_buys_no_cross_terms_in_vain(function, separable):
    run = improve(Stencil, function, np.zeros(8), 999)
    assert (run.stage.separable, run.nfev) == (separable, 16 + 3)


def test_the_coordinate_search_finds_the_deepest_minimum_of_every_axis():
    run = improve(CoordinateSearch, ripples, np.zeros(8), 800)
    np.testing.assert_allclose(run.best_x, 0.43, atol=1e-6)


def test_the_coordinate_search_ends_when_the_gains_do_not_add_up():
    assert improve(CoordinateSearch, valley, np.zeros(8), 800).nfev < 60


def test_basin_hopping_leaves_a_local_minimum_and_ends_when_its_patience_does():
    def chain(X):  # Each variable's better well lies at -0.5.
        return ((X**2 - 0.25) ** 2 + 0.02 * X).sum(axis=1) + 0.002 * np.diff(X).sum(axis=1) ** 2

    assert (improve(quasi_newton, chain, np.full(6, 0.5), 9999).best_x > 0).all()
    run = improve(lambda context, _: BasinHopping(context, 4000), chain, np.full(6, 0.5), 20_000)
    assert (run.best_x < 0).all()
    assert 4000 < run.nfev < 20_000


@pytest.mark.parametrize("dim", [4, 15])
def test_the_model_recovers_a_quadratic(dim):
    """Above twelve dimensions it has no cross terms."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(dim, dim)) if dim == 4 else np.diag(rng.uniform(1, 9, dim))
    points = rng.normal(size=(70, dim))
    values = np.square((points - 0.5) @ A).sum(axis=1)
    model = QuadraticModel(dim)
    model.learn(points, values, np.linalg.cholesky(np.cov(points.T)))
    np.testing.assert_allclose(model.minimum(), 0.5, atol=1e-6)
    np.testing.assert_allclose(np.diff(model.predict(points)), np.diff(values), atol=1e-5)
    model.learn(points, -values, np.eye(dim))
    assert np.isnan(model.minimum()).all()


def test_the_model_saves_cmaes_most_of_its_evaluations():
    def n_evals(kind):
        def make(context, start):
            return kind(context, start.x, 10, np.full(8, 0.4))

        return improve(make, valley, np.zeros(8), 9999, target=1 + 1e-8).nfev

    plain, modelled = n_evals(Strategy), n_evals(ModelledStrategy)
    assert 3 * modelled < plain < 9999


def test_the_archive_keeps_the_best_of_each_neighbourhood():
    archive = Archive(2)
    for x, value in [([0, 0], 3), ([0.01, 0], 2), ([0, 0.01], 5), ([0.5, 0], 1), ([1, 1], np.inf)]:
        archive.add(np.array(x, float), value)
    assert archive.points.tolist() == [[0.5, 0], [0.01, 0]]
    low, high = archive.draw_box(np.random.default_rng(0))
    np.testing.assert_allclose((low + high) / 2, [0.5, 0], atol=0.12)
    assert high[1] - low[1] < 0.01 < 0.4 < high[0] - low[0]


def test_the_archive_is_bounded():
    archive, rng = Archive(30), np.random.default_rng(0)
    for value in rng.permutation(100):
        archive.add(rng.uniform(-1, 1, 30), value)
    assert archive.values.tolist() == list(range(CAPACITY))
