"""Any text as LaTeX that pdflatex sets without a package, and the width that it will take.

Widths are in points, for Computer Modern at 8 pt, and are never too small.
"""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from skmeta.experiments.report._table import printable

# Sets a character where the document can (XeLaTeX, or a package for its script), and otherwise
# its code. The inner definition stands in for LaTeX's two errors about a character that it lacks.
FALLBACK = r"\skmetachar"
FALLBACK_DEFINITION = r"""\providecommand{\skmetachar}[2]{{%
  \def\TextSymbolUnavailable##1{{\fontsize{5}{5}\selectfont[#2]}}%
  \expandafter\let\csname UTFviii@undefined@err\endcsname\TextSymbolUnavailable#1}}"""

# From the font's metrics (cmr8.tfm), each group rounded up to its widest member.
_WIDTHS = {
    character: width
    for characters, width in {
        "!',.:;[]`il|": 2.4,
        " -fj": 2.9,
        "()Irst": 3.4,
        "cez_": 3.8,
        '"$*/0123456789?\\^ago{}~': 4.3,
        "JSbdhknpquvxy†‡": 4.8,
        "EFLPZ": 5.8,
        "&+<=>@ABCDGHKNOQRTUVXYw±−": 6.7,  # noqa: RUF001
    }.items()
    for character in characters
}
_WIDEST = 8.8  # W, which no Greek letter or symbol below exceeds.
_SMALL_BRACKET, _SMALL_DIGIT, _SMALL_LETTER = 2.1, 3.5, 5.2  # At 5 pt, for a character's code.

_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*`"},  # After \\, these would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "\N{EN DASH}": r"\textendash{}",
    "\N{EM DASH}": r"\textemdash{}",
    "\N{LEFT SINGLE QUOTATION MARK}": r"\textquoteleft{}",
    "\N{RIGHT SINGLE QUOTATION MARK}": r"\textquoteright{}",
}
# Characters that exist only in mathematics. Capitals that look Latin have no command.
_MATHEMATICS = r"""
    α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta ι\iota
    κ\kappa λ\lambda μ\mu ν\nu ξ\xi οo π\pi ϖ\varpi ρ\rho ϱ\varrho σ\sigma ς\varsigma τ\tau
    υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega
    Α\mathrm{A} Β\mathrm{B} Γ\Gamma Δ\Delta Ε\mathrm{E} Ζ\mathrm{Z} Η\mathrm{H} Θ\Theta Ι\mathrm{I}
    Κ\mathrm{K} Λ\Lambda Μ\mathrm{M} Ν\mathrm{N} Ξ\Xi Ο\mathrm{O} Π\Pi Ρ\mathrm{P} Σ\Sigma
    Τ\mathrm{T} Υ\Upsilon Φ\Phi Χ\mathrm{X} Ψ\Psi Ω\Omega
    −- ±\pm ∓\mp ×\times ÷\div ·\cdot ∗\ast ≤\leq ≥\geq ≠\neq ≈\approx ∼\sim ≡\equiv ∈\in ∞\infty
    ∂\partial ∇\nabla √\surd ∑\Sigma ∏\Pi ∆\Delta ℓ\ell °^\circ ′' †\dagger ‡\ddagger
    →\rightarrow ←\leftarrow ↔\leftrightarrow ↑\uparrow ↓\downarrow
"""  # noqa: RUF001
_SYMBOLS = {entry[0]: entry[1:] for entry in _MATHEMATICS.split()}
# Combining accents, as commands for text and for mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030c": ("v", "check"),
}
_CHARACTER = re.compile(f".[{''.join(_ACCENTS)}]?")


class Line(NamedTuple):
    """A line of LaTeX, and the width that it takes."""

    source: str
    width: float


def typeset(text: str) -> Line:
    """``text`` on one line."""
    line = joined(*map(_glyph, _CHARACTER.findall(printable(text))))
    # TeX would join two hyphens into a dash.
    return Line(re.sub("-(?=-)", "-{}", line.source), line.width)


def joined(*parts: Line) -> Line:
    """The parts side by side."""
    return Line("".join(part.source for part in parts), sum(part.width for part in parts))


def wrap(text: str, width: float, max_lines: int, breaks: str = " ,:;/_-") -> list[Line]:
    """``text`` in lines of at most ``width``, broken after one of ``breaks`` if possible."""
    lines, room = [""], width
    for word in re.findall(f"[^{breaks}]*[{breaks}]+|[^{breaks}]+", printable(text)):
        parts = [word] if typeset(word.rstrip()).width <= width else _CHARACTER.findall(word)
        for part in parts:
            if lines[-1] and typeset(part.rstrip()).width > room:
                if len(lines) == max_lines:
                    return [typeset(line.strip()) for line in [*lines[:-1], "..."]]
                lines.append("")
                room = width
            lines[-1] += part
            room -= typeset(part).width
    return [typeset(line.strip()) for line in lines]


@cache
def _glyph(character: str) -> Line:
    """One character, which may be followed by a combining accent."""
    if character in _SYMBOLS:
        return Line(f"${_SYMBOLS[character]}$", _WIDTHS.get(character, _WIDEST))
    if character.isascii() or character in _ESCAPES:
        width = _WIDTHS.get(character, _WIDEST)
        return Line(_ESCAPES.get(character, character), width + _kern(character))

    decomposed = unicodedata.normalize("NFD", character)
    base, accent = decomposed[0], decomposed[1:]
    if accent in _ACCENTS:
        text_accent, math_accent = _ACCENTS[accent]
        if base in _SYMBOLS:
            return Line(rf"$\{math_accent}{{{_SYMBOLS[base]}}}$", _WIDEST)
        if base.isascii() and base.isalpha():
            return Line(rf"\{text_accent}{{{base}}}", _glyph(base).width)

    # Such as the micro sign for mu, a ligature for its letters, or a raised digit.
    plain = unicodedata.normalize("NFKC", character)
    if plain != character and FALLBACK not in (line := typeset(plain)).source:
        kind = unicodedata.decomposition(character[0])
        if kind.startswith("<super>"):
            return Line(rf"\textsuperscript{{{line.source}}}", line.width + 1)
        if kind.startswith("<sub>"):
            return Line(rf"\textsubscript{{{line.source}}}", line.width + 1)
        return line

    if len(character) > 1:
        return joined(*map(_glyph, character))
    code = f"{ord(character):04X}"
    width = 2 * _SMALL_BRACKET + sum(_SMALL_DIGIT if c.isdigit() else _SMALL_LETTER for c in code)
    if accent:  # LaTeX may lack only the accent, and then sets the letter too.
        width += _WIDEST
    return Line(f"{FALLBACK}{{{character}}}{{{code}}}", width)


def _kern(character: str) -> float:
    """The most that the font adds after a character, depending on the next one."""
    if character in "f'":
        return 1.0
    return 0.25 if character in "abgopI" else 0.0
