"""Splitting a line into cells, and reading numbers and clock times from them."""

import csv
import math
import re
import unicodedata
from datetime import UTC, datetime

_COMMENTS = ("#", "%", "//")
_MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
_MISSING |= {"inf", "-inf", "+inf", "infinity", "-infinity", "#num!", "#div/0!", "#value!", "#ref!"}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+{decimals}")
    for mark, separators, decimals in (
        (".", ",' ’\xa0\u202f", r"(?:\.[0-9]*)?"),
        (",", ".' ’\xa0\u202f", r"(?:,[0-9]*)?"),
        ("", "' ’\xa0\u202f", r"(?:[.,][0-9]*)?"),
    )
}
_CLOCK = re.compile(
    # A date that is not ISO's is passed over, since day and month cannot be told apart.
    r"\[?(?:(?P<date>\d{4}-\d\d-\d\d[T ])|\d+[./]\d+[./]\d+ )?"
    r"(?P<minus>-)?(?:(?P<h>\d{1,4}):)?(?P<m>\d{1,4}):"
    r"(?P<s>\d\d?(?:[.,]\d+)?)(?P<zone>Z|[-+]\d\d:?\d\d)?(?: \d\d/\d\d/\d{4})?\]?",
    re.ASCII,
)
# Seconds since 1970 would leave a float too few digits for a time step.
_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)


def split(line: str, delimiter: str) -> list[str]:
    """The cells without their quotes. A space as the delimiter is any run of white space."""
    if not line.isascii() and delimiter != " ":
        line = unicodedata.normalize("NFKC", line)  # full-width digits and brackets
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    return [cell.strip().strip("'").strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that pad the end of a row."""
    return cells[: max((n + 1 for n, cell in enumerate(cells) if cell), default=0)]


def is_comment(line: str) -> bool:
    text = line.lstrip(' \t"')
    return text.startswith(_COMMENTS) and not is_missing(re.split(r'[\s,;|"]', text)[0])


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def number(cell: str, mark: str = "") -> float | None:
    """The value; NaN if it is missing; None if it is not a number.

    `mark` is the decimal mark, or empty where the file has not shown one.
    """
    if is_missing(cell):
        return math.nan
    cell = cell.replace("−", "-").replace("–", "-")
    if mark == "," and "." in cell and "," not in cell:
        return None  # 1.234 among decimal commas could be either
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+0-9{mark or '.,'}]", "", cell)
    if mark != ".":
        cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def clock(cell: str) -> float | None:
    """The seconds in `0:00.133`, `12:30:05.25` or an ISO date and time."""
    if not (match := _CLOCK.fullmatch(cell.strip().strip("'"))):
        return None
    seconds = 3600 * int(match["h"] or 0) + 60 * int(match["m"])
    if match["date"]:
        try:
            day = datetime.fromisoformat(f"{match['date']}00:00{match['zone'] or 'Z'}")
        except ValueError:
            return None
        seconds += round((day - _EPOCH).total_seconds())
    return (-1 if match["minus"] else 1) * (seconds + float(match["s"].replace(",", ".")))
