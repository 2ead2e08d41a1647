"""``batch_size``, and the advice to pass it."""

import warnings
from itertools import count

import numpy as np
import pytest
from joblib import parallel_config

from skmeta import MetaSolver, _evaluation, minimize
from skmeta.optimizers import DE, Optimizer

BOX = [(-5, 5)] * 2


def sphere(x):
    return np.square(x - 1).sum(axis=-1)


class AsManyAsAsked(Optimizer):
    def start(self, *args, batch_size=None, **options):
        self.n = batch_size or 1
        return super().start(*args, **options)

    def clone(self):
        return self

    def propose(self):
        return self.sample(self.n)

    def update(self, points, values):
        pass


@pytest.fixture(autouse=True)
def threads():
    with parallel_config("threading"):
        yield


@pytest.fixture
def costly(monkeypatch):
    """Each call seems to take at least a second."""
    monkeypatch.setattr(_evaluation, "perf_counter", count().__next__)


@pytest.mark.parametrize(
    ("options", "nit"),
    [
        ({"n_jobs": 4}, 24),
        ({"n_jobs": 4, "max_time": 1000}, 6),
        ({"n_jobs": 4, "max_time": 1000, "batch_size": 8}, 3),
        ({"batch_size": 8}, 3),
    ],
)
def test_only_a_time_limit_lets_the_workers_choose_it(options, nit):
    assert minimize(sphere, BOX, optimizer=AsManyAsAsked(), max_evals=24, **options).nit == nit


def test_an_optimizer_that_knows_no_batch_size_still_runs_against_the_clock():
    class Older(DE):
        def start(self, bounds, max_evals, *, x0, integrality, start_bounds, random_state):
            return super().start(bounds, max_evals, random_state=random_state)

    assert minimize(sphere, BOX, optimizer=Older(), max_evals=9, max_time=1e3, n_jobs=2).nfev == 9


def test_the_result_does_not_depend_on_the_workers():
    options = {"batch_size": 4, "max_evals": 120, "random_state": 0}
    one, many = (minimize(sphere, BOX, n_jobs=n, **options) for n in (1, 3))
    np.testing.assert_array_equal(one.history, many.history)
    one, many = (MetaSolver(n_jobs=n, **options).fit(sphere, BOX) for n in (1, 3))
    np.testing.assert_array_equal(one.runs_[0].history, many.runs_[0].history)
    assert MetaSolver(AsManyAsAsked(), **options).fit(sphere, BOX).runs_[0].nit == 30


def test_a_vectorised_call_gets_no_more_points():
    sizes, options = [], {"optimizer": DE(pop_size=10), "max_evals": 20, "vectorized": True}
    minimize(lambda X: sizes.append(len(X)) or sphere(X), BOX, batch_size=4, **options)
    assert sizes == [4, 4, 2] * 2


@pytest.mark.parametrize(
    ("optimizer", "remedy"),
    [("auto", "Pass batch_size=32"), (DE(pop_size=4), "pop_size of at least 32")],
)
def test_idle_workers_are_mentioned_once(costly, optimizer, remedy):
    with pytest.warns(UserWarning, match=remedy) as caught:
        minimize(sphere, BOX, optimizer=optimizer, max_evals=100, n_jobs=32, random_state=0)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "options", [{"batch_size": 1}, {"max_time": 1000}, {"optimizer": DE(pop_size=20)}, {}]
)
def test_busy_workers_chosen_sizes_and_cheap_calls_need_no_advice(costly, monkeypatch, options):
    if not options:
        monkeypatch.setattr(_evaluation, "perf_counter", lambda: 0)
    with warnings.catch_warnings(action="error"):
        assert minimize(sphere, BOX, max_evals=120, n_jobs=32, **options).nfev == 120
