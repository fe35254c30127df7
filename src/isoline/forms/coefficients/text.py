"""Numbers as text: columns, CSV, pasted Python or MATLAB arrays, and MATLAB's .fcf."""

import re
from dataclasses import dataclass, field

import numpy as np

from isoline.core.errors import InputError
from isoline.forms.coefficients.contents import (
    EMPTY,
    MAX_VALUES,
    RATE_NAME,
    SHORT,
    Block,
    Contents,
    Table,
    number,
    quoted,
    table,
    too_many,
    uneven_columns,
)
from isoline.forms.coefficients.names import is_known

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | dict.fromkeys("\"'\u201c\u201d\u2018\u2019\u200b")
)
# A spreadsheet's error value starts like a comment, but stands where a coefficient should.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]|#{3,12}$)|(?<!\d)%|//")
_NUMBERS = re.compile(r"[-+.\d\[\]()]")
_LABEL = re.compile(r"([^\W\d][\w .]{0,60})[:=](.*)")
_WRAPPER = re.compile(r"\b(?:np\.|numpy\.)?(?:as)?array(?=\()|dtype=[\w.]+|\bnp\.float64(?=\()")
_MAX_WORDED_LINES = 1000
_MAX_NAMED_COLUMNS = 16
_INDEX_NAMES = {"", "n", "i", "index", "idx", "no", "section", "stage", "delay"}

Line = tuple[int, str]


@dataclass
class _Part:
    """The lines under one label."""

    name: str = ""
    header: str = ""  # the line that may name the columns
    lines: list[Line] = field(default_factory=list)


def read(text: str) -> Contents:
    contents = Contents("text")
    if gap := re.search(r'(?m)^""\n(?="?[-+.\d])', text):  # a spreadsheet's empty cell
        line = text.count("\n", 0, gap.start()) + 1
        raise InputError(f"Line {line}: a value is missing. Fill it in, or remove the line.")
    parts = _split(text.translate(_TYPOGRAPHY), contents)
    decimal_comma = _has_decimal_commas([line for part in parts for line in part.lines])
    if decimal_comma:
        contents.notes.append("The file's commas were read as decimal marks.")
    for part in parts:
        if any("[" in line for _, line in part.lines):
            contents.add(part.name, Block(_bracketed(part.lines)))
        elif part.lines:
            _add_table(part, decimal_comma, contents)
        elif is_known(part.name):
            raise InputError(f"No numbers follow {quoted(part.name)}. Is the file cut short?")
    return contents


def _split(text: str, contents: Contents) -> list[_Part]:
    """Part the labelled blocks from each other, and from comments and titles."""
    if max(map(text.count, "\n,")) > MAX_VALUES:
        raise too_many()
    parts, remarks, started = [_Part()], [], False
    titles: list[str] = []
    for at, whole in enumerate(text.split("\n"), 1):
        if whole.startswith("# name: ") and text.startswith("# Created by Octave"):
            whole = whole[8:] + ":"
        line, *comment = _COMMENT.split(whole, maxsplit=1)
        remarks += comment
        bare = line.strip(" \t,;|")
        if comment and not bare and not parts[-1].lines and _names_columns(comment[0]):
            parts[-1].header = comment[0]  # as numpy.savetxt writes one
        if not bare or re.fullmatch(r"sep=.?|[-=]{3,}|#+|```\w*|import numpy.*", bare):
            continue
        if _starts_numbers(bare) or bare.startswith("dtype="):
            parts[-1].lines.append((at, line))
            started = True
            continue
        if len(parts) + len(titles) > _MAX_WORDED_LINES:
            raise InputError(
                f"Over {_MAX_WORDED_LINES} of its lines are text. Is it the right file?"
            )
        first, *rest = re.split(r"[\s,;|]", bare, maxsplit=1)
        label = _LABEL.fullmatch(bare)
        if re.match(rf"(?:{RATE_NAME})\b", bare, re.IGNORECASE):
            remarks.append(bare)
        elif label and (is_known(label[1]) or _only_numbers(label[2])):
            after = label[2].strip(" \t,;")
            parts.append(_Part(label[1].strip(), lines=[(at, after)] if after else []))
            started = started or is_known(label[1])
            if not is_known(label[1]) and after and "[" not in after and not started:
                remarks.append(bare)  # such as `Order: 2`, which the table below is no part of
                parts.append(_Part())
        elif is_known(first) and (not rest or _starts_numbers(rest[0].lstrip(" \t,;|"))):
            parts.append(_Part(first, lines=[(at, rest[0])] if rest else []))
        elif not (started or _names_columns(parts[-1].header)) and _is_title(bare):
            remarks.append(bare)
            parts[-1].header = line
            titles += [] if _names_columns(line) else [bare]
        else:
            raise _not_a_number(at, bare)
    contents.remarks = "\n".join(remarks)
    if titles:
        contents.notes.append(
            f"{len(titles)} line(s) above the numbers, from {quoted(titles[0])}, were read as text."
        )
    return parts


def _starts_numbers(text: str) -> bool:
    return bool(_NUMBERS.match(text) or _NUMBERS.match(_WRAPPER.sub("", text[:40])))


def _only_numbers(text: str) -> bool:
    cells = re.findall(r"[^\s,;()\[\]]+", _WRAPPER.sub("", text))
    return "[" in text or all(number(cell) is not None for cell in cells)


def _names_columns(line: str) -> bool:
    names = re.findall(r"[^\s,;|]+", line)
    return any(map(is_known, names)) and all(
        is_known(n) or n.lower() in _INDEX_NAMES for n in names
    )


def _is_title(line: str) -> bool:
    """Words, as opposed to a first row that holds a slip of the finger or a missing value."""
    if re.match(r"#|(?:nan|inf|infinity|null|none|n/?a)\b", line, re.IGNORECASE):
        return False
    if re.match(r"[^\s,;]+ (?:-\d|\d+\.\d{3})[\d.]*(?:$|[,;\t])", line):  # as `about 0.125`
        return False
    return _names_columns(line) or bool(re.search(r"[^\W\d_]{2}", line))


def _has_decimal_commas(lines: list[Line]) -> bool:
    rows = [re.findall(r"[^\s;|]+", line) for _, line in lines]
    fields = [cell for row in rows for cell in row]
    commas = [cell for cell in fields if "," in cell]
    if not commas or not all(re.fullmatch(r"[+-]?\d++(,\d++)?([eE][+-]?\d+)?", f) for f in fields):
        return False
    if all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise InputError(
            f"The comma in {quoted(commas[0])} may mark decimals, thousands or a column. "
            "Use a decimal point, no thousands separator, and a space between columns."
        )
    # A lone `1,5` may be two columns; `-0,5`, `1,05` and `0,9996` are not.
    return max(map(len, rows)) > 1 or any(re.search(r"^-0,|,0\d|^0,\d{4}", f) for f in commas)


def _add_table(part: _Part, decimal_comma: bool, contents: Contents) -> None:
    marks = ";|\t" if decimal_comma else ",;|\t"
    body = "\n".join(line for _, line in part.lines)
    # Tabs that indent or align, rather than delimit, are white space.
    if len({line.count("\t") for _, line in part.lines}) > 1 or re.search(r"[,;|]", body):
        marks = marks if decimal_comma and not re.search("[;|]", body) else marks[:-1]
    delimiter = re.compile(f"[{marks}]")
    rows: list[list[complex]] = []
    total = 0
    for at, line in part.lines:
        cells = [word for cell in delimiter.split(line) for word in cell.split() or [""]]
        if (total := total + len(cells)) > MAX_VALUES:
            raise too_many()
        rows.append([_value(at, cell.replace(",", ".")) if cell else EMPTY for cell in cells])
    values = table(rows, EMPTY if delimiter.search(body) else SHORT)
    if values.shape[1] > _MAX_NAMED_COLUMNS:
        contents.add(part.name, Block(np.squeeze(values[:, ~np.isnan(values).all(axis=0)])))
        return
    used = [not np.isnan(column).all() for column in values.T]
    names = [name.strip() for name in re.split(r"[,;|\t]", part.header)]
    names = part.header.split() if len(names) == 1 else names
    names += [""] * (len(used) - len(names))
    named = [(name, values[:, at]) for at, name in enumerate(names[: len(used)]) if used[at]]
    if len(named) > 1 and named[0][0].lower() in _INDEX_NAMES and _counts_rows(named[0]):
        contents.notes.append("The first column counts the rows, and was left out.")
        named = named[1:]
    labels = [name for name, _ in named]
    if _names_columns(part.header) and sum(map(is_known, names)) > len(named):
        raise InputError(f"Its rows do not fill the columns {quoted(part.header.strip())}.")
    if (
        len(named) > 1
        and all(labels)
        and any(map(is_known, labels))
        and not any(names[len(used) :])
    ):
        if np.isinf(values).any():
            raise uneven_columns()
        for name, column in named:
            contents.add(name, Block(column))
    elif named:
        name = part.name or (labels[0] if len(named) == 1 and is_known(labels[0]) else "")
        contents.add(name, Block(np.squeeze(np.column_stack([column for _, column in named]))))


def _counts_rows(named: tuple[str, Table]) -> bool:
    name, column = named
    steps = column - np.arange(len(column))
    return bool((name or len(column) > 2) and steps[0] in (0, 1) and (steps == steps[0]).all())


def _bracketed(lines: list[Line]) -> Table:
    """A Python list, what `print` makes of an array, or a MATLAB matrix."""
    rows: list[list[complex]] = [[]]
    depth = deepest = total = 0
    # Without inner brackets, a line end may be NumPy wrapping a vector or MATLAB ending a row.
    line_lengths = []
    for at, line in lines:
        line = re.sub(
            r"(?<=[\d.]) {0,20}([+-][\d.]+(?:e[+-]?\d+)?j)", r"\1", _WRAPPER.sub("", line)
        )
        before = total
        for token in re.findall(r"[\[\];]|[^\s,;()\[\]]+", line):
            depth += (token == "[") - (token == "]")
            deepest = max(deepest, depth)
            if depth < 0 or depth > 2:
                raise InputError(f"Line {at}: the brackets are not those of a list or a matrix.")
            if token in "[];":
                rows += [[]] if rows[-1] else []
            elif depth == 0:
                raise InputError(f"Line {at}: {quoted(token)} is outside the brackets.")
            elif (total := total + 1) > MAX_VALUES:
                raise too_many()
            else:
                rows[-1].append(_value(at, token))
        line_lengths += [total - before] if total > before else []
    if depth:
        raise InputError(f"The bracket on line {lines[0][0]} is never closed. Is it cut short?")
    values = table([row for row in rows if row])
    if deepest == 1 and len(values) == 1 and set(line_lengths) == {6}:
        values = values.reshape(-1, 6)
    return values if deepest == 2 else np.squeeze(values)


def _value(at: int, cell: str) -> complex:
    # Python prints complex values in brackets; a spreadsheet's (1.5) is negative, so is refused.
    value = number(cell.strip("()") if cell.endswith("j)") else cell.removesuffix("f"))
    if value is None:
        raise _not_a_number(at, cell)
    return value


def _not_a_number(at: int, cell: str) -> InputError:
    if "..." in cell or "\u2026" in cell:
        remedy = "Values may have been left out there: save the array with numpy.savetxt."
    elif re.match(r"-?0[xb]|[\da-f]*[a-f][\da-f]*$", cell, re.IGNORECASE):
        remedy = "Export decimal values: hexadecimal and binary ones need a word length."
    else:
        remedy = "Correct it, or start the line with # if it is a comment."
    return InputError(f"Line {at}: {quoted(cell)} is not a finite number. {remedy}")
