"""What the CMSIS-DSP calls and instances in C source say of the arrays that they are given."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from isoline.core.errors import InputError
from isoline.forms.coefficients.cexpr import Evaluator, Macro
from isoline.forms.coefficients.contents import Block, Contents

_ROUTINE = r"\barm_(biquad_cas\w{1,30}|fir\w{0,20})"
_TYPE = r"_(f32|f64|q7|q15|q31)"
_INIT = re.compile(rf"{_ROUTINE}_init{_TYPE}\s*+\(([^;{{}}]{{1,400}})\)\s*;")
_INSTANCE = re.compile(
    rf"{_ROUTINE}_ins(?:t|tance)?{_TYPE}\s++\w++\s*+=\s*+\{{([^;{{}}]{{1,400}})\}}"
)
_ARITHMETIC = {"f32": "float32", "f64": "float64"}
_HELIUM = (
    "The file uses CMSIS-DSP's Helium biquads, which compute four outputs at once from derived "
    "coefficients. Plain direct form I was run, and rounds differently: test the firmware too."
)


@dataclass(frozen=True)
class _Use:
    routine: str
    kind: str
    count: str  # these three are C expressions
    coefficients: str
    post_shift: str


def apply_calls(
    code: str, macros: dict[str, Macro], evaluator: Evaluator, contents: Contents
) -> None:
    """Take the form, the arithmetic and postShift from the call that hands an array to CMSIS."""
    shifts = {evaluator.integer(name) for name in macros if re.search("(?i)post_?shift", name)}
    shifts |= {evaluator.integer(value) for value in re.findall(r"\bpostShift *=([^=;,}]+);", code)}
    for block in contents.blocks.values():
        block.post_shift = next(iter(shifts)) if len(shifts) == 1 else None
    seen: dict[str, object] = {}
    fast = "_fast" if re.search(r"\barm_\w{1,30}_fast_q", code) else ""
    for use in _uses(code):
        routine, kind = use.routine, use.kind
        for name in contents.blocks.keys() & re.findall(r"\w+", use.coefficients):
            block = contents.blocks[name]
            _describe(block, use, evaluator)
            way = (block.form, kind, block.count, block.post_shift, block.structure)
            if seen.setdefault(name, way) != way:
                raise InputError(f"Its CMSIS calls use {name} in different ways. Keep one of them.")
            if routine.startswith("fir_") or "32x64" in routine or (fast and kind[0] == "q"):
                del contents.blocks[name]
                contents.unreadable[name] = (
                    f"it is for arm_{routine}{fast}_{kind}, which isoline does not imitate. "
                    "Test the C function that calls it, as FILE.c:function"
                )
    for name in seen.keys() & contents.blocks.keys():
        _take_rows(name, code, evaluator, contents)


def _uses(code: str) -> Iterator[_Use]:
    for routine, kind, text in _INIT.findall(code):
        _, count, coefficients, _, shift = (text.split(",") + [""] * 4)[:5]
        yield _Use(routine, kind, count, coefficients, shift)
    for routine, kind, text in _INSTANCE.findall(code):
        order = ["numTaps" if routine.startswith("fir") else "numStages", "pState", "pCoeffs"]
        order += ["postShift"]
        members, at = dict.fromkeys(order, ""), 0
        for member in text.split(","):
            if named := re.match(r"\s*\.(\w+)\s*=(.*)", member, re.DOTALL):
                member = named[2]
                at = order.index(named[1]) if named[1] in order else len(order)
            if at < len(order) and member.strip():
                members[order[at]] = member
            at += 1
        count, _, coefficients, shift = members.values()
        # The structures of the routines that are refused have their members in other orders.
        yield _Use(routine, kind, count, text if "fir_" in routine else coefficients, shift)


def _describe(block: Block, use: _Use, evaluator: Evaluator) -> None:
    block.form = "cmsis-fir" if use.routine == "fir" else "cmsis"
    block.arithmetic = _ARITHMETIC.get(use.kind, use.kind)
    block.count = evaluator.integer(use.count)
    block.structure = "II transposed" if "df2T" in use.routine else "I"
    if block.form == "cmsis" and use.kind[0] == "q" and use.post_shift:
        block.post_shift = evaluator.integer(use.post_shift)
    if "_mve" in use.routine:
        block.cautions = (_HELIUM,)


def _take_rows(name: str, code: str, evaluator: Evaluator, contents: Contents) -> None:
    """A matrix that is handed over as `name[mode]` holds alternatives, not a cascade."""
    block = contents.blocks[name]
    if block.values.ndim < 2:
        return
    pattern = rf"\b{name}\s*\[([^\]]*)\]"
    indices = [found for use in _uses(code) for found in re.findall(pattern, use.coefficients)]
    rows = {evaluator.integer(index) for index in indices}
    # `&name[0][0]` with more stages than a row holds is the whole matrix, as a cascade.
    each = 1 if block.form == "cmsis-fir" else 6 if block.arithmetic == "q15" else 5
    needed = each * block.count if block.count else block.values.size
    if not rows or (rows == {0} and needed > block.values.shape[1]):
        return
    del contents.blocks[name]
    span = max(1, needed // block.values.shape[1]) if block.count else 1
    known = sorted(row for row in rows if row is not None)
    used = range(0, len(block.values), span) if None in rows else known
    for row in used:
        if not 0 <= row < len(block.values):
            raise InputError(f"Its CMSIS call uses {name}[{row}], which the array does not have.")
        contents.add(
            f"{name}[{row}]", replace(block, values=block.values[row : row + span].ravel())
        )
    if len(used) < len(block.values) // span:
        contents.notes.append(f"The other rows of {name} are not handed to CMSIS-DSP.")
