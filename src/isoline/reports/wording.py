"""How figures, limits and verdicts are put into words, the same in every report."""

import math
from typing import Literal

from isoline.core.record import Blocker, Change, Check, Record, Result, Tested, roll_up

FLAGS = {
    "triangle-route": "--route triangle",
    "calibration-route": "--route calibration",
    "whole-device": "--whole-device",
    "mains-off": "--mains-off",
    "leads": "--inputs",
}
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


def guard(tested: Tested) -> str:
    """How long the guard was, and why."""
    applied_ms = tested.guard_ms or tested.settings.guard_ms
    if tested.settings.guard_fixed or tested.guard_ms is None:
        why = "as the user fixed it" if tested.settings.guard_fixed else "the least that is used"
    elif tested.bandwidth_hz:
        why = (
            f"2.5 periods of the upper −3 dB edge at {tested.bandwidth_hz:g} Hz, kept within 20 "
            "to 65 ms"
        )
    else:
        why = "the least, since the gain holds up to the top of the band"
    return f"{applied_ms:g} ms on each side of the pulse: {why}"


def badge(verdict: str) -> str:
    return "N/A" if verdict == "not-applicable" else verdict.upper()


def blocked(record: Record, blocker: Blocker) -> str:
    """Why this keeps the exit code from 0, a line for each case."""
    if blocker.kind in ("failure", "no-verdict"):
        rows = [row for row in record.results if row.key == blocker.key and not row.waiver]
        verdict = roll_up(row.verdict for row in rows)
        return "\n".join(dict.fromkeys(sentence(row) for row in rows if row.verdict == verdict))
    if blocker.kind in ("regression", "missing"):
        changes = record.baseline.changes if record.baseline else []
        return regression(next(each for each in changes if each.key == blocker.key))
    if blocker.kind == "nothing-applies":
        return f"{blocker.filter}: nothing in {blocker.standard} applies, so it has no verdict."
    return blocker.message or "The run was cut down or stopped early."


def alerts(record: Record) -> dict[str, list[str]]:
    """What no summary of the run may leave out."""
    cautions = [
        f"{each.filter}: {text}"
        for each in record.filters
        if each.item
        for text in each.item.cautions
    ]
    found = {
        "Error": [each for each in errors(record) if each not in record.left_out],
        "Left out": record.left_out,
        "Route": [f"{v.filter}, {v.standard}: {v.remark}" for v in record.verdicts if v.remark],
        "Regression": regressions(record),
        "Waiver": waivers(record),
        "Deviation": deviations(record),
        "Caution": [*record.notes, *cautions],
    }
    return {name: list(dict.fromkeys(texts)) for name, texts in found.items() if texts}


def verdict(record: Record) -> Literal["pass", "fail", "error", "incomplete"]:
    """One word for the whole run."""
    if record.exit_code == 1 or any(v.verdict == "fail" and v.deciding for v in record.verdicts):
        return "fail"
    return "pass" if record.exit_code == 0 else "error" if _broke(record) else "incomplete"


def _broke(record: Record) -> bool:
    errors = record.errors or any(row.verdict == "error" for row in record.results)
    return bool(errors) and record.complete


def outcome(record: Record) -> str:
    """What the exit code means for this run."""
    if record.exit_code == 0:
        waived = any(each.verdict == "fail" and each.deciding for each in record.verdicts)
        return ("FAIL, WAIVED" if waived else "PASS") + ", PARTIAL RUN" * bool(record.left_out)
    if record.exit_code == 1:
        return "FAIL" if record.complete else "FAIL, INCOMPLETE"
    return "ERROR" if _broke(record) else "INCOMPLETE"


def errors(record: Record) -> list[str]:
    """Faults of the run, then of each filter, named as far as it takes to tell them apart."""
    found = [(each.filter, each.fs_hz, each.error) for each in record.filters if each.error]
    found += [(r.filter, r.fs_hz, r.note) for r in record.results if r.verdict == "error"]
    several_rates = len({each.fs_hz for each in record.filters}) > 1
    own = [each.message for each in record.blockers if each.kind == "error"]
    lines = [*record.errors, *own]
    for name, fs_hz, text in found:
        if several_rates:
            lines.append(f"{name} at {fs_hz:g} Hz: {text}")
        else:
            plain = len(record.filters) == 1 or text.startswith(f"{name}:")
            lines.append(text if plain else f"{name}: {text}")
    return list(dict.fromkeys(lines))


def waivers(record: Record) -> list[str]:
    found = []
    for each in record.waivers:
        rate = f"{each.fs_hz:g} Hz" if each.fs_hz else ""
        scope = filter(None, (each.filter, rate, each.standard, each.check, each.measurement))
        until = f"; expiry {each.expires}" if each.expires else ""
        found.append(f"{', '.join(scope)} ({each.state}{until}): {each.reason}")
    return found


def regressions(record: Record, only_missing: bool = False) -> list[str]:
    """What the baseline fails. A profile's missing checks share a line."""
    found: list[str] = []
    missing: dict[str, list[str]] = {}
    for each in record.baseline.changes if record.baseline else []:
        where = f"{each.filter} at {each.fs_hz:g} Hz, {each.standard}"
        if each.regression and each.kind == "missing":
            missing.setdefault(where, []).append(each.check)
        elif each.regression and not only_missing:
            found.append(f"{where}, {each.check}: {regression(each)}")
    return found + [f"{where}: gone missing: {', '.join(ids)}." for where, ids in missing.items()]


def regression(change: Change) -> str:
    """How a check differs from the baseline."""
    if change.kind == "missing":
        return "The check has gone missing."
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
