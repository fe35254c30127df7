"""Clock times in a table's cells."""

import re
from datetime import UTC, datetime

_CLOCK = re.compile(
    # A date that is not ISO's is passed over, since day and month cannot be told apart.
    r"\[?(?:(?P<date>\d{4}-\d\d-\d\d[T ])|\d+[./]\d+[./]\d+ )?"
    r"(?P<minus>-)?(?:(?P<h>\d{1,4}):)?(?P<m>\d{1,4}):"
    r"(?P<s>\d\d?(?:[.,]\d+)?)(?P<zone>Z|[-+]\d\d:?\d\d)?(?: \d\d/\d\d/\d{4})?\]?",
    re.ASCII,
)
# Seconds since 1970 would leave a float too few digits for a time step.
_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)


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
