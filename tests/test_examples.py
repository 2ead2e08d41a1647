"""Each example is run, and the function of its name checks what it printed."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


def numbers_after(words, printed):
    found = re.findall(rf"{words}\D*?(\d+(?:\.\d+)?(?:e[-+]\d+)?)", printed)
    assert found, f"{words!r} was not printed"
    return [float(number) for number in found]


def quickstart(printed, variables):
    accuracies = numbers_after("accuracy", printed)
    assert len(accuracies) == 3
    assert min(accuracies) >= 0.93
    solver = variables["solver"]
    assert solver.fun_ == variables["problem"](solver.x_) < 1e-8


def calibrate_program(printed, variables):
    assert "order second" in printed
    assert numbers_after("rate", printed) == pytest.approx([0.03], abs=0.001)
    assert numbers_after("start", printed) == pytest.approx([2], abs=0.01)
    first, resumed = numbers_after("RMS error", printed)
    assert first == resumed < 0.001


def compare_optimizers(printed, variables):
    results = variables["experiment"].results_
    assert len(results) == 3 * 3 * 5
    # Styblinski and Tang's minimum is -39.166 per variable.
    assert -391.67 < results["fun"].min() < -350
    for text in (printed, Path("report.html").read_text("utf-8"), Path("tables.tex").read_text()):
        assert "DADE" in text
        assert "rosenbrock" in text


def dnm_circuit(printed, variables):
    neuron, circuit = numbers_after("accuracy", printed)[-2:]
    assert neuron > 0.94
    assert circuit > 0.9
    assert numbers_after("agreement", printed)[-1] > 0.92
    assert re.search(r"module \W?cancer", printed)


def elm_regression(printed, variables):
    untuned, tuned = numbers_after("R² on new rows", printed)
    assert tuned > max(untuned, 0.95)


def select_features(printed, variables):
    with_all, selected = numbers_after("R² on new rows", printed)
    assert selected > max(with_all + 0.1, 0.8)
    kept = variables["search"].best_estimator_["selectfrommodel"].get_support(indices=True)
    assert {0, 1, 3} <= set(kept)
    assert len(kept) <= 10


def table_rules(printed, variables):
    at_risk = variables["circuit"].predict(variables["X_test"]) == "leaves"
    for (plan, age, calls, _), predicted in zip(variables["X_test"], at_risk, strict=True):
        assert predicted == (np.isnan(age) or (plan in "bg" and calls >= 3))
    assert "shop" not in printed
    # The labels' noise leaves 0.94 at best.
    np.testing.assert_allclose(numbers_after("accuracy", printed), [0.94] * 3, atol=0.025)


def tune_pipeline(printed, variables):
    # How far a timed search gets depends on the machine, but any of its models beats the prior.
    losses = numbers_after("log loss", printed)
    assert len(losses) == 2
    assert max(losses) < 0.66
    assert numbers_after("Tried", printed) == [len(variables["search"].cv_results_["params"])]


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_example(script, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    variables = runpy.run_path(str(script), run_name="__main__")
    globals()[script.stem](capsys.readouterr().out, variables)
