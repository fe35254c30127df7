"""How a file's table is laid out, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from isoline.core.errors import InputError
from isoline.recordings.source import MAX_CHANNELS
from isoline.recordings.text.cells import clock, is_comment, is_missing, number, split, trimmed

Kind: TypeAlias = Literal["number", "clock", "text"]
ONE_COLUMN = "\x1f"  # a delimiter that no line holds
_SAMPLE_ROWS = 400
_ONE_HEADING = re.compile(r"(?i)[^,]*[(\[_]\w?v[)\]]?|e[ck]g|mv|(?:unit\w?|einheit)\W+\w?v")
_UNITS_IN_CELLS = re.compile(r"\d ?[mµu]?[Vs]\"?[,;\t]|\d[mµu]?V\b")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    mark: str  # the decimal mark, if the first lines show it
    kinds: tuple[Kind, ...]
    start: int  # the index of the first row of samples
    double_spaced: bool


def detect(path: Path, lines: Sequence[str]) -> Layout:
    numeric = [n for n, line in enumerate(lines) if _may_be_row(line)]
    if not numeric:
        raise _no_table(path)
    # A preamble is at the top, so the later lines show the table best.
    later = numeric[len(numeric) // 3 :]
    sample = [lines[n] for n in later[:: 1 + len(later) // _SAMPLE_ROWS]]
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].strip(" "), re.IGNORECASE)
    delimiter = stated[1] if stated and stated[1] != '"' else _delimiter(sample)
    if delimiter == "," and not stated and _commas_are_decimal(lines[: numeric[0]], sample):
        delimiter = ONE_COLUMN
    rows = [trimmed(split(line, delimiter)) for line in sample]
    widths = Counter(map(len, rows))
    width = max(w for w, count in widths.items() if count >= len(rows) / 10 / len(widths))
    if width > MAX_CHANNELS or (len(numeric) == 1 and width > 16):
        raise InputError(f"{path} has {width} values on a line. Save it with one row a sample.")
    kinds = tuple(_kind([row[n] for row in rows if n < len(row)]) for n in range(width))
    if sum(bool(_UNITS_IN_CELLS.search(line)) for line in sample) > len(sample) / 2:
        raise InputError(f"{path} has units in its cells. Move them to the headings: 'II (mV)'.")
    if "number" not in kinds:
        raise _no_table(path)
    start = _first_row(path, lines, delimiter, kinds)
    # A column that is empty in these rows still has its heading.
    above = [line for line in lines[:start] if line.strip() and not is_comment(line)]
    if above and (named := len(trimmed(split(above[-1], delimiter)))) > width:
        padded = all(len(split(line, delimiter)) >= named for line in sample)
        kinds += tuple(_kind([""]) for _ in range(width, named) if padded and width > 1)
    cells = [c for row in rows for c, kind in zip(row, kinds, strict=False) if kind == "number"]
    body = lines[start : numeric[-1] + 1]
    blank = sum(not line.strip() for line in body)
    return Layout(delimiter, _mark(path, cells), kinds, start, blank >= max(2, 0.45 * len(body)))


def _no_table(path: Path) -> InputError:
    return InputError(
        f"{path} has no column of numbers. A recording is WFDB, EDF, BDF, WAV, or text with one "
        "row a sample."
    )


def _may_be_row(line: str) -> bool:
    starts_with_number = re.search(r"""(?:^|[,;|\t ])["'\[ ]*[-+−–]?[.,]?\d""", line)
    return bool(starts_with_number) and not is_comment(line)


def _delimiter(sample: Sequence[str]) -> str:
    def most(delimiter: str) -> bool:
        return sum(len(split(line, delimiter)) > 1 for line in sample) > len(sample) / 2

    for delimiter in ";\t|":
        # In "1,\t2" the tab only pads the cell.
        if most(delimiter) and not all(f",{delimiter}" in line for line in sample):
            aligned = delimiter == "\t" and all(
                re.search(r"^\t|\d +-?\d+\.|\t\t", s) for s in sample
            )
            return " " if aligned and _spaced(sample) else delimiter
    if most(" ") and _spaced(sample):
        return " "
    if most(","):
        return ","
    if most(" ") and not all(_kind([line.strip()]) != "text" for line in sample):
        return " "
    return "," if any('"' in line for line in sample) else ONE_COLUMN


def _spaced(sample: Sequence[str]) -> bool:
    """Whether white space alone parts the lines into numbers."""

    def numbers(line: str) -> bool:
        cells = split(line, " ")
        return not any(_kind([c]) == "text" or "," in (c[:1], c[-1:]) for c in cells)

    return sum(map(numbers, sample)) > len(sample) / 2


def _commas_are_decimal(above: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether rows such as `-12,345` are one column, not two."""
    if not all(re.fullmatch(r"\s*[-+−]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in sample):
        return False
    heading = [line for line in above if line.strip() and not is_comment(line)][-1:]
    return (
        any(re.search(r"-0,|,0\d", line) for line in sample)
        or sum("," not in line for line in sample) > 1
        or bool(heading and _ONE_HEADING.fullmatch(heading[0].strip()))
    )


def _kind(cells: Sequence[str]) -> Kind:
    def kind(cell: str) -> Kind:
        if any(number(cell, mark) is not None for mark in ".,"):
            return "number"
        return "text" if clock(cell) is None else "clock"

    found = Counter(kind(cell) for cell in cells if not is_missing(cell))
    return found.most_common(1)[0][0] if found else "number" if any(cells) else "text"


def _first_row(path: Path, lines: Sequence[str], delimiter: str, kinds: Sequence[Kind]) -> int:
    """The first line that starts like a row. A bad cell after that is an error, not a preamble."""
    columns = [n for n, kind in enumerate(kinds) if kind != "text"]
    first, headed = columns[0], False
    for index, line in enumerate(lines):
        if is_comment(line) or not (cells := trimmed(split(line, delimiter))):
            continue
        if first < len(cells) and _kind(cells[first : first + 1]) == kinds[first]:
            # A lone year or count above a wider table is a title.
            units = all(cell == "-" or _kind([cell]) == "text" for cell in cells) and len(cells) > 1
            if (len(cells) > columns[-1] or headed) and not units:
                return index
        elif (
            headed
            and 1 < len(cells) >= len(kinds)
            and re.fullmatch(r"|.*\d.*", cells[first])
            and all(_kind([cells[n]]) == kinds[n] for n in columns[1:])
            and columns[1:]
        ):
            return index
        headed = len(cells) >= len(kinds)
    raise _no_table(path)


def _mark(path: Path, cells: Sequence[str]) -> str:
    marked = [cell for cell in cells if "." in cell or "," in cell]
    as_point = sum(number(cell, ".") is not None for cell in marked)
    as_comma = sum(number(cell, ",") is not None for cell in marked)
    if as_point != as_comma:
        return "." if as_point > as_comma else ","
    if marked and as_point == len(marked):
        raise InputError(
            f"{path} has numbers such as {marked[0]}, where the comma may mark decimals or "
            "thousands. Save it with decimal points and no thousands separator."
        )
    return ""
