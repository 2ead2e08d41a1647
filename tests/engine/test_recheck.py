import numpy as np
import pytest

from skmeta import minimize
from skmeta.engine import Sample, recheck


def trials(shift, draw, n_stored=1000):
    """The mismatch and the number of calls in 200 resumes of a long run."""
    rng = np.random.default_rng(0)
    for _ in range(200):
        calls, history = [], draw(rng, n_stored)

        def evaluate(point, calls=calls):
            calls.append(point)
            return point + shift + draw(rng, 1)

        luck = history.min(), history.max(), history[0], history[-1]
        samples = [Sample(k + 1.0, np.array([k + 1 + luck[k]])) for k in range(4)]
        yield recheck(evaluate, samples), len(calls)


@pytest.mark.parametrize(("shift", "passes"), [(0, True), (1e-14, True), (1e-6, False)])
def test_an_exact_function_may_differ_by_rounding_only(shift, passes):
    for mismatch, n_calls in trials(shift, lambda rng, n: np.zeros(n)):
        assert (mismatch is None) == passes
        assert n_calls <= 4


NOISES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "uniform": lambda rng, n: rng.uniform(-1, 1, n),
    "laplace": lambda rng, n: rng.laplace(size=n),
}


@pytest.mark.parametrize("draw", NOISES.values(), ids=NOISES)
def test_noise_is_told_from_a_change(draw):
    mismatches, n_calls = zip(*trials(0, draw), strict=True)
    assert not any(mismatches)
    assert np.median(n_calls) <= 4
    assert all(mismatch for mismatch, _ in trials(30, draw))


def test_a_difference_within_the_margin_proves_nothing():
    samples = [Sample(None, np.array([0.9, 0.5]), np.array([0.1, 0.01]))]
    assert recheck(lambda _: np.array([0.95, 0.5]), samples) is None
    assert "gives 0.9 " in str(recheck(lambda _: np.array([0.9, 0.55]), samples))


def test_the_best_point_must_not_fail_but_another_may():
    samples = [Sample(k, np.array([float(k)])) for k in range(3)]
    assert str(recheck(lambda k: np.array([k]) if k else None, samples)).endswith("fails")
    assert recheck(lambda k: None if k else np.array([k]), samples) is None


@pytest.mark.parametrize("seed", range(6))
def test_a_noisy_function_that_changed_only_near_its_optimum_is_refused(seed, tmp_path):
    rng, centre = np.random.default_rng(seed), tmp_path / "centre"

    def well(x):
        return -8 * np.exp(-((x - float(centre.read_text())) ** 2).sum()) + rng.normal(0, 0.3)

    options = {"max_evals": 600 + 100 * seed, "checkpoint": tmp_path / "run", "random_state": seed}
    centre.write_text("2")
    for _ in range(2):
        assert minimize(well, [(-5, 5)] * 2, **options).fun < -7
    centre.write_text("-2")
    with pytest.raises(ValueError, match="for a point at which the function gives"):
        minimize(well, [(-5, 5)] * 2, **options)
