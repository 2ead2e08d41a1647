import re
import sys

import pytest

from skmeta.cli import main
from skmeta.experiments import Experiment
from skmeta.optimizers import DE

SMALL = ["--runs=3", "--max-evals=100", "--seed=0", "--quiet"]
COMPARE = ["compare", "--optimizers", "jade,de:F=0.7", "--problems=classic/1,classic/8", *SMALL]


def test_compare_then_report(capsys, folder):
    expected = Experiment({"jade": "jade", "de:F=0.7": DE(F=0.7)}, n_runs=3, max_evals=100)
    expected.set_params(random_state=0).fit(["classic/1", "classic/8"], dim=4)
    assert main([*COMPARE, "--dim=4", "--store=runs.db", "-o", "runs.tex"]) == 0
    printed, err = capsys.readouterr()
    assert all(expected.table(name, "text") in printed for name in ("means", "pairs", "ranks"))
    assert printed.endswith("12 runs, seed 0\n")
    assert expected.table("means", "latex") in (folder / "runs.tex").read_text(encoding="utf-8")
    assert not err

    assert main(["report", "runs.db", "--table=pairs", "--control=de:F=0.7"]) == 0
    assert capsys.readouterr().out == expected.table("pairs", "text", control="de:F=0.7")
    assert main(["report", "runs.db", "-o", "report.html"]) == 0
    assert "12 runs of 2 optimizers" in (folder / "report.html").read_text(encoding="utf-8")


def test_failed_runs_are_reported_after_the_rest(capsys):
    assert main(["compare", "--optimizers=mine:Mine:F=0.6", "--problems=mine:mixed", *SMALL]) == 1
    out, err = capsys.readouterr()
    assert "bowl" in out
    assert err.startswith("skmeta: error: 3 of 6 runs failed.")
    assert re.fullmatch(r".* \(mine.py, line \d+, in broken\)\n", err)


def test_constrained_swaps_the_problems_that_have_such_a_form(capsys):
    problems = "--problems=cec2011/eld_6,cec2011/fm"
    assert main([*COMPARE, problems, "--constrained", "--table=summary"]) == 0
    names = {line.split()[0] for line in capsys.readouterr().out.splitlines()[2:6]}
    assert names == {"cec2011/eld_6/constrained", "cec2011/fm"}


def test_resume_trust_keeps_the_runs_of_an_edited_function(capsys, folder, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    arguments = ["compare", "--optimizers=de", "--problems=mine:bowl", "--store=runs.db", *SMALL]
    assert main(arguments) == 0
    first = capsys.readouterr().out
    source = (folder / "mine.py").read_text()
    (folder / "mine.py").write_text(source.replace("(x - 1) ** 2", "(x - 1.5) ** 2"))
    del sys.modules["mine"]
    assert main(arguments) == 1
    assert "trust" in capsys.readouterr().err
    assert main([*arguments, "--resume=trust"]) == 0
    assert capsys.readouterr().out == first


def test_ctrl_c_prints_the_finished_runs(capsys):
    assert main(["compare", "--optimizers=de", "--problems=mine:stopped", *SMALL]) == 130
    assert "2 runs, seed 0" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--optimizers=dadee"], "Did you mean 'dade'"),
        (["--optimizers=de:G=1"], "Invalid parameter 'G'"),
        (["--optimizers=de,de"], "Two optimizers"),
        (["--optimizers=de", "--table=ranks"], "--table must be"),
        (["--problems=cec2012"], "No problem is called"),
        (["--problems=mine:objective"], "Problem(fun, bounds)"),
        (["--constrained"], "--constrained needs"),
        (["--control=jad"], "Did you mean 'jade'"),
        (["-o", "report.pdf"], "suffix"),
        (["--store=same.csv", "-o", "same.csv"], "must differ"),
    ],
)
def test_slips_are_one_line_before_any_run(capsys, folder, more, message):
    assert main([*COMPARE, "--store=runs.db", *more]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert [path.name for path in folder.glob("*.*")] == ["mine.py"]


@pytest.mark.parametrize(("store", "message"), [("no.db", "no experiment"), ("mine.py", "not a")])
def test_report_needs_a_store(capsys, store, message):
    assert main(["report", store]) == 1
    assert message in capsys.readouterr().err


def test_run_timeout_reaches_the_experiment(capsys):
    assert main([*COMPARE, "--run-timeout=0"]) != 0
    assert "run_timeout must be" in capsys.readouterr().err.replace("--run-timeout", "run_timeout")
