"""The options of `minimize` together, in a run that is interrupted, resumed and extended."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta import minimize
from skmeta.optimizers import DE
from skmeta.search import Integer, Real

NAMED = {"x0": Real(0.01, 3, log=True), "x1": Real(-2, 2), "x2": Integer(0, 3)}
BOX = {"bounds": [(0.01, 3), (-2, 2), (0, 3)], "integrality": [False, False, True]}


def columns(x):
    return list(x.values()) if isinstance(x, dict) else np.transpose(x)


def exact(x):
    a, b, n = columns(x)
    return (a - 1) * (a - 1) + b * b + abs(n - 2)


class Simulator:
    """It counts the points that it has answered, and Ctrl-C comes once, after ``limit`` of them."""

    def __init__(self, may_fail, limit=np.inf):
        self.may_fail, self.limit, self.n_answered = may_fail, limit, 0

    def __call__(self, x):
        if self.n_answered >= self.limit:
            self.limit = np.inf
            raise KeyboardInterrupt
        if self.may_fail and np.any(columns(x)[1] > 0.5):
            raise ArithmeticError
        self.n_answered += np.size(values := exact(x))
        return values


OPTIONS = st.fixed_dictionaries(
    {
        "optimizer": st.sampled_from(["auto", "auto", DE(pop_size=7), "cmaes"]),
        "max_evals": st.integers(10, 90),
        "vectorized": st.booleans(),
        "noisy": st.booleans(),
        "batch_size": st.sampled_from([None, 1, 4]),
        "on_error": st.sampled_from(["raise", "skip"]),
        "constraints": st.sampled_from(
            [
                (),
                LinearConstraint([1, 1, 0], 1.2, keep_feasible=True),
                LinearConstraint([1, -1, 0], 1.5, 1.5),
                NonlinearConstraint(lambda x: columns(x)[:2], -np.inf, [0.8, 1]),
            ]
        ),
        "random_state": st.integers(0, 9),
    },
    optional={"patience": st.just(15), "target": st.just(0.5)},
)


@given(OPTIONS, st.booleans(), st.integers(1, 80))
def test_any_run_resumes_as_if_unbroken_and_keeps_its_books(options, is_named, n_before):
    is_named |= options["vectorized"]  # A first square array would be split into two calls.
    options = options | ({"bounds": NAMED} if is_named else BOX) | {"keep_evaluations": True}
    may_fail = options["on_error"] == "skip"
    whole = minimize(unbroken := Simulator(may_fail), **options)
    table = whole.evaluations
    assert len(table["fun"]) == whole.nfev == whole.history["nfev"][-1] <= options["max_evals"]
    assert np.isfinite(table["fun"]).sum() == unbroken.n_answered
    if whole.feasible:
        assert whole.fun == exact(whole.params if is_named else whole.x)

    simulator = Simulator(may_fail, n_before)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Interrupted")
        options |= {"checkpoint": Path(folder) / "run.db", "resume": "trust"}
        try:
            minimize(simulator, **options)
        except KeyboardInterrupt:
            assert not simulator.n_answered
        simulator.limit = np.inf
        resumed = minimize(simulator, **options)
        np.testing.assert_equal(resumed, whole)
        assert simulator.n_answered == unbroken.n_answered

        longer = options | {"max_evals": 2 * options["max_evals"], "patience": None, "target": None}
        extended = minimize(simulator, **longer)
        assert extended.nfev == longer["max_evals"]
        if not (options["noisy"] and may_fail):
            assert np.isfinite(extended.evaluations["fun"]).sum() == simulator.n_answered
        assert options["noisy"] or not whole.feasible or extended.fun <= whole.fun
        np.testing.assert_equal(minimize(simulator, **longer), extended)
