"""A notebook is edited between two calls with one checkpoint or store."""

import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint, rosen

from skmeta import minimize
from skmeta.experiments import Experiment
from skmeta.optimizers import DE
from skmeta.problems import Problem, get_problem

BOX = [(-2, 2)] * 2
SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = {"optimizer": DE(pop_size=5), "random_state": 0}
# Where the number S lives. No description can see the last four.
HOMES = [
    "S = {S}\ndef s(): return S",
    "def s(): return {S}",
    "P = dict(s=[{S}])\ndef s(): return P['s'][0]",
    "class A:\n  def m(self): return {S}\ns = A().m",
    "s = functools.partial(float, {S})",
    "FILE.write_text('{S}')\ndef s(): return float(FILE.read_text())",
    "S = {S}\ndef s(): return globals()['S']",
    "S = {S}\ndef s(): return eval('S')",
    "log = [{S}]\ndef s(): return log.append(0) or log[0]",
]
# How the value depends on it: everywhere, barely, or only in a part of the box.
USES = [
    "sum((v - s())**2 for v in x)",
    "x @ x + 1e-6 * s()",
    "x @ x + s() * (x @ x < 1)",
    "x @ x + s() * (x[0] > 0)",
    "x @ x - s() * (x[0] < 0)",
]


def notebook(home, use, number, folder):
    namespace = {"__name__": "__main__", "FILE": Path(folder) / "s.txt"}
    source = f"import functools\n{home.format(S=number)}\ndef f(x): return {use}"
    exec(source, namespace)
    return namespace["f"]


def by_minimize(f, file, is_longer, **options):
    result = minimize(f, BOX, max_evals=20 + 10 * is_longer, checkpoint=file, **SMALL, **options)
    return result.x, result.fun


def by_experiment(f, file, is_longer, **options):
    settings = {"n_runs": 2 + is_longer, "max_evals": 10, "random_state": 0, "store": file}
    experiment = Experiment(SMALL["optimizer"], **settings, **options).fit(Problem(f, BOX))
    return experiment.best_x("f"), experiment.results_["fun"].min()


@settings(max_examples=100)
@given(
    st.sampled_from(HOMES),
    st.sampled_from(USES),
    st.sampled_from([1.0, 1.001, -3.0]),
    st.sampled_from([by_minimize, by_experiment]),
    st.booleans(),
)
def test_no_edit_brings_back_a_stale_answer(home, use, number, solve, is_longer):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "job.db"
        solve(notebook(home, use, 1.0, folder), file, False)
        before, f = file.read_bytes(), notebook(home, use, number, folder)
        try:
            (x, fun), refusal = solve(f, file, is_longer), ""
        except ValueError as error:
            refusal = str(error)
        if refusal:
            assert number != 1
            assert 'resume="trust"' in refusal
            assert file.read_bytes() == before
        else:
            assert fun == f(x)


@pytest.mark.parametrize("solve", [by_minimize, by_experiment])
def test_a_mended_function_is_trusted_once(tmp_path, solve):
    first, mended = (notebook(HOMES[0], use, 1, tmp_path) for use in ("x @ x", "x @ x + 0 * s()"))
    _, fun = solve(first, tmp_path / "job.db", False)
    with pytest.raises(ValueError, match="differs in fun"):
        solve(mended, tmp_path / "job.db", False)
    assert solve(mended, tmp_path / "job.db", False, resume="trust")[1] == fun
    assert solve(mended, tmp_path / "job.db", True)[1] <= fun


def test_trust_does_not_cover_another_box(tmp_path):
    minimize(sum, BOX, max_evals=5, checkpoint=tmp_path / "job.db")
    with pytest.raises(ValueError, match="differs in bounds"):
        minimize(sum, [(0, 1)] * 2, checkpoint=tmp_path / "job.db", resume="trust")


@pytest.mark.parametrize("solve", [by_minimize, by_experiment])
def test_a_noisy_function_resumes(tmp_path, solve):
    def noisy(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return x @ x + rng.normal()

        return f

    _, fun = solve(noisy(0), tmp_path / "job.db", False)
    assert solve(noisy(1), tmp_path / "job.db", True)[1] <= fun


def test_constraints_are_journalled_and_checked(tmp_path, monkeypatch):
    calls = []

    def radius(x):
        calls.append(x)
        return x @ x * float(os.environ["SCALE"])

    options = {"constraints": NonlinearConstraint(radius, 0, 1), "checkpoint": tmp_path / "job.db"}
    monkeypatch.setenv("SCALE", "1")
    first, again = (minimize(sum, BOX, max_evals=50, **SMALL, **options) for _ in range(2))
    assert first.x.tolist() == again.x.tolist()
    assert 50 < len(calls) <= 54
    monkeypatch.setenv("SCALE", "2")
    with pytest.raises(ValueError, match="another job"):
        minimize(sum, BOX, max_evals=50, **SMALL, **options)


def restore(name, folder):
    with closing(sqlite3.connect(folder / "old.db")) as database:
        database.executescript((SAMPLES / f"minimize_{name}").read_text())
    return folder / "old.db"


CENTRE = np.array([0.5, -0.25])


def bowl(x, scale):
    return scale * float(np.sum((x - CENTRE) ** 2))


def total(x):
    return x[0] + x[1]


OWN_JOB = {"args": (2.0,), "constraints": NonlinearConstraint(total, 1, np.inf)}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="holds Python 3.11's bytecode")
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_job_of_ones_own_goes_on_with_its_seed(tmp_path, version):
    """Each sample holds the first 10 of 20 evaluations, under the seed 12345, not an integer."""
    file = restore(f"own_function_v{version}.sql", tmp_path)
    options = {"optimizer": DE(pop_size=5), "max_evals": 20, **OWN_JOB}
    expected = minimize(bowl, BOX, random_state=12345, **options)
    for _ in range(2):  # The second call reads the migrated file.
        result = minimize(bowl, BOX, checkpoint=file, **options)
        np.testing.assert_allclose(result.history["fun"], expected.history["fun"], rtol=1e-12)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_of_auto_keeps_its_answer_and_goes_on(tmp_path, version):
    file, problem = restore(f"auto_v{version}.sql", tmp_path), get_problem("classic/sphere", dim=2)
    with closing(sqlite3.connect(file)) as database:
        query = "SELECT min(each.value) FROM entries, json_each(entries.value, '$[1]') AS each"
        [(best,)] = database.execute(query)
    same, longer = (minimize(problem, max_evals=n, checkpoint=file) for n in (30, 600))
    assert same.fun == pytest.approx(best, rel=1e-12)
    assert longer.fun == problem(longer.x) < min(same.fun, 1e-6)


@pytest.mark.parametrize("max_evals", [30, 300])
def test_a_stored_run_with_failures_loses_no_value(tmp_path, max_evals):
    file, calls = restore("failures_v2.sql", tmp_path), []
    with closing(sqlite3.connect(file)) as database:
        query = "SELECT value FROM entries WHERE value LIKE '[%'"
        stored = [json.loads(text)[1][0] for (text,) in database.execute(query)]
    result = minimize(
        lambda x: calls.append(x) or (1 / 0 if x[0] < -1 else rosen(x)),
        BOX,
        constraints=NonlinearConstraint(lambda x: x @ x, 0, 1.5),
        on_error="skip",
        max_evals=max_evals,
        checkpoint=file,
        resume="trust",
        keep_evaluations=True,
        random_state=0,
    )
    assert set(stored) <= set(result.evaluations["fun"])
    assert 0 < len(calls) == max_evals - len(stored)
    assert result.fun == pytest.approx(0.0086157, abs=1e-6) or max_evals == 30


@pytest.mark.parametrize("noisy", [False, True])
def test_noise_does_not_hide_a_changed_data_file(tmp_path, noisy):
    data, rng = tmp_path / "centre.txt", np.random.default_rng(0)

    def f(x):
        return np.square(x - float(data.read_text())).sum() + rng.normal(scale=0.3)

    options = SMALL | {"max_evals": 100, "noisy": noisy, "checkpoint": tmp_path / "job.db"}
    data.write_text("-1")
    assert minimize(f, BOX, **options).fun == minimize(f, BOX, **options).fun
    data.write_text("1")
    with pytest.raises(ValueError, match="another job"):
        minimize(f, BOX, **options)


def test_an_edit_beside_what_the_function_writes_is_noticed(tmp_path):
    parameters = np.array([0.0, 1.0])

    def f(x):
        parameters[0] = x[0]
        return parameters[0] ** 2 + parameters[1] * (0.2 < x[1] < 0.21)

    minimize(f, BOX, max_evals=20, checkpoint=tmp_path / "job.db", **SMALL)
    minimize(f, BOX, max_evals=30, checkpoint=tmp_path / "job.db", **SMALL)
    parameters[1] = -1
    with pytest.raises(ValueError, match="differs in fun"):
        minimize(f, BOX, max_evals=40, checkpoint=tmp_path / "job.db", **SMALL)
