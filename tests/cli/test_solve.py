import json
import re
import statistics
import subprocess
import sys

import pytest

from skmeta import MetaSolver
from skmeta.cli import main
from skmeta.optimizers import list_optimizers
from skmeta.problems import get_problem, list_problems

SOLVE = ["solve", "cec2011/fm", "--optimizer=dade", "--runs=3", "--max-evals=500", "--seed=0"]


def test_list_names_everything(capsys):
    assert main(["list"]) == 0
    assert {*list_optimizers(), *list_problems()} <= set(capsys.readouterr().out.split())


def test_solve_reports_the_solvers_runs(capsys):
    solver = MetaSolver("dade", n_runs=3, max_evals=500, random_state=0).fit(
        get_problem("cec2011/1")
    )
    values = [run.fun for run in solver.runs_]
    assert main([*SOLVE, "--json"]) == 0
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert "3/3" in err
    assert (report["values"], report["x"]) == (values, solver.x_.tolist())
    assert [report[key] for key in ("best", "median", "worst")] == sorted(values)
    assert report["mean"] == pytest.approx(statistics.mean(values))
    assert report["std"] == pytest.approx(statistics.stdev(values))

    assert main([*SOLVE, "--quiet"]) == 0
    out, err = capsys.readouterr()
    assert f"deviation  {report['std']:.10g}" in out
    assert not err


@pytest.mark.parametrize(
    ("arguments", "x"),
    [
        (["mine:objective", "--bounds", "-5:5", "-3:-.5"], [1, -0.5]),
        (["mine:objective", "--bounds", "[(-5, 5), (2, 3)]"], [1, 2]),
        (["mine.py:rows", "--vectorized", "--bounds", "-5,5", "--dim=3"], [1, 1, 1]),
        (["mine:bowl", "--optimizer=de:strategy=best/2:agm=false:pop_size=20"], [1, 1]),
    ],
)
def test_solve_takes_a_users_own_function(capsys, arguments, x):
    assert main(["solve", *arguments, "--max-evals=3000", "--seed=0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx(x, abs=1e-3)


def test_an_infeasible_answer_is_an_error(capsys):
    assert main(["solve", "mine:impossible", "--max-evals=50", "--json", "--quiet"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["feasible_runs"], report["best"]) == (0, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "cec2011/radr"], "Did you mean 'cec2011/radar'"),
        ([*SOLVE, "--optimizer=dadee"], "Did you mean 'dade'"),
        ([*SOLVE, "--runs=0"], "runs"),
        (["list", "cec2012"], "suite"),
        (["solve", "mine:objective"], "--bounds must be given"),
        (["solve", "mine:objective", "--bounds", "0:1:2:3"], "must be pairs"),
        (["solve", "mine:objective", "--bounds", "0:1", "2"], "must be pairs"),
        (["solve", "mine:objective", "--bounds", "-inf:1"], "finite"),
        (["solve", "mine:objective", "--bounds", "0:1", "0:1", "--dim=3"], "one pair, or 3"),
        (["solve", "mine:bowl", "--bounds", "0:1"], "has its own"),
        (["solve", "mine:broken", "--bounds", "0:1", "--quiet"], "KeyError"),
        (["solve", "mine:missing", "--bounds", "0:1"], "no attribute 'missing'"),
        (["solve", "yours:objective", "--bounds", "0:1"], "No module named 'yours'"),
    ],
)
def test_errors_are_one_line(capsys, arguments, message):
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize(
    ("function", "error", "statement"),
    [
        ("broken", "KeyError: 'no", "raise KeyError"),
        ("in_a_library", "StatisticsError: mean", "statistics.mean"),
        ("cut_off", "BrokenPipeError: The simulator", "raise BrokenPipeError"),
    ],
)
def test_a_bug_in_the_users_function_is_named_with_its_line(
    capsys, folder, function, error, statement
):
    assert main(["solve", f"mine:{function}", "--bounds", "0:1", "--quiet"]) == 1
    line = (folder / "mine.py").read_text().partition(statement)[0].count("\n") + 1
    err = capsys.readouterr().err
    assert err.startswith(f"skmeta: error: {error}")
    assert err.endswith(f" (mine.py, line {line}, in {function})\n")


@pytest.mark.parametrize(
    ("source", "place"), [("\ndef f(:", "line 2"), ("\n\n1 / 0", "line 3, in <module>")]
)
def test_a_bug_on_import_is_named_with_its_line(capsys, folder, source, place):
    (folder / "faulty.py").write_text(source)
    assert main(["solve", "faulty.py:f", "--bounds", "0:1"]) == 1
    assert capsys.readouterr().err.endswith(f" (faulty.py, {place})\n")


def test_a_bug_in_an_installed_package_is_named_too(capsys, folder):
    (folder / "site-packages").mkdir()
    source = "import numpy as np\ndef f(x):\n    return np.stack([])"
    (folder / "site-packages" / "installed.py").write_text(source)
    assert main(["solve", "site-packages/installed.py:f", "--bounds", "0:1", "--quiet"]) == 1
    assert capsys.readouterr().err.endswith("installed.py, line 3, in f)\n")


@pytest.mark.parametrize("budget", ["1e2", "100.0", "0.1E3", "1_00"])
def test_whole_numbers_may_have_an_exponent(capsys, budget):
    seed = 2**64 + 1
    assert main([*SOLVE, f"--max-evals={budget}", "--runs=1e0", f"--seed={seed}", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["max_evals"], report["runs"], report["seed"]) == (100, 1, seed)


@pytest.mark.parametrize(
    "budget", ["1.5", "1e-3", "inf", "nan", "snan", "1e999999999", "1,000", ""]
)
def test_other_numbers_are_refused(capsys, budget):
    with pytest.raises(SystemExit, match="2"):
        main([*SOLVE, f"--max-evals={budget}"])
    assert "--max-evals: must be a whole number" in capsys.readouterr().err


NOISY = """
import atexit, ctypes, os, subprocess, sys
print("on import")
atexit.register(print, "at exit")

def f(x, seen=[]):
    if not seen:
        seen.append(x)
        where = "worker" if os.getpid() != int(os.environ["PARENT"]) else "parent"
        print(f"Python in the {where}")
        print("the original stream", file=sys.__stdout__)
        ctypes.CDLL(None).printf(f"C in the {where}".encode())  # It stays in C's buffer.
        subprocess.run(["echo", "a child"])
    return x @ x

os.environ.setdefault("PARENT", str(os.getpid()))
"""


def command(*arguments):
    words = [sys.executable, "-m", "skmeta", "solve", *arguments, "--bounds=0:1", "--optimizer=de"]
    return subprocess.run([*words, "--max-evals=20", "--quiet"], capture_output=True, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="It calls the C library of POSIX.")
@pytest.mark.parametrize(("jobs", "where"), [(1, "parent"), (2, "worker")])
def test_nothing_that_the_function_prints_gets_into_the_json(folder, jobs, where):
    (folder / "noisy.py").write_text(NOISY)
    done = command("noisy:f", "--runs=2", f"--jobs={jobs}", "--json")
    assert json.loads(done.stdout)["runs"] == 2
    for text in ("on import", "at exit", f"Python in the {where}", "a child"):
        assert text in done.stderr
    if jobs == 1:  # A worker may be ended before it flushes.
        assert "C in the parent" in done.stderr
        assert "the original stream" in done.stderr


def test_a_bug_in_a_worker_is_named_with_its_line(capsys):
    assert main(["solve", "mine:broken", "--bounds=0:1", "--runs=2", "--jobs=2", "--quiet"]) == 1
    assert re.fullmatch(r".* \(mine.py, line \d+, in broken\)\n", capsys.readouterr().err)


@pytest.mark.parametrize("runs", [1, 3])
def test_ctrl_c_in_the_first_run_prints_the_best_point_so_far(capsys, runs):
    assert main(["solve", "mine:interrupted", "--bounds=0:1", f"--runs={runs}", "--json"]) == 130
    report = json.loads(capsys.readouterr().out)
    (calls,) = sys.modules["mine"].interrupted.__defaults__
    n = report["nfev"][0]
    assert (report["runs"], report["complete"]) == (1, False)
    assert 150 < n <= 250
    assert report["x"] == [report["best"]] == [min(x[0] for x in calls[:n])]


def test_constrained_finds_a_feasible_dispatch(capsys):
    assert (
        main(["solve", "cec2011/eld_6", "--constrained", "--max-evals=500", "--seed=0", "--json"])
        == 0
    )
    assert get_problem("cec2011/eld_6").is_feasible(json.loads(capsys.readouterr().out)["x"])


def test_failing_calls_can_be_skipped_and_a_run_can_end_early(capsys):
    flags = ["--bounds=0:1", "--on-error=skip", "--patience=1e2", "--tol=1e-3", "--seed=0"]
    arguments = ["solve", "mine:patchy", "--optimizer=de:pop_size=10", *flags, "--quiet"]
    assert main([*arguments, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["best"] == pytest.approx(0.5, abs=0.01)
    assert 0 < report["n_failed"] < report["nfev"][0] < 1000 < report["max_evals"]
    assert main(arguments) == 0
    assert report["first_error"] == "ZeroDivisionError: division by zero"
    line = f"failed     {report['n_failed']} evaluations, the first with: {report['first_error']}"
    assert line in capsys.readouterr().out


@pytest.mark.parametrize("flags", [[], ["--json"], ["--runs=2"]])
def test_when_every_call_fails_the_error_is_shown(capsys, flags):
    arguments = ["mine:broken", "--bounds=0:1", "--on-error=skip", "--max-evals=9", "--quiet"]
    assert main(["solve", *arguments, *flags]) == 1
    assert "KeyError: 'no\\nluck'" in capsys.readouterr().err


def test_a_checkpoint_resumes_with_its_seed(capsys):
    arguments = ["solve", "mine:interrupted", "--bounds=0:1", "--runs=2", "--max-evals=200"]
    arguments += ["--json", "--quiet"]
    assert main([*arguments, "--checkpoint=run.db"]) == 130
    seed = json.loads(capsys.readouterr().out)["seed"]
    (calls,) = sys.modules["mine"].interrupted.__defaults__
    calls.clear()
    assert main([*arguments, "--checkpoint=run.db"]) == 0
    resumed = json.loads(capsys.readouterr().out)
    assert (resumed["seed"], resumed["nfev"]) == (seed, [200, 200])
    assert 150 <= len(calls) <= 150 + 2 * 4
    assert main([*arguments, "--checkpoint=run.db", f"--seed={seed + 1}"]) == 1
    assert "differs in random_state" in capsys.readouterr().err


def test_a_checkpoint_of_other_code_needs_trust(capsys):
    flags = ["--bounds=0:1", "--max-evals=20", "--checkpoint=run.db", "--quiet"]
    assert main(["solve", "mine:objective", *flags]) == 0
    first = capsys.readouterr().out
    assert main(["solve", "mine:broken", *flags]) == 1
    assert "another job" in capsys.readouterr().err
    assert main(["solve", "mine:broken", *flags, "--resume=trust"]) == 0
    assert capsys.readouterr().out == first.replace("objective", "broken")


def test_a_noisy_problem_gets_a_standard_error(capsys):
    arguments = ["solve", "classic/7", "--dim=2", "--max-evals=500", "--seed=0", "--noisy"]
    assert main([*arguments, "--batch-size=4", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    # Its noise is uniform in [0, 1), and gets about 50 draws.
    assert report["fun_sem"] == pytest.approx((12 * 50) ** -0.5, rel=0.3)
    assert report["fun"] > 0.35
    assert main(arguments) == 0
    assert "with a standard error of 0.0" in capsys.readouterr().out


def test_a_call_can_be_given_a_time_limit(capsys):
    assert main(["solve", "mine:stuck", "--bounds=0:1", "--eval-timeout=0.1", "--quiet"]) == 1
    assert "0.1 s" in capsys.readouterr().err


def test_a_penalised_problem_gets_the_verdict_of_explain(capsys):
    assert (
        main(["solve", "cec2011/ded_1", "--optimizer=de", "--max-evals=500", "--seed=0", "--json"])
        == 1
    )
    out, err = capsys.readouterr()
    assert "--constrained" in err
    report = json.loads(out)
    explanation = get_problem("cec2011/ded_1").explain(report["x"])
    assert (report["feasible_runs"], report["feasible"], explanation["feasible"]) == (
        0,
        False,
        False,
    )
    assert report["best"] == explanation["value"]  # The official value stays.


def test_the_module_runs_and_usage_errors_are_one_line():
    done = subprocess.run([sys.executable, "-m", "skmeta", "solve"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
