"""LaTeX, as pdflatex sets it with no package but booktabs."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from skmeta.experiments.report import _latex_text
from skmeta.experiments.report._tables import NAMES

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")

LABELS = ["DADE", "(μ,λ)-ES", "L-SHADE", "jSO", "de:F=0.7:CR=0.3", "CMA-ES", "ε-DE", "Müller"]
HOSTILE = [
    r"\input{a}&5%_$#~^",
    '[1]*`"x"--<|>',
    "差分进化 Дарвин 🙂",
    "ąþ«x» ﬁ µ x² ά σ̂ ≤ ∞",  # noqa: RUF001
    "W" * 500,
    "a long label " * 30,
    "中" * 100,
    "\u0301\t\x00 ",
]
# The text of each page goes to the log, with what TeX thinks of its boxes.
DOCUMENT = r"""\documentclass[%s]{article}\usepackage{booktabs}%s
\showboxbreadth=100000 \showboxdepth=100 \tracingoutput=%d
\begin{document}\input{body}\end{document}"""


def pdflatex(folder, body, options="", preamble="", trace=False):
    """The log of a document in which nothing fails or sticks out."""
    (folder / "body.tex").write_text(body, encoding="utf-8")
    (folder / "paper.tex").write_text(DOCUMENT % (options, preamble, trace), encoding="utf-8")
    command = ["pdflatex", "-interaction=batchmode", "-draftmode", "-no-shell-escape", "paper"]
    status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    log = (folder / "paper.log").read_text(encoding="latin-1")
    assert re.findall(r"^(?:!|Overfull|Missing character|.*Float too large).*", log, re.M) == []
    assert status == 0
    return log


def printed(log):
    """The characters that reached a page, in order and without spaces."""
    return "".join(re.findall(r"^\.+\\O\w\w/cm\w+/\w+/\w+/[\d.]+ (\S+)", log, re.M))


def random_runs(labels, problems, n_runs=4):
    rng = np.random.default_rng(0)
    return {
        problem: {
            label: list(10 ** rng.uniform(-20, 9) * rng.uniform(1, 2, n_runs)) for label in labels
        }
        for problem in problems
    }


@needs_pdflatex
def test_eight_optimizers_on_thirty_problems_put_every_row_on_a_page(invent, tmp_path):
    experiment = invent(random_runs(LABELS, [f"cec2017/{k}" for k in range(1, 31)]), best_known=0)
    experiment.report(tmp_path / "report.tex")
    log = pdflatex(tmp_path, r"\input{report}", trace=True)
    text = printed(log).replace("^^@", "-")  # The minus sign is the first of its font.
    for row in experiment.summary().itertuples():
        assert text.count(f"{row.mean:.3e}") >= 2  # Among the means, and in the summary.
        assert f"{row.best:.3e}{row.median:.3e}" in text
    assert "(^^V,^^U)-ES" in text  # Mu and lambda, in the mathematical font.
    # Continued tables keep their numbers.
    assert set(re.findall(r"Table(\d+):", text)) == {"1", "2", "3", "4"}


@needs_pdflatex
@pytest.mark.parametrize("options", ["", "11pt,a4paper", "12pt,twocolumn"])
def test_all_tables_fit_whatever_their_labels(invent, tmp_path, options):
    runs = random_runs(HOSTILE, ["p", *HOSTILE[3:7]], n_runs=2)
    runs["p"][HOSTILE[0]] = [None, (1.0, 0.5)]
    runs["p"][HOSTILE[1]] = [-1e-300, -1e300]
    experiment = invent(runs)
    tables = [experiment.table(name, "latex", control=HOSTILE[6]) for name in NAMES]
    pdflatex(tmp_path, "".join(tables), options)


@needs_pdflatex
def test_tables_of_all_shapes_fit(invent, tmp_path):
    tables = []
    for n_optimizers, n_problems in [(1, 1), (2, 2), (3, 29), (1, 130), (45, 3)]:
        labels = [f"DE {k}" for k in range(n_optimizers)]
        experiment = invent(random_runs(labels, [f"f{k}" for k in range(n_problems)]))
        tables += [experiment.table(name, "latex") for name in ("means", "summary")]
    pdflatex(tmp_path, "\\clearpage\n".join(tables))


@needs_pdflatex
def test_a_table_may_take_more_floats_than_latex_holds_back(invent, tmp_path):
    table = invent(random_runs("ab", "pq", n_runs=400)).table("runs", "latex")
    assert table.count(r"\begin{table") > 52
    pdflatex(tmp_path, table)


@needs_pdflatex
def test_no_character_is_wider_than_its_estimate(tmp_path):
    blocks = [range(0x21, 0x460), range(0x1E00, 0x2300), [0x4E2D, 0xFB01, 0x1D6FC, 0x1F642]]
    texts = [chr(code) for block in blocks for code in block if chr(code).isprintable()]
    texts += ["f)", "f'", "'?", "be", "po", "aj", "gj", "II", "a b", "x. Y"]  # Spaced by the font.
    lines = [_latex_text.typeset(text) for text in texts]
    body = [
        _latex_text.FALLBACK_DEFINITION,
        r"\fontsize{8}{9}\selectfont\frenchspacing",
        *(rf"\setbox0\hbox{{{line.source}}}\wlog{{width \the\wd0}}" for line in lines),
    ]
    widths = re.findall(r"^width (.+)pt", pdflatex(tmp_path, "\n".join(body)), re.M)
    found = zip(texts, lines, map(float, widths), strict=True)
    assert [text for text, line, width in found if width > line.width] == []


@needs_pdflatex
def test_a_character_is_its_code_unless_the_document_can_set_it(invent, tmp_path):
    table = invent({"p": {"中": [1.0], "文": [2.0]}}).table("means", "latex")
    preamble = r"\DeclareUnicodeCharacter{4E2D}{middle}"
    assert "middle[6587]" in printed(pdflatex(tmp_path, table, preamble=preamble, trace=True))


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("(μ,λ)-ES", r"($\mu$,$\lambda$)-ES"),
        ("µΩ", r"$\mu$$\Omega$"),
        ("é e\u0301 σ̂", r"\'{e} \'{e} $\hat{\sigma}$"),  # noqa: RUF001
        ("x²₁", r"x\textsuperscript{2}\textsubscript{1}"),
        ("＼end", r"\textbackslash{}end"),  # noqa: RUF001
    ],
)
def test_letters_are_spelt_as_an_author_would(text, source):
    assert _latex_text.typeset(text).source == source


def test_wrapping_loses_nothing_until_the_last_line():
    label = "de:strategy=current-to-best/1:F=0.7"
    lines = _latex_text.wrap(label, 72, max_lines=5)
    assert [line.source for line in lines] == ["de:", "strategy=current-", "to-best/1:F=0.7"]
    assert _latex_text.wrap(label, 72, max_lines=2)[-1].source == "..."


def test_a_small_table_stays_one_plain_float(invent):
    runs = {"p_1": {"a": [11.0, 12.0, 13.0, 14.0], "b": [15.0, 16.0, 17.0, 18.0]}}
    lines = invent(runs, best_known=10).table(format="latex", control="b").splitlines()
    assert sum(line.startswith(r"\begin{tabular}{llrr}") for line in lines) == 1
    assert lines[lines.index(r"\midrule") + 1].split(" & ") == [
        r"p\_1",
        "error",
        r"\textbf{2.500e+00} $\pm$ 1.29e+00\makebox[9pt][r]{$-$}",
        r"6.500e+00 $\pm$ 1.29e+00\makebox[9pt][r]{} \\",
    ]
