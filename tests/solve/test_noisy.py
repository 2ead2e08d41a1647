"""``noisy=True``: the reported value is a mean of fresh draws, and not the luckiest one."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta import MetaSolver, minimize
from skmeta.engine import _loop
from skmeta.optimizers import DE
from skmeta.problems import get_problem
from skmeta.search import Integer

BOX = [(-2, 2)] * 2
QUICK = {"optimizer": DE(pop_size=10), "noisy": True, "max_evals": 200, "random_state": 0}


class Bowl:
    """Its noise has a standard deviation of 1."""

    def __init__(self, seed=0):
        self.rng, self.calls = np.random.default_rng(seed), []

    def __call__(self, x):
        self.calls.append(x.copy())
        return x @ x + self.rng.normal()


@pytest.mark.parametrize(
    "options",
    [{}, {"patience": 30}, {"target": 1.5}, {"callback": lambda state: state.nfev >= 80}],
    ids=["budget", "patience", "target", "callback"],
)
def test_the_value_is_unbiased_and_its_standard_error_is_right(options):
    errors, sems = [], []
    for seed in range(60):
        result = minimize(bowl := Bowl(seed), BOX, **QUICK | options | {"random_state": seed})
        assert len(bowl.calls) == result.nfev <= 200
        assert (result.nfev == 200) or options
        assert tuple(result.history[-1]) == (result.nfev, result.fun)
        errors.append(result.fun - result.x @ result.x)
        sems.append(result.fun_sem)
    assert abs(np.mean(errors)) < 3 * np.std(errors) / 60**0.5
    assert np.mean(np.square(errors)) == pytest.approx(np.mean(np.square(sems)), rel=0.5)


def test_the_point_is_better_than_that_of_the_luckiest_draw():
    gains = []
    for seed in range(40):
        options = QUICK | {"max_evals": 500, "random_state": seed, "keep_evaluations": True}
        result = minimize(Bowl(seed), BOX, **options)
        x0, x1, values = (column[:400] for column in result.evaluations.values())
        gains.append((x0**2 + x1**2)[values.argmin()] - result.x @ result.x)
    assert np.mean(gains) > 2 * np.std(gains) / 40**0.5


def test_the_value_is_the_mean_of_the_last_evaluations():
    result = minimize(Bowl(), BOX, keep_evaluations=True, **QUICK)
    table = result.evaluations
    last = table["fun"][-20:]
    assert (table["x0"][-20:] == result.x[0]).all()
    assert len(table["fun"]) == 200
    assert result.fun_sem <= 1.2 * last.std(ddof=1) / 20**0.5
    assert any(result.fun == pytest.approx(table["fun"][-n:].mean()) for n in range(20, 30))


def test_a_lucky_draw_does_not_reach_the_target():
    result = minimize(Bowl(), BOX, target=-1, **QUICK)
    assert (result.success, result.nfev) == (False, 200)
    assert result.history["fun"].min() < -1


def test_an_exact_function_keeps_its_value_and_its_constraints():
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    result = minimize(sum, BOX, constraints=disc, noisy=True, max_evals=200, random_state=0)
    assert (result.fun, result.fun_sem, result.success) == (sum(result.x), 0, True)
    assert result.fun == pytest.approx(-(2**0.5), abs=1e-5)


def test_the_winner_is_feasible():
    result = minimize(Bowl(), BOX, constraints=LinearConstraint([1, 1], 1), **QUICK)
    assert result.x.sum() >= 1
    assert (result.success, result.constr_violation) == (True, 0)


def test_a_constraint_that_held_only_by_luck_is_violated():
    rng = np.random.default_rng(0)
    lucky = NonlinearConstraint(lambda x: rng.normal(), 1.5, np.inf)
    result = minimize(Bowl(), BOX, constraints=lucky, **QUICK)
    assert (result.success, result.feasible) == (False, False)
    assert result.constr_violation == pytest.approx(1.5, abs=0.7)


def test_failed_draws_are_left_out():
    bowl = Bowl()
    result = minimize(
        lambda x: bowl(x) + 1 // (len(bowl.calls) % 4) * 0, BOX, on_error="skip", **QUICK
    )
    assert result.n_failed == 50
    assert abs(result.fun - result.x @ result.x) < 4 * result.fun_sem


def test_a_small_grid_is_repeated_until_its_best_point_shows():
    rng = np.random.default_rng(0)
    bounds = {"n": Integer(1, 4)}
    result = minimize(
        lambda p: abs(p["n"] - 3) + rng.normal(), bounds, noisy=True, max_evals=1000, random_state=0
    )
    assert (result.params, result.nfev) == ({"n": 3}, 204)
    assert result.fun_sem < 0.15


def test_the_repeats_fit_into_the_time_limit(monkeypatch):
    bowl = Bowl()
    monkeypatch.setattr(_loop, "monotonic", lambda: len(bowl.calls))
    result = minimize(bowl, BOX, **QUICK | {"max_evals": 10**9, "max_time": 100})
    assert 95 <= result.nfev == len(bowl.calls) <= 100
    assert 0 < result.fun_sem < 0.6


def test_ctrl_c_says_that_the_value_is_a_single_draw():
    def interrupted(x):
        if len(bowl.calls) == 50:
            raise KeyboardInterrupt
        return bowl(x)

    bowl = Bowl()
    with pytest.warns(UserWarning, match="Interrupted"):
        result = minimize(interrupted, BOX, **QUICK)
    assert np.isnan(result.fun_sem)
    assert "biased low" in result.message


@pytest.mark.parametrize("max_evals", [3, 4, 7, 12, 23])
def test_tiny_budgets_are_kept(max_evals):
    result = minimize(bowl := Bowl(), BOX, noisy=True, max_evals=max_evals)
    assert len(bowl.calls) == result.nfev == max_evals
    assert result.fun_sem > 0
    with pytest.raises(ValueError, match="must leave 2 evaluations"):
        minimize(pytest.fail, BOX, noisy=True, max_evals=2)


@pytest.mark.parametrize("options", [{}, {"patience": 30}, {"target": 1.5}])
def test_a_finished_run_is_read_back_without_a_call(tmp_path, options):
    options = QUICK | options | {"checkpoint": tmp_path / "run.db", "resume": "trust"}
    first, again = minimize(Bowl(), BOX, **options), minimize(bowl := Bowl(1), BOX, **options)
    assert (again.fun, again.fun_sem, again.nfev) == (first.fun, first.fun_sem, first.nfev)
    assert not bowl.calls


@pytest.mark.parametrize("n_calls", [100, 170, 190])
def test_an_interrupted_run_ends_as_an_unbroken_one(tmp_path, n_calls):
    def interrupted(x):
        if len(bowl.calls) == n_calls:
            raise KeyboardInterrupt
        return bowl(x)

    bowl, options = Bowl(), QUICK | {"checkpoint": tmp_path / "run.db", "resume": "trust"}
    with pytest.warns(UserWarning, match="Interrupted"):
        minimize(interrupted, BOX, **options)
    assert minimize(bowl, BOX, **options).fun == minimize(Bowl(), BOX, **QUICK).fun
    assert len(bowl.calls) == 200


@pytest.mark.parametrize("was_noisy", [True, False])
def test_a_finished_run_can_be_extended(tmp_path, was_noisy):
    bowl, options = Bowl(), QUICK | {"checkpoint": tmp_path / "run.db", "resume": "trust"}
    minimize(bowl, BOX, **options | {"noisy": was_noisy})
    if not was_noisy:
        with pytest.raises(ValueError, match=r"after the 200 in the checkpoint; .* Try 250"):
            minimize(bowl, BOX, **options)
    result = minimize(bowl, BOX, **options | {"max_evals": 250})
    assert len(bowl.calls) == result.nfev == 250
    assert abs(result.fun - result.x @ result.x) < 4 * result.fun_sem < 2


def test_a_little_more_budget_goes_to_the_winner(tmp_path):
    bowl, options = Bowl(), QUICK | {"checkpoint": tmp_path / "run.db", "resume": "trust"}
    first = minimize(bowl, BOX, **options)
    longer = minimize(bowl, BOX, **options | {"max_evals": 210})
    np.testing.assert_array_equal([longer.x, *bowl.calls[200:]], [first.x] * 11)
    n_final = 21 + 10  # The winner's draws, of which none is lost.
    assert longer.fun_sem < 1.3 / np.sqrt(n_final)
    assert minimize(bowl, BOX, **options | {"max_evals": 210}).fun == longer.fun
    with pytest.raises(ValueError, match="at least the 200 for which"):
        minimize(bowl, BOX, **options | {"max_evals": 180})


@pytest.mark.parametrize("seed", range(3))
def test_a_shift_within_the_noise_of_one_draw_is_refused(tmp_path, seed):
    rng, offset = np.random.default_rng(seed), tmp_path / "offset.txt"

    def solve(shift):
        offset.write_text(str(shift))
        return minimize(
            lambda x: x @ x + float(offset.read_text()) + rng.normal(),
            BOX,
            **QUICK | {"checkpoint": tmp_path / "run.db", "max_evals": 400},
        )

    assert solve(0).fun == solve(0).fun
    with pytest.raises(ValueError, match=r"belongs to another job\. It holds"):
        solve(3)


def test_a_noisy_problem_gives_one_result_on_any_workers():
    problem = get_problem("classic/7", dim=3)
    one, two = (minimize(problem, n_jobs=n, batch_size=4, **QUICK) for n in (1, 2))
    assert (one.fun, one.fun_sem) == (two.fun, two.fun_sem)
    assert one.fun_sem > 0


def test_choosing_among_runs_adds_no_bias():
    """The function is flat, so the lowest of 8 means would be 1.4 standard errors too low."""
    rng, options = np.random.default_rng(0), QUICK | {"max_evals": 40, "n_runs": 8}
    solvers = [MetaSolver(**options).fit(lambda x: rng.normal(), BOX) for _ in range(30)]
    assert abs(np.mean([solver.fun_ for solver in solvers])) < 0.3
    assert np.mean([solver.fun_sem_ for solver in solvers]) == pytest.approx(0.45, abs=0.12)
