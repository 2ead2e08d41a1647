"""The default optimizer with a batch size, and when its plan is interrupted."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint, rosen

from skmeta.optimizers import CMAES, DE, Auto


def batches(run, fun=rosen, constraints=(), stop=np.inf):
    asked = []
    while not run.done and run.nfev < stop:
        asked.append(X := run.ask())
        run.tell(fun(X.T), constraint_values=[c.fun(X.T) for c in constraints] or None)
    return asked


def ball(low):
    return [NonlinearConstraint(lambda x: np.square(x).sum(axis=0), low, 2)]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    dim=st.integers(2, 6),
    size=st.integers(2, 40),
    n_rounds=st.sampled_from([2, 40]),
    low=st.sampled_from([None, -np.inf, 2]),
    integrality=st.booleans(),
)
def test_every_batch_is_full(dim, size, n_rounds, low, integrality):
    constraints = [] if low is None else ball(low)
    bounds = [(-90, 90) if integrality else (-2, 2)] * dim
    options = {"constraints": constraints, "integrality": integrality, "random_state": 0}
    run = Auto().start(bounds, n_rounds * size, batch_size=size, **options)
    assert {len(X) % size for X in batches(run, constraints=constraints)} == {0}


@pytest.mark.parametrize("constraints", [[], ball(-np.inf)])
def test_batches_save_rounds(constraints):
    def n_rounds(batch_size):
        options = {"constraints": constraints, "batch_size": batch_size, "random_state": 0}
        run, n = Auto().start([(-2, 2)] * 4, 9999, x0=np.full(4, -1), **options), 0
        while run.best_f > target + 1e-6 or run.best_violation:
            n += -(-len(batches(run, constraints=constraints, stop=run.nfev + 1)[0]) // 16)
        return n

    exact = Auto().start([(-2, 2)] * 4, 600, constraints=constraints, random_state=0)
    batches(exact, constraints=constraints)
    target = exact.best_f
    assert n_rounds(16) < 0.75 * n_rounds(None)


def test_a_large_batch_holds_different_points_and_can_be_pickled():
    run = Auto().start([(-2, 2)] * 3, 2000, batch_size=100, random_state=0)
    first = batches(run, stop=600)
    twin = pickle.loads(pickle.dumps(run))
    rest = np.vstack(batches(run))
    np.testing.assert_array_equal(np.vstack(batches(twin)), rest)
    assert len(np.unique(np.vstack([*first, rest]), axis=0)) > 1900


@pytest.mark.parametrize("optimizer", [DE(), CMAES()])
def test_a_default_population_is_at_least_a_batch(optimizer):
    assert len(optimizer.start([(0, 1)] * 2, 500, batch_size=64).ask()) == 64
    given = optimizer.clone().set_params(pop_size=8)
    assert len(given.start([(0, 1)] * 2, 500, batch_size=64).ask()) == 8


@pytest.mark.parametrize("size", [0, 2.5, "4"])
def test_a_bad_batch_size_is_refused(size):
    with pytest.raises((TypeError, ValueError), match="batch_size"):
        Auto().start([(0, 1)], 10, batch_size=size)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_run_is_extended_from_its_best_point(seed):
    bounds = [(-2, 2)] * 6
    short = Auto().start(bounds, 30, random_state=seed)
    stored = np.vstack(batches(short))
    run = Auto().start(bounds, 1000, random_state=seed)
    while not run.done:
        X = run.ask()
        replayed = stored[run.nfev : run.nfev + len(X)]
        X[: len(replayed)] = replayed
        run.tell(rosen(X.T), points=X)
    assert run.best_f < 1e-8


def test_the_plan_begins_again_after_an_outage():
    run = Auto().start([(-2, 2)] * 6, 2000, x0=np.zeros(6), random_state=0)
    batches(run, stop=60)
    batches(run, lambda X: np.full(X.shape[1], np.nan), stop=1000)
    batches(run)
    assert run.best_f < 1e-8


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.square(x - 1).sum(axis=0),
        lambda x: np.square(np.square(x - 1)).sum(axis=0),
        lambda x: np.sqrt(np.square(x - 1).sum(axis=0)),
    ],
)
def test_a_run_is_mid_step_until_it_has_improved_on_a_good_start(fun):
    x0 = np.full(40, 1.01)
    run = Auto().start([(-5, 5)] * 40, 10**6, x0=x0, random_state=0)
    while run.mid_step:
        batches(run, fun, stop=run.nfev + 1)
    assert run.best_f < fun(x0) / 2
    assert run.nfev < 5000
