"""Finding the one filter among a file's arrays."""

import re
from collections.abc import Sequence

import numpy as np

from isoline.core.errors import InputError, suggest
from isoline.forms.coefficients.contents import Block, Contents, quoted
from isoline.forms.coefficients.names import SECTION_COLUMNS, role

Choice = dict[str, str]  # the name of the array in each role


def select(contents: Contents, wanted: Sequence[str]) -> Choice:
    """The arrays to run. Any that might have mattered and are left out go into the notes."""
    _join_section_columns(contents)
    names = [*contents.blocks, *contents.unreadable]
    for name in wanted:
        if name not in names:
            raise InputError(f"It has no array {quoted(name)}. {suggest(name, names[:50])}")
    chosen = _named(wanted, contents) if wanted else _only(_filters(names, contents), contents)
    for name in chosen.values():
        if name in contents.unreadable:
            subject = quoted(name) if name else "Its array"
            raise InputError(f"{subject} cannot be used: {contents.unreadable[name]}.")
    unused = [
        name
        for name, block in contents.blocks.items()
        if name not in chosen.values()
        if block.values.size > 1 or re.search(r"(?i)gain|scale|^[gk]$", name)
    ]
    if unused:
        contents.notes.append(f"Not used from the file: {', '.join(map(quoted, unused[:10]))}.")
    return chosen


def _join_section_columns(contents: Contents) -> None:
    """Columns or keys named b0 ... a2 are one table, in whatever order they come."""
    found = {name.lower(): name for name in contents.blocks if re.fullmatch(r"[abAB]\d", name)}
    if not {"b0", "b1", "a1"} <= found.keys():
        return
    columns = {key: np.ravel(contents.blocks.pop(name).values) for key, name in found.items()}
    orders = ({"b0", "b1", "a1"}, {"b0", "b1", "b2", "a1", "a2"})
    if columns.keys() - {"a0"} not in orders or len(set(map(len, columns.values()))) > 1:
        raise InputError("Its b0, b1, ... are not whole sections. Give b0 b1 b2 a0 a1 a2.")
    zeros = np.zeros(len(columns["b0"]))
    keys = [key for key in SECTION_COLUMNS if key != "a0" or key in columns]
    values = np.column_stack([columns.get(key, zeros) for key in keys])
    contents.add("sos" if "a0" in columns else "coefficients", Block(values))


def _named(wanted: Sequence[str], contents: Contents) -> Choice:
    for choice in _filters([*contents.blocks, *contents.unreadable], contents):
        if set(wanted) in (set(choice.values()), {choice.get("sos")}):
            return choice
    roles = [role(name)[0] for name in wanted]
    if len(wanted) == 1 and roles[0] not in ("a", "gain", "z", "p"):
        return {roles[0] if roles[0] in ("sos", "ba", "zpk", "taps") else "values": wanted[0]}
    if len(wanted) == 2 and roles[0] != "a":
        return dict(zip(("sos", "gain") if roles[0] == "sos" else "ba", wanted, strict=True))
    raise InputError("Give --array once, or twice: the numerator, then the denominator.")


def _filters(names: Sequence[str], contents: Contents) -> list[Choice]:
    """Every set of arrays that could be a filter."""
    groups: dict[str, Choice] = {}
    filters: list[Choice] = []
    unknown: list[Choice] = []
    for name in names:
        found, rest = role(name)
        block = contents.blocks.get(name)
        single = block is not None and block.values.size == 1
        if block is not None and block.structure:  # a CMSIS-DSP call runs it, whatever its name
            filters.append({"values": name})
        elif found in ("b", "a", "z", "p", "gain", "sos") and found not in groups.get(rest, {}):
            groups.setdefault(rest, {})[found] = name
        elif found and (not single or name == "taps"):
            filters.append({found if found in ("ba", "zpk", "taps") else "values": name})
        elif not name or (not single and (block or contents.format == "C source")):
            unknown.append({"values": name})
    whole = False
    for group in groups.values():
        sets = [("sos", "gain") if "gain" in group else ("sos",), ("b", "a"), ("z", "p", "gain")]
        complete = [{key: group[key] for key in keys} for keys in sets if group.keys() >= set(keys)]
        whole = whole or bool(complete)
        filters += complete
        for key in () if complete else group.keys() - {"gain"}:
            block = contents.blocks.get(group[key])
            if block is None or block.values.size > 1:  # not a count, such as num_taps
                filters.append({key: group[key]})
    # Beside a lone numerator, an array with an unknown name may well be its denominator.
    return filters if whole else filters + unknown


def _only(filters: list[Choice], contents: Contents) -> Choice:
    if not filters:
        hint = (
            "To test a C function, name it: FILE.c:function."
            if contents.format == "C source"
            else "Give taps, b and a, or second-order sections."
        )
        raise InputError(f"It holds no coefficients. {hint}")
    if len(filters) > 1:
        flags = [" ".join(f"--array {quoted(name)}" for name in f.values()) for f in filters[:8]]
        raise InputError(
            f"It holds more than one array that may be the filter. Choose: {'; or '.join(flags)}. "
            "For a numerator and its denominator, give --array twice, in that order."
        )
    if filters[0].keys() & {"a", "z", "p"} and len(filters[0]) == 1:
        (name,) = filters[0].values()
        raise InputError(f"{quoted(name)} is only part of a filter. Give b and a, or z, p and k.")
    return filters[0]
