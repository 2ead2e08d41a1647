import base64
import csv
import io
import re
import sqlite3
from contextlib import closing
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from skmeta.experiments import Experiment
from skmeta.experiments.report._tables import NAMES
from skmeta.optimizers import DE

TABLE = {
    "p_1": {"a": [11.0, 12.0, 13.0, 14.0], "b": [15.0, 16.0, 17.0, 18.0]},
    "q": {"a": [10.1, 10.3, 10.3, 10.3], "b": [10.0] * 4},
}
MARKUP = "<script>alert(1)</script> $x^$ 中"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.figures = [
            ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            for tag, attributes in self.elements
            if tag == "img"
        ]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def cells(line, separator):
    return [cell.strip() for cell in line.strip("|\\ ").split(separator)]


def test_the_means_in_markdown(invent):
    header, _, first, second = invent(TABLE, best_known=10).table().splitlines()[2:6]
    assert cells(header, "|") == ["Problem", "Measure", "a", "b"]
    assert cells(first, "|") == [
        "p_1",
        "error",
        "**2.500e+00 ± 1.29e+00**",
        "6.500e+00 ± 1.29e+00 +",
    ]
    assert cells(second, "|") == [
        "q",
        "error",
        "2.500e-01 ± 1.00e-01",
        "**0.000e+00 ± 0.00e+00** -",
    ]


def test_digits_line_up_whatever_the_numbers_and_labels(invent):
    runs = {
        "p": {"rank": [16.04138, 19.7], "std": [-1e-9, 3e5]},
        "q": {"rank": [1e12, 2e12], "std": [0.0, 0.0, None]},
        "r": {"rank": [5.0, 5.0]},
    }
    rows = invent(runs).table("means", "text").splitlines()[2:5]
    points = [[match.start() for match in re.finditer(r"\.", row)] for row in rows]
    assert points[0] == points[1]
    assert points[0][:2] == points[2]
    assert "1.787069e+01 ± 2.59e+00" in rows[0]
    assert "‡*0.000000e+00" not in rows[1]  # A failed run ranks last, whatever the others found.
    assert "‡0.000000e+00" in rows[1]


def test_headings_are_plain_words_except_in_csv(invent):
    experiment = invent(TABLE)
    for name in NAMES:
        assert "_" not in experiment.table(name, "text").splitlines()[1]
    assert experiment.table("pairs", "csv").startswith("rival,wins,ties,losses,r_plus,r_minus,")


def test_ranks_say_what_they_cover(invent, tmp_path):
    runs = {f"p{k}": {"a": [1.0], "b": [2.0]} for k in range(7)}
    assert "The ranks cover 7 problems." in invent(runs).table("ranks", "text")
    runs["p3"]["new"] = [0.0]
    experiment = invent(runs)
    comparison = experiment.compare()
    assert (comparison.n_problems, comparison.left_out) == (1, ("p0", "p1", "p2", "p4", "p5", "p6"))
    assert "cover 1 of 7 problems" in str(comparison)
    for name, format in product(["pairs", "ranks"], ["text", "markdown", "latex"]):
        assert "cover 1 of 7 problems" in experiment.table(name, format)
    assert set(pd.read_csv(io.StringIO(experiment.table("ranks", "csv")))["problems"]) == {1}


def test_csv_keeps_every_digit(invent):
    experiment = invent({"p": {"a": [-1 / 3, np.pi, None], "b": [1e-300, (2.0, 0.5)]}})

    def read(name):
        return pd.read_csv(io.StringIO(experiment.table(name, "csv")), dtype=str)

    pd.testing.assert_series_equal(
        read("runs")["fun"].map(float), experiment.results_["fun"], check_exact=True
    )
    assert read("runs")["failure"][2] == "OSError: <b>no</b>"
    assert read("summary")["mean"].map(float).tolist() == experiment.summary()["mean"].tolist()
    assert float(read("means")["a std"].item()) == experiment.summary()["std"].iloc[0]


def test_cec2011_is_reported_in_values(invent):
    rows = invent({"cec2011/fm": {"a": [7.0]}, "other": {"a": [7.0]}}, 5).table("means", "csv")
    assert rows.splitlines()[1:] == ["cec2011/fm,value,7.0,,", "other,error,2.0,,"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("label", ["=1+1", "@SUM(A1)", '\t-2,"x"\n=3'])
def test_no_label_becomes_a_formula(invent, name, label):
    text = invent({label: {"a": [1.0], label: [2.0]}}).table(name, "csv")
    rows = list(csv.reader(io.StringIO(text)))
    assert len({len(row) for row in rows}) == 1
    quoted = [field for row in rows for field in row if label.strip()[:2] in field]
    assert quoted
    assert all(field.startswith(("'", "control against")) for field in quoted)


@pytest.mark.parametrize(
    ("format", "label", "escaped"),
    [
        ("markdown", "a|b\n<i>*c*[d](e)`_f_", r"a\|b \<i\>\*c\*\[d\](e)\`\_f\_"),
        ("latex", r"\input{a}&5%_$#", r"\textbackslash{}input\{a\}\&5\%\_\$\#"),
        ("latex", "[1]--~^", r"{[}1{]}-{}-\textasciitilde{}\textasciicircum{}"),
        ("text", "a\x1b[2J", "a [2J"),
    ],
)
def test_no_label_becomes_markup(invent, format, label, escaped):
    text = invent({label: {label: [1.0], "b": [2.0]}}).table("means", format)
    assert text.count(escaped) == 3  # In the header, the row and the note.


def test_the_page_is_self_contained_and_its_labels_stay_text(invent, tmp_path):
    table = {MARKUP: {MARKUP: [1.0, 2.0], '"><b>': [None, (0.0, 1.0)]}, "q": {MARKUP: [np.inf]}}
    invent(table).report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not {"script", "link"} & {tag for tag, _ in page.elements}
    links = [a[key] for _, a in page.elements for key in ("src", "href") if key in a]
    anchors = {f"#{a['id']}" for _, a in page.elements if "id" in a}
    assert all(link.startswith("data:") or link in anchors for link in links)
    assert {MARKUP, '"><b>', "OSError: <b>no</b>", "1.500000e+00"} <= set(page.texts)
    for warning in ("no feasible point", "numbers of runs differ"):
        assert any(warning in text for text in page.texts)
    assert len(page.figures) == 2 + 2 * 3
    assert MARKUP in set(page.figures[3].itertext())


def test_the_page_opens_with_the_targets_met_and_names_the_settings(tmp_path):
    experiment = Experiment({"mine": DE(F=0.7)}, n_runs=2, max_evals=100, random_state=0)
    experiment.fit("classic/sphere", dim=2).report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert {"fraction of targets reached", "mine"} <= set(page.figures[0].itertext())
    (settings,) = (text for text in page.texts if text.startswith("DE("))
    assert {"F=0.7", "CR=0.9", "pop_size=None"} <= set(re.findall(r"\w+=[\w.]+", settings))


def test_the_page_splits_more_than_eight_optimizers_evenly(invent, tmp_path):
    invent({"p": {f"DE {k}": [float(k)] for k in range(9)}}).report(tmp_path / "report.html")
    means = (tmp_path / "report.html").read_text(encoding="utf-8").split("<h2>")[4]
    headers = re.findall("<thead>.*</thead>", means)
    assert [re.findall(r"DE (\d)", header) for header in headers] == [[*"01234"], [*"5678"]]


@pytest.mark.parametrize("suffix", [".html", ".tex", ".csv"])
def test_a_report_that_fails_in_mid_write_leaves_the_earlier_one(invent, tmp_path, suffix):
    resource = pytest.importorskip("resource")
    file, experiment = tmp_path / f"report{suffix}", invent({"p": TABLE["q"]})
    experiment.report(file)
    before, limits = file.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match=f"too large.*report{suffix}"):
            experiment.report(file, control="b")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == {file: before}


def test_the_suffix_chooses_the_format(invent, tmp_path):
    experiment = invent(TABLE)
    for file, table, name, format in [
        ("a.csv", None, "summary", "csv"),
        ("b.csv", "runs", "runs", "csv"),
        ("c.MD", None, "ranks", "markdown"),
        ("d.tex", None, "pairs", "latex"),
    ]:
        experiment.report(tmp_path / file, table=table)
        assert experiment.table(name, format) in (tmp_path / file).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("report.pdf", {}, "suffix must be one of"),
        ("missing/report.md", {}, "existing folder"),
        ("report.md", {"table": "mean"}, "Did you mean 'means'"),
        ("report.html", {"table": "means"}, "table must be None"),
        ("report.md", {"alpha": 5}, "alpha"),
        ("store.csv", {}, "overwrite the database"),
    ],
)
def test_bad_requests_write_nothing(invent, tmp_path, file, options, message):
    with closing(sqlite3.connect(tmp_path / "store.csv")) as connection:
        connection.execute("CREATE TABLE runs (a)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=message):
        invent(TABLE).report(tmp_path / file, **options)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
