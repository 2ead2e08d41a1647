import os
import pickle
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skmeta import minimize
from skmeta.experiments import Experiment, FailedRunsWarning
from skmeta.optimizers import DE, JADE
from skmeta.problems import Problem, get_problem, list_problems

SMALL = {"n_runs": 3, "max_evals": 300, "random_state": 1}
PROBLEMS = ["classic/sphere", "classic/quartic"]  # The second is noisy.


def rows(experiment):
    return experiment.results_.drop(columns="seconds")


@pytest.fixture(scope="module")
def fitted():
    return Experiment(["de", "jade"], **SMALL).fit(PROBLEMS, dim=3)


def test_minimize_repeats_any_row_from_its_seed(fitted):
    assert len(fitted.results_) == 12
    for row in fitted.results_.itertuples():
        problem = get_problem(row.problem, dim=3)
        result = minimize(problem, optimizer=row.optimizer, max_evals=300, random_state=row.seed)
        assert (row.fun, row.error, row.nfev, row.violation) == (result.fun, result.fun, 300, 0)
        assert fitted.best_x(row.problem, row.optimizer, row.run).tolist() == result.x.tolist()


def test_curves_hold_the_exact_best_value_so_far():
    seen = []
    problem = Problem(lambda x: seen.append(x @ x) or seen[-1], [(-1, 1)] * 2, name="bowl")
    experiment = Experiment("de", n_runs=1, max_evals=1234, random_state=0).fit(problem)
    curve = experiment.history("bowl", "de").loc[0]
    assert len(seen) == curve.index[-1] == 1234
    assert curve["fun"].tolist() == np.minimum.accumulate(seen)[curve.index - 1].tolist()
    assert curve["diversity"].iloc[-1] < curve["diversity"].max() / 100

    needed = 1 + np.argmax(np.array(seen) <= 1e-4)
    reported = experiment.summary(target=1e-4)["evals_to_target"].item()
    assert needed <= reported <= needed + 13


def test_a_run_does_not_depend_on_what_else_is_in_the_experiment(fitted):
    larger = Experiment(["dade", "jade", "de"], **SMALL | {"n_runs": 4})
    larger.fit(["classic/step", *PROBLEMS[::-1]], dim=3)
    assert len(rows(fitted).merge(rows(larger))) == 12
    assert fitted.results_["seed"].nunique() == 6


def test_threads_change_nothing(fitted):
    with parallel_config("threading"):
        parallel = clone(fitted).set_params(n_jobs=2).fit(PROBLEMS, dim=3)
    pd.testing.assert_frame_equal(rows(parallel), rows(fitted))


def test_processes_change_nothing_even_if_a_run_kills_one():
    first_points, parent = [], os.getpid()

    def crash(x):
        if os.getpid() == parent:
            first_points.append(x[0])
        elif x[0] == first_points[0]:
            os._exit(1)
        return x[0]

    problems = [Problem(crash, [(0, 1)]), get_problem("classic/quartic", dim=3)]
    local = Experiment("de", **SMALL).fit(problems)
    with pytest.warns(RuntimeWarning, match="1 of 6 runs failed.*run 0 of de on crash.*Terminated"):
        parallel = clone(local).set_params(n_jobs=2).fit(problems)
    pd.testing.assert_frame_equal(*(rows(e).iloc[1:, :-1] for e in (local, parallel)))


def test_an_unseeded_experiment_tells_its_seed():
    first, second = (Experiment("de", n_runs=1, max_evals=50).fit("classic/1") for _ in "12")
    again = clone(first).set_params(random_state=first.seed_).fit("classic/1")
    assert first.results_["fun"].item() == again.results_["fun"].item()
    assert first.results_["fun"].item() != second.results_["fun"].item()


def test_labels_suites_and_dimensions():
    optimizers = ["L-SHADE", JADE(), DE(F=0.7), ("mine", DE(F=0.7))]
    problems = ["classic/8", "CLASSIC", get_problem("classic/sphere", dim=4)]
    results = Experiment(optimizers, n_runs=1, max_evals=20).fit(problems, dim=2).results_
    assert results["optimizer"].unique().tolist() == ["L-SHADE", "JADE", "DE(F=0.7)", "mine"]
    spheres = {"classic/sphere (D=2)", "classic/sphere (D=4)"}
    assert set(results["problem"]) == {*list_problems("classic")[1:], *spheres}
    assert len(results) == 4 * 13


def test_budgets_and_recording_points_are_the_problems_own():
    own = Problem(lambda x: x @ x, [(-1, 1)], name="own", max_evals=700, record_at=(1 / 7, 1))
    experiment = Experiment("de", n_runs=3, random_state=0).fit(
        [own, get_problem("classic/1", dim=1)]
    )
    assert experiment.results_["nfev"].tolist() == [700] * 3 + [10_000] * 3
    records = experiment.records().loc["own"].loc["de"]
    assert records.index.tolist() == [100, 700]
    assert (
        records.loc[100, "worst"] == experiment.history("own", "de").xs(100, level=1)["fun"].max()
    )
    assert (
        records.loc[700].tolist()
        == experiment.summary().loc[("own", "de"), "best":"worst"].tolist()
    )


def test_summary(invent):
    values = [10.0, 10 + 1e-9, 12.0, 17.0]
    experiment = invent({"p": {"a": values}}, best_known=10)
    row = experiment.summary().loc["p", "a"]
    expected = [min, statistics.median, statistics.mean, statistics.stdev, max]
    assert row["best":"worst"].tolist() == pytest.approx([f(values) for f in expected], rel=1e-14)
    assert (row["runs"], row["success_rate"], row["evals_to_target"]) == (4, 0.5, 10)
    assert experiment.summary(error=True)["worst"].item() == 7
    assert experiment.summary(tolerance=0)["success_rate"].item() == 0.25
    reached = experiment.summary(target={"p": 12}).iloc[0]
    assert (reached["success_rate"], reached["evals_to_target"]) == (0.75, 20 / 3)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_deviation_of_extreme_values(invent, scale):
    summary = invent({"p": {"a": [scale, 2 * scale, 3 * scale]}}).summary()
    assert summary["std"].item() / scale == pytest.approx(1)
    assert np.isnan(summary["success_rate"].item())


def test_infeasible_runs_are_recorded_and_never_look_good():
    box = [(-1, 1)] * 2
    problems = [
        Problem(sum, box, name=name, constraints=LinearConstraint([1, 1], low), best_known=1)
        for name, low in [("possible", 1), ("impossible", 5)]
    ]
    experiment = Experiment("de", **SMALL).fit(problems)
    possible, impossible = (runs for _, runs in experiment.results_.groupby("problem", sort=False))
    assert (possible["violation"] == 0).all()
    assert (impossible["violation"] >= 3).all()
    assert (impossible["error"] == np.inf).all()
    summary = experiment.summary(target=100)
    assert summary["infeasible"].tolist() == [0, 3]
    assert summary["success_rate"].tolist() == [1, 0]
    assert 1 <= summary["best"].iloc[0] < summary["best"].iloc[1] == np.inf


def test_the_best_point_is_a_feasible_one(invent):
    assert invent({"p": {"a": [(-9.0, 0.1), 4.0], "b": [None, 3.0]}}).best_x("p").tolist() == [3]


@pytest.mark.parametrize("fail", [lambda: 1 / 0, lambda: sys.exit("division by zero")])
def test_one_failing_run_does_not_stop_the_rest(fail):
    calls = []

    def flaky(x):
        calls.append(x)
        return fail() if len(calls) == 310 else x @ x

    with pytest.warns(RuntimeWarning, match="1 of 3 runs failed.* run 1 of de on flaky.*by zero"):
        experiment = Experiment("de", **SMALL).fit(Problem(flaky, [(-1, 1)]))
    results, summary = experiment.results_, experiment.summary().iloc[0]
    assert results["fun"].isna().tolist() == [False, True, False]
    assert "in flaky" in results["failure"][1]
    assert (summary["runs"], summary["failed"], summary["mean"]) == (3, 1, results["fun"].mean())


def test_it_is_an_error_if_every_run_fails():
    with pytest.raises(RuntimeError, match=r"3 of 3 runs failed.*KeyError: 'typo'"):
        Experiment("de", **SMALL).fit(Problem(lambda x: {}["typo"], [(0, 1)]))


def test_progress_shows_the_time_left(capsys):
    Experiment("de", verbose=1, **SMALL).fit("classic/1")
    assert "3/3 [" in (bar := capsys.readouterr().err)
    assert "<00:00" in bar


def test_a_fitted_experiment_can_be_pickled(fitted):
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fitted)).summary(), fitted.summary())
    with pytest.raises(NotFittedError):
        clone(fitted).summary()


def test_an_experiment_pickled_by_version_0_1_works_on():
    # The sample was saved without results_, since pandas does not read all its own pickles.
    experiment = pickle.loads(
        (Path(__file__).parents[1] / "samples" / "experiment_v1.pkl").read_bytes()
    )
    assert experiment.get_params()["resume"] == "check"
    assert experiment.summary()["infeasible"].tolist() == [2, 2]
    assert experiment.compare().n_problems == 1
    assert experiment.summary()["mean"].tolist() == [421066.4498924603, 178460.43719303454]
    assert len(experiment.fit("classic/sphere", dim=2).results_) == 4


def untouched(x):
    pytest.fail("Bad input must be refused before any work.")


@pytest.mark.parametrize(
    ("settings", "more_problems", "message"),
    [
        ({"optimizers": ["de", "dadee"]}, [], "Did you mean 'dade'"),
        ({"optimizers": ["de", DE(F=-1)]}, [], "F must be"),
        ({"optimizers": ["de", ("de", JADE())]}, [], "Two optimizers have the label 'de'"),
        ({"optimizers": {3: "de"}}, [], "label must be some text"),
        ({"optimizers": []}, [], "at least one optimizer"),
        ({"n_runs": 0}, [], "n_runs"),
        ({"n_runs": 10**9}, [], "2000000"),
        ({"max_evals": 0}, [], "max_evals"),
        ({"resume": "trusted"}, [], "resume must be one of check, trust"),
        ({"n_jobs": 0}, [], "n_jobs"),
        ({"random_state": -1}, [], "random_state"),
        ({}, ["classic/spere"], "Did you mean 'classic/sphere'"),
        ({}, [abs], r"Problem\(fun, bounds\)"),
        ({}, [Problem(untouched, [(0, 1)])], "Two problems are called 'untouched'"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, settings, more_problems, message):
    experiment = Experiment("de", store=tmp_path / "runs.db").set_params(**settings)
    with pytest.raises(ValueError, match=message):
        experiment.fit([Problem(untouched, [(0, 1)]), *more_problems])
    assert not list(tmp_path.iterdir())


def test_a_run_that_takes_too_long_has_failed_and_the_rest_are_as_usual(fitted):
    hangs = Problem(lambda x: time.sleep(600), [(0, 1)], name="hangs")
    experiment = Experiment("de", run_timeout=2, **SMALL | {"n_runs": 1})
    with pytest.warns(FailedRunsWarning, match="TimeoutError: The run took more than 2 s"):
        experiment.fit([PROBLEMS[0], hangs], dim=3)
    finished, failed = experiment.results_.itertuples()
    assert finished.fun == fitted.results_["fun"][0]
    assert failed.seconds == 2


@pytest.mark.parametrize("seconds", [0, -1, np.nan, "1"])
def test_a_bad_run_timeout_is_refused(seconds):
    with pytest.raises((TypeError, ValueError), match="run_timeout"):
        Experiment("de", run_timeout=seconds).fit(PROBLEMS)
