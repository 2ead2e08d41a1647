"""A circuit as a combinational Verilog-2001 module."""

import json
import math
import re
from collections import defaultdict
from fractions import Fraction

from skmeta._validation import check_int
from skmeta.estimators.circuit._data import CircuitData, feature_name, features_with_missing
from skmeta.estimators.circuit._rules import Condition, comparators, named_categories, or_gates
from skmeta.estimators.circuit._text import decimal, threshold_text

# Bits for the whole seconds of a date or duration: over 17,000 years either way.
_SECONDS_BITS = 40
_UNITS = {"date": ", in seconds since 1970 UTC", "duration": ", in seconds"}


def to_verilog(circuit: CircuitData, module: str, width: int, fraction_bits: int) -> str:
    """See `Circuit.to_verilog`."""
    if not (isinstance(module, str) and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", module)):
        raise ValueError(f"module must be letters, digits and _, like 'circuit'; got {module!r}.")
    width = check_int("width", width, 2, 4096)
    fraction_bits = check_int("fraction_bits", fraction_bits, 0, 4096)
    widths: dict[int, int] = defaultdict(lambda: width)
    widths |= dict.fromkeys(circuit.temporal_features, max(width, fraction_bits + _SECONDS_BITS))
    lines = [
        f"// Inputs are signed fixed point: the feature times 2^{fraction_bits}.",
        "// Exactly one bit of y is set:",
        *(f"//   y[{k}] is {_quoted(label)}" for k, label in enumerate(circuit.classes)),
        f"module \\{module} (",  # Escaped, so that it may be a keyword too.
        *_inputs(circuit, widths),
        f"    output wire [{len(circuit.classes) - 1}:0] y",
        ");",
        *_comparators(circuit, widths, fraction_bits),
        *_gates(circuit),
    ]
    return "\n".join([*lines, "endmodule", ""])


def _inputs(circuit: CircuitData, widths: dict[int, int]) -> list[str]:
    tests, categories, lines = comparators(circuit.rules), named_categories(circuit.rules), []
    numbers = {test.feature for test in tests if test.operator == ">="}
    with_missing = features_with_missing(circuit)
    for feature in sorted({test.feature for test in tests}):
        name = _quoted(feature_name(circuit, feature))
        if feature in numbers:
            top = widths[feature] - 1
            unit = _UNITS.get(circuit.temporal_features.get(feature, ""), "")
            lines.append(f"    input wire signed [{top}:0] x{feature},  // is {name}{unit}")
        elif feature in categories:
            n_bits = max(1, len(categories[feature]).bit_length())
            lines.append(f"    input wire [{n_bits - 1}:0] x{feature},  // is {name}, as a code:")
            lines += [f"        // {k} is {_quoted(v)}" for k, v in enumerate(categories[feature])]
            lines.append(f"        // {len(categories[feature])} or more is any other level")
        if feature in with_missing:
            lines.append(f"    input wire x{feature}_missing,  // whether {name} is missing")
    return lines


def _comparators(circuit: CircuitData, widths: dict[int, int], fraction_bits: int) -> list[str]:
    categories, lines = named_categories(circuit.rules), []
    for k, test in enumerate(comparators(circuit.rules)):
        feature, operator, value = test
        if operator == ">=":
            constant = _constant(
                feature_name(circuit, feature), value, widths[feature], fraction_bits
            )
            lines.append(
                f"    wire c{k} = x{feature} >= {constant};  // {threshold_text(circuit, test)}"
            )
        elif operator == "in":
            equals = [f"(x{feature} == {categories[feature].index(each)})" for each in value]
            lines.append(f"    wire c{k} = {_any(equals)};")
        else:
            lines.append(f"    wire c{k} = x{feature}_missing;")
    return lines


def _gates(circuit: CircuitData) -> list[str]:
    compared, with_missing, lines = comparators(circuit.rules), features_with_missing(circuit), []

    def literal(test: Condition) -> str:
        wire = f"{'~' if test.is_negated else ''}c{compared.index(test.comparator)}"
        if test.feature in with_missing and test.threshold is not None:
            return f"{wire} & ~x{test.feature}_missing"
        return wire

    terms: list[list[str]] = [[] for _ in circuit.classes]
    none_earlier: list[str] = []
    for k, (label, dendrites) in enumerate(or_gates(circuit.rules)):
        products = [f"({' & '.join(map(literal, conditions))})" for conditions in dendrites]
        lines.append(f"    wire any{k} = {_any(products)};")
        terms[label].append(" & ".join([f"any{k}", *none_earlier]))
        none_earlier.append(f"~any{k}")
    terms[circuit.default].append(" & ".join(none_earlier) or "1'b1")
    return lines + [f"    assign y[{k}] = {_any(ways)};" for k, ways in enumerate(terms)]


def _any(terms: list[str]) -> str:
    return " | ".join(terms) or "1'b0"


def _constant(name: str, threshold: float, width: int, fraction_bits: int) -> str:
    """The least fixed-point input that reaches the threshold."""
    steps = Fraction(threshold) * 2**fraction_bits
    least = math.ceil(steps)
    where = f"The threshold {decimal(threshold)} of {name!r}"
    if abs(least) >= 2 ** (width - 1):
        raise ValueError(f"{where} needs width={abs(least).bit_length() + 1} or more; got {width}.")
    # Half a step is what parts the two values of a boolean.
    if 0 < abs(steps) < 0.5:
        raise ValueError(f"{where} is lost with fraction_bits={fraction_bits}; use more.")
    return f"{'-' * (least < 0)}{width}'sd{abs(least)}"


def _quoted(name: object) -> str:
    """A name as one line of ASCII, which cannot end the comment that holds it."""
    return json.dumps(str(name))
