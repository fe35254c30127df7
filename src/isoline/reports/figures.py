"""How figures, limits and margins are written, the same in every report."""

import math

from isoline.core.record import Check, Result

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
