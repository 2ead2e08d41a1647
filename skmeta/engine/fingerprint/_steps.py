"""What a function's bytecode does, apart from how its source is laid out."""

import dis
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import lru_cache
from types import CodeType
from typing import Any

# These come and go with the layout of the source, or with whether an import is in the same cell.
_PADDING = {"EXTENDED_ARG", "NOP", "NOT_TAKEN", "PUSH_NULL"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_EXITS = {"RETURN_CONST", "RETURN_VALUE", "RAISE_VARARGS", "RERAISE"}
_MOVES = {"JUMP", "POP_TOP", "STORE_FAST", "SWAP"}
_OPPOSITES = {"POP_JUMP_IF_FALSE": "POP_JUMP_IF_TRUE", "POP_JUMP_IF_NOT_NONE": "POP_JUMP_IF_NONE"}


def instructions_of(code: CodeType) -> list[dis.Instruction]:
    return [each for each in dis.get_instructions(code) if each.opname not in _PADDING]


@lru_cache(maxsize=1024)
def steps_v2(code: CodeType) -> list[Any]:
    """The steps as skmeta 0.2 described them, which must never change."""
    instructions = instructions_of(code)
    offsets = [each.offset for each in instructions]
    found: list[Any] = [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]]
    for each in instructions:
        argument = _argument(code, each, steps_v2)
        argument = bisect_left(offsets, argument) if each.opcode in _JUMPS else argument
        found.append((each.opname.replace("LOAD_METHOD", "LOAD_ATTR"), repr(argument)))
    return found


@lru_cache(maxsize=1024)
def steps(code: CodeType) -> list[Any]:
    """The control-flow graph, without docstrings, line numbers or the names of local variables.

    The compiler fuses and reorders instructions, threads jumps and copies exits only where the
    line numbers allow. So all that is undone, and steps with the same future are merged.
    """
    labels, successors = _graph(code)
    previous, classes = None, _numbered(labels)
    while classes != previous:
        futures = [(classes[i], *(classes[j] for j in js)) for i, js in enumerate(successors)]
        previous, classes = classes, _numbered(futures)
    order, numbers = [0], {classes[0]: 0}
    for i in order:  # Breadth first, so that the order of the blocks does not count.
        for j in successors[i]:
            if numbers.setdefault(classes[j], len(order)) == len(order):
                order.append(j)
    graph = [(labels[i], [numbers[classes[j]] for j in successors[i]]) for i in order]
    return [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], *graph]


def _graph(code: CodeType) -> tuple[list[Any], list[list[int]]]:
    """Each step with those that may follow it: the next, a jump's target, and a handler."""
    plain: list[tuple[int, str, Any]] = []
    for each in instructions_of(code):
        name = re.sub("_(BORROW|FORWARD|BACKWARD|NO_INTERRUPT|CHECK$)", "", each.opname)
        name, argument = name.replace("LOAD_METHOD", "LOAD_ATTR"), _argument(code, each, steps)
        if len(fused := re.findall("(?:LOAD|STORE)_FAST", name)) == 2:
            plain += zip([each.offset] * 2, fused, divmod(argument, 16), strict=True)
        elif name == "STORE_NAME" and argument in ("__doc__", "__firstlineno__"):
            plain.pop()
        else:
            plain.append((each.offset, name, argument))
    offsets = [offset for offset, _, _ in plain]

    def moves_from(i: int) -> tuple[Any, int]:
        """The net effect of a run of jumps, swaps and stores, and the step after it."""
        stack, stores, passed = list(range(code.co_stacksize)), {}, set()
        while plain[i][1] in _MOVES and i not in passed:
            passed.add(i)
            (_, name, argument), i = plain[i], i + 1
            if name == "JUMP":
                i = bisect_left(offsets, argument)
            elif name == "SWAP":
                stack[0], stack[argument - 1] = stack[argument - 1], stack[0]
            else:
                stores[argument] = stack.pop(0)
        stores.pop(None, None)
        n_popped = code.co_stacksize - len(stack)
        moved = [(k, each) for k, each in enumerate(stack, n_popped) if k != each]
        return (n_popped, moved, sorted(stores.items())), i

    labels, successors = [], []
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    for i, (offset, name, argument) in enumerate(plain):
        while name.endswith("_OR_POP"):  # Python 3.11 joins ``and`` and ``or`` within a line.
            _, other, target = plain[j := bisect_left(offsets, argument)]
            if not (senses := re.findall("IF_(?:TRUE|FALSE)", f"{name} {other}"))[1:]:
                break
            skipped = f"POP_JUMP_{senses[0]}", offsets[j + 1]
            name, argument = (other, target) if senses[0] == senses[1] else skipped
        after = [] if name in _EXITS or name in _MOVES else [i + 1]
        if name not in _MOVES and ("JUMP" in name or dis.opmap.get(name) in _JUMPS):
            after.insert(name not in _OPPOSITES, bisect_left(offsets, argument))
            argument = None
        if name != "LOAD_FAST":  # It may be fused across the edge of a ``try``.
            after += [bisect_left(offsets, h.target) for h in handlers if h.start <= offset < h.end]
        edges = [moves_from(j) for j in after]
        labels.append(repr((_OPPOSITES.get(name, name), argument, [moves for moves, _ in edges])))
        successors.append([j for _, j in edges])
    return labels, successors


def _numbered(keys: Iterable[Any]) -> list[int]:
    numbers: dict[Any, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _argument(code: CodeType, each: dis.Instruction, read: Callable[[CodeType], Any]) -> Any:
    if each.opcode not in dis.hasconst:
        return each.arg if each.opcode in dis.haslocal else each.argval
    value = code.co_consts[each.arg or 0]
    if isinstance(value, frozenset):  # Its order differs between processes.
        return sorted(map(repr, value))
    return read(value) if isinstance(value, CodeType) else value
