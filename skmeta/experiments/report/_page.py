"""The HTML page. It has no script, and loads nothing."""

import base64
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from skmeta.experiments._comparison import complete_problems
from skmeta.experiments._ecdf import TARGETS, ecdf_frame
from skmeta.experiments._feasibility import count_penalised
from skmeta.experiments._results import Results, counted, error_line
from skmeta.experiments.report._figures import Figures
from skmeta.experiments.report._formats import as_html, escape_html
from skmeta.experiments.report._table import Column, Table
from skmeta.experiments.report._tables import Tables

_HEAD = """<!doctype html>
<html lang=en>
<meta charset=utf-8>
<meta name=viewport content="width=device-width, initial-scale=1">
<title>Experiment report</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1180px; margin: 0 auto; padding: 1rem 1.5rem 4rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d0d7de }
h3 { margin: 2rem 0 0 }
a { color: #0b5cad; text-decoration: none }
nav { display: flex; flex-wrap: wrap; gap: 0 1rem }
.note { color: #57606a; font-size: 13px; margin: .4rem 0; max-width: 62em }
.alert { background: #fff4e0; border-left: 4px solid #d9822b; padding: .5rem .8rem }
.scroll { overflow-x: auto; margin-top: .5rem }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; overflow-wrap: normal }
th { border-bottom: 1px solid #57606a; vertical-align: bottom }
td { white-space: nowrap; vertical-align: top }
tbody tr:nth-child(even) { background: #f4f6f8 }
.text { text-align: left }
td.text { white-space: normal; overflow-wrap: break-word; max-width: 48em }
.means table { font-size: clamp(10px, 1.1vw, 13px); line-height: 1.3 }
.means th, .means td { padding: .25rem .4em }
.means th:not(.text) { overflow-wrap: anywhere; width: 8.5em }
.means td:first-child { overflow-wrap: anywhere; min-width: 8em }
.means i { display: inline-block; width: 1.1em; font-style: normal }
.means span { color: #57606a }
.means b { font-weight: normal; background: #ffe9a8; box-shadow: 0 0 0 1px #ffe9a8 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(290px, 1fr)); gap: .5rem }
img { max-width: 100% }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.2rem; margin: .3rem 0; font-size: 13px }
.legend i { display: inline-block; width: 1.6em; margin-right: .4em; vertical-align: middle }
summary { cursor: pointer; color: #0b5cad; font-size: 13px; margin-top: .4rem }
section { break-inside: avoid }
</style>
<h1>Experiment report</h1>"""
# More would make the table of means scroll sideways on a laptop.
_MAX_MEAN_COLUMNS = 8


def render_page(tables: Tables) -> str:
    """The whole report."""
    results = tables.results
    figures = Figures(results)
    parts = [
        _HEAD,
        *_header(results),
        *_ecdf(results, figures),
        *_tests(tables, figures),
        *_means(tables.means()),
        _settings(results),
        *_problems(tables, figures),
        *_failures(results),
    ]
    return "\n".join(parts) + "\n"


def _header(results: Results) -> Iterator[str]:
    outcomes = results.outcomes.values()
    versions = ", ".join(sorted({outcome.version for outcome in outcomes}))
    facts = (
        f"{counted(len(outcomes), 'run')} of {counted(len(results.entrants), 'optimizer')} on "
        f"{counted(len(results.cells), 'problem')}. Seed {results.seed}, skmeta {versions}."
    )
    yield f"<p>{escape_html(facts)}</p>"

    cells = [cell for row in results.cells.values() for cell in row.values()]
    if n := sum(cell.n_failed for cell in cells):
        yield _alert(f"{counted(n, 'run')} <a href=#failures>failed</a>. A failed run ranks last.")
    if n := sum(int((cell.values == math.inf).sum()) for cell in cells):
        yield _alert(f"{counted(n, 'run')} found no feasible point, which counts as inf.")
    if n := sum(map(count_penalised, cells)):
        yield _alert(
            f"{counted(n, 'run')} on CEC2011 ended at an infeasible point. As in the competition, "
            "each counts by its official value, penalty included."
        )
    most = max((cell.n_runs for cell in cells), default=0)
    if len(outcomes) < most * len(results.entrants) * len(results.cells):
        yield _alert(
            "The numbers of runs differ. The tests use the problems that every optimizer ran."
        )


def _ecdf(results: Results, figures: Figures) -> Iterator[str]:
    if not (problems := complete_problems(results)):
        return
    note = (
        f"Each run has {len(TARGETS)} targets: errors from {TARGETS[0]:g} down to {TARGETS[-1]:g}, "
        "five per decade. A line is the fraction of them that an optimizer's runs reached, "
        "averaged over the problems that every optimizer ran. Higher is better."
    )
    if n := sum(results.problems[problem].best_known is None for problem in problems):
        note += (
            f" On {counted(n, 'problem')} with no best known value, errors are measured from the "
            "best value of any run."
        )
    yield "<h2>Targets reached</h2>"
    yield _image("Fraction of targets reached (ECDF)", figures.ecdf(ecdf_frame(results)))
    yield _note(note)


def _tests(tables: Tables, figures: Figures) -> Iterator[str]:
    if tables.can_compare:
        yield _titled(tables.ranks())
        yield _image("Critical difference diagram", figures.critical_difference(tables.comparison))
        yield _note("A bar joins optimizers that do not differ significantly by Nemenyi's test.")
        yield _titled(tables.pairs())


def _means(table: Table) -> Iterator[str]:
    """The grid of means, in as many parts as its optimizers need."""
    keys, optimizers = range(table.n_keys), range(table.n_keys, len(table.columns))
    n_parts = math.ceil(len(optimizers) / _MAX_MEAN_COLUMNS)
    size = math.ceil(len(optimizers) / n_parts)
    yield f"<h2>{table.title}</h2>"
    yield _note(table.note)
    yield "<div class=means>"
    for start in range(0, len(optimizers), size):
        yield as_html(replace(table.select([*keys, *optimizers[start : start + size]]), note=""))
    yield "</div>"


def _settings(results: Results) -> str:
    columns = [Column("optimizer", "Optimizer"), Column("settings", "Settings")]
    rows = [(label, entrant.settings) for label, entrant in results.entrants.items()]
    note = "A setting that is None, or is not shown, is left to the optimizer."
    return _titled(Table("Optimizers", note, columns, rows, 1))


def _problems(tables: Tables, figures: Figures) -> Iterator[str]:
    results, summary = tables.results, tables.summary()
    finals, records = _by_problem(summary), _by_problem(tables.records())
    links = (f"<a href=#p{i}>{escape_html(name)}</a>" for i, name in enumerate(results.cells))
    yield f"<h2>Problems</h2><nav>{' '.join(links)}</nav>"
    yield _note(f"Lines are medians, and bands and boxes span the quartiles. {summary.note}")
    for i, (problem, cells) in enumerate(results.cells.items()):
        case = results.problems[problem]
        facts = f"{counted(case.dim, 'variable')}, {counted(case.max_evals, 'evaluation')}"
        if case.best_known is not None:
            facts += f", best known value {case.best_known:.10g}"
        yield f"<section id=p{i}><h3>{escape_html(problem)}</h3>"
        yield _note(f"{facts}. The figures and tables show {case.measure}s.")
        yield "<div class=legend>"
        for label in cells:
            swatch = f'<i style="border-top: {figures.border(label)}"></i>'
            yield f"<span>{swatch}{escape_html(label)}</span>"
        yield "</div><div class=figures>"
        for title, svg in figures.of_problem(problem).items():
            yield _image(f"{title} on {problem}", svg)
        yield f"</div>{as_html(finals[problem])}"
        if len(case.official_counts) > 1:
            table = as_html(records[problem])
            yield f"<details><summary>At the recording points</summary>{table}</details>"
        yield "</section>"


def _failures(results: Results) -> Iterator[str]:
    counts = Counter(
        (problem, optimizer, error_line(outcome.failure))
        for (problem, optimizer), runs in results.runs.items()
        for outcome in runs.values()
        if outcome.failure is not None
    )
    if counts:
        columns = [Column(name, name.title()) for name in ("problem", "optimizer", "error")]
        rows = [(*failure, n) for failure, n in counts.items()]
        yield "<h2 id=failures>Failures</h2>"
        yield as_html(Table("", "", [*columns, Column("runs", "Runs", "d")], rows, 3))


def _by_problem(table: Table) -> dict[str, Table]:
    """Split a table whose first two columns are the problem and its measure."""
    groups = defaultdict(list)
    for problem, _, *row in table.rows:
        groups[problem].append(row)
    return {
        problem: Table("", "", table.columns[2:], rows, table.n_keys - 2)
        for problem, rows in groups.items()
    }


def _titled(table: Table) -> str:
    return f"<h2>{table.title}</h2>{as_html(table)}"


def _note(text: str) -> str:
    return f"<p class=note>{escape_html(text)}</p>"


def _alert(markup: str) -> str:
    return f"<p class=alert>{markup}</p>"


def _image(about: str, svg: bytes) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<img alt="{escape_html(about)}" src="{source}">'
