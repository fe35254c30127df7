"""How figures, limits and verdicts are put into words, the same in every report."""

import math

from isoline.record import Change, Check, Record, Result
from isoline.record import by_check as by_check

_BARE_UNITS = ("ratio", "sign")


def number(value: float | None, digits: int = 4) -> str:
    """Without an exponent, and with no more than four decimals."""
    if value is None:
        return "–"
    if abs(value) >= 1e7:
        return f"{value:.2e}"
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{value:.{min(max(decimals, 0), 4)}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text.replace("-", "−")


def quantity(value: float | None, unit: str, digits: int = 4) -> str:
    bare = value is None or unit in _BARE_UNITS
    return number(value, digits) + ("" if bare else unit if unit == "°" else f" {unit}")


def figure(row: Result) -> str:
    """The value, with its uncertainty where that shows."""
    if row.value is None or (row.uncertainty or 0) < max(0.001, abs(row.value) / 2000):
        return quantity(row.value, row.unit)
    return f"{number(row.value)} ± {quantity(row.uncertainty, row.unit, 2)}"


def limit(row: Result | Check) -> str:
    if row.low is not None and row.high is not None:
        return f"{number(row.low)} to {quantity(row.high, row.unit)}"
    if row.high is not None:
        return f"≤ {quantity(row.high, row.unit)}"
    return "no limit" if row.low is None else f"≥ {quantity(row.low, row.unit)}"


def margin(row: Result) -> str:
    percent = row.margin_percent
    if percent is None:
        return "–"
    return f"{percent:+.{1 if abs(percent) < 100.5 else 0}f} %".replace("-", "−")


def sentence(row: Result) -> str:
    """One line with what was got and what was wanted."""
    case = f" ({row.case})" if row.case else ""
    got = "" if row.value is None else f" got {figure(row)}, wanted {limit(row)}."
    return f"{row.measurement}{case}:{got} {row.note}".strip()


def outcome(record: Record) -> str:
    """What the exit code means for this run."""
    if record.exit_code == 0:
        waived = any(each.verdict == "fail" and each.deciding for each in record.verdicts)
        return "FAIL, WAIVED" if waived else "PASS"
    if record.exit_code == 1:
        return "FAIL" if record.complete else "FAIL, INCOMPLETE"
    errors = record.errors or any(row.verdict == "error" for row in record.results)
    return "ERROR" if errors and record.complete else "INCOMPLETE"


def regression(change: Change) -> str:
    """How a check differs from the baseline."""
    if change.kind in ("missing", "new"):
        return "The check has gone missing." if change.kind == "missing" else "The check is new."
    old, new = (quantity(each, change.unit) for each in (change.old_value, change.new_value))
    text = f"From {old} to {new}" + (f" ({change.case})" if change.case else "")
    if change.old_margin_percent is not None and change.new_margin_percent is not None:
        old, new = (number(x, 3) for x in (change.old_margin_percent, change.new_margin_percent))
        text += f"; margin from {old} to {new} %"
    return text + (f"; {change.cause}." if change.cause else ".")


def deviations(record: Record) -> list[str]:
    """Every departure from the stated limits and method."""
    found = [f"{each.id}: {text}" for each in record.profiles for text in each.deviations]
    found += [f"{each.filter}: {text}" for each in record.filters for text in each.deviations]
    lengthened: dict[str, set[str]] = {}
    for row in record.results:
        if row.deviation:
            lengthened.setdefault(row.filter, set()).add(row.measurement)
    found += [
        f"{name}: rounding or noise forced a longer window for {', '.join(sorted(measurements))}, "
        "which under-reads briefer events."
        for name, measurements in lengthened.items()
    ]
    return list(dict.fromkeys(found))
