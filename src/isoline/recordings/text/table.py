"""Reading a table of text as a recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import Array, ReadOptions
from isoline.recordings.choose import ECG_NAME
from isoline.recordings.source import Blocks, Channel, OpenedRecording, checked_rate, voltage_unit
from isoline.recordings.spool import Progress, Scratch, Spool
from isoline.recordings.text import headings as heading_parser
from isoline.recordings.text import timing
from isoline.recordings.text.cells import clock, is_comment, number, split
from isoline.recordings.text.headings import COUNTER_NAME, SECONDS, TIME_NAME, Headings
from isoline.recordings.text.layout import ONE_COLUMN, Layout, detect
from isoline.recordings.text.rows import Rows, line_blocks

_HEAD_LINES = 20_000
_PREVIEW_ROWS = 2000
_RATE_AGREEMENT = 0.01


@dataclass(frozen=True)
class _Axis:
    """The column that orders the rows."""

    column: int
    unit_s: float | None  # None: it counts samples, or ticks of an unknown size
    wraps: str = ""  # "clock" at midnight, "counter" after its highest value
    note: str = ""


def open_source(path: Path, options: ReadOptions, scratch: Scratch) -> OpenedRecording:
    lines: list[str] = []
    for block, _ in line_blocks(path):
        lines += block[: _HEAD_LINES - len(lines)]
        if len(lines) >= _HEAD_LINES or sum(map(len, lines)) > 1 << 19:
            break
    layout = detect(path, lines)
    headings = heading_parser.parse(path, lines[: layout.start], layout)
    preview = _preview(lines[layout.start :], layout)
    roles = [_role(n, layout, headings, preview) for n in range(len(layout.kinds))]
    if all(roles) and not headings.roles:  # a lead may start flat
        roles = [role.replace("digital", "") for role in roles]
    axis = _axis(layout, headings, preview, roles)
    rows = path.stat().st_size * len(lines) // (sum(map(len, lines)) + len(lines))
    channels = [
        Channel(
            number=n + 1,
            name=headings.names[n] or f"column {n + 1}",
            label=headings.labels[n],
            unit=headings.units[n] or headings.unit,
            fs_hz=headings.fs_hz,
            length=rows,
            span=(0, 2 ** headings.bits[n] - 1) if n in headings.bits else None,
            whole=bool(np.all(preview[n] == np.round(preview[n]))),
            role=role,
        )
        for n, role in enumerate(roles)
    ]
    notes: list[str] = []
    if layout.delimiter == ONE_COLUMN and layout.mark == ",":
        notes.append("The commas are taken as decimal marks in one column.")
    understood = any([*headings.names, *headings.units, headings.unit, headings.fs_hz])
    if not understood and any(line and not is_comment(line) for line in lines[: layout.start]):
        notes.append(f"The samples start at line {layout.start + 1}. What is above was not read.")

    def load(chosen: Sequence[Channel], progress: Progress) -> tuple[float | None, Blocks]:
        columns = [channel.number - 1 for channel in chosen]
        order = [axis.column] if axis and axis.column not in columns else []
        parser = Rows(path, layout, order + columns, bool(order), options.fill_gaps)

        def tables() -> Blocks:
            for block, fraction in line_blocks(path):
                if len(table := parser.parse(block)):
                    yield list(table.T)
                progress(fraction)
            notes.extend(parser.notes())

        if not (axis and order):
            return None, tables()
        stamps, *values = _spooled(tables(), axis, scratch, len(columns))
        fs_hz, blocks = _evened(path, stamps, values, axis, headings.fs_hz, options, notes)
        return fs_hz, _then_close(blocks, [stamps, *values])

    return OpenedRecording([path], channels, load, notes, timed=bool(axis and axis.unit_s))


def _preview(lines: Sequence[str], layout: Layout) -> list[Array]:
    """The first values of each column, leaving out whatever is not one."""
    rows = [split(line, layout.delimiter) for line in lines[:_PREVIEW_ROWS] if not is_comment(line)]
    columns = []
    for n, kind in enumerate(layout.kinds):
        cells = [row[n] for row in rows if n < len(row) and kind != "text"]
        values = [clock(c) if kind == "clock" else number(c, layout.mark) for c in cells]
        columns.append(np.array([v for v in values if v is not None and abs(v) < 1e100]))
    return columns


def _role(n: int, layout: Layout, headings: Headings, preview: Sequence[Array]) -> str:
    kind, name, unit, values = layout.kinds[n], headings.names[n], headings.units[n], preview[n]
    if kind != "number":
        return "text, or empty" if kind == "text" else "the time"
    if n in headings.roles:
        return headings.roles[n]
    if voltage_unit(unit) or layout.kinds.count("text") == len(layout.kinds) - 1:
        return ""
    if ECG_NAME.fullmatch(name) and not TIME_NAME.fullmatch(name):
        return ""
    steps = np.diff(values)
    rising = len(steps) > 0 and np.mean(steps >= 0) > 0.9 and values[-1] != values[0]
    if (TIME_NAME.fullmatch(name) and (rising or len(name) > 1)) or (
        unit.casefold() in SECONDS and rising
    ):
        return "the time"
    counts = len(steps) and (steps.min() >= 0 or values.min() in (0, 1))
    if counts and np.mean(steps == 1) > (0.5 if COUNTER_NAME.fullmatch(name) else 0.85):
        return "a counter"
    if n == 0 and not name and rising and np.mean(steps > 0) > 0.9:
        return "the time"
    if rising and COUNTER_NAME.fullmatch(name):
        return "an index"
    return "digital" if np.isin(values, (0, 1)).all() else ""


def _axis(
    layout: Layout, headings: Headings, preview: Sequence[Array], roles: Sequence[str]
) -> _Axis | None:
    times = [n for n, role in enumerate(roles) if role == "the time" and len(preview[n]) > 1]
    if times:
        # Of several, such as a phone's clock and a sensor's, the finest and steadiest.
        n = min(times, key=lambda n: round(_unsteadiness(preview[n]), 2))
        if layout.kinds[n] == "clock":
            return _Axis(n, 1.0, "clock")
        if unit_s := SECONDS.get(headings.units[n].casefold()):
            return _Axis(n, unit_s)
        steps = np.diff(preview[n])
        step = float(np.median(steps) or np.mean(steps))
        # Of s, ms, µs and ns, only one gives an ECG's rate. Steps of 1 may be a count.
        for name in ("s", "ms", "us", "ns") if step != 1 else ():
            if 0 < step * SECONDS[name] <= 1 / 40:
                note = (
                    f"Column {n + 1} is taken as the time in {name.replace('u', 'µ')}: "
                    "it has no unit, and no other gives the rate of an ECG."
                )
                return _Axis(n, SECONDS[name], note=note)
        return _Axis(n, None)
    return _Axis(roles.index("a counter"), None, "counter") if "a counter" in roles else None


def _unsteadiness(stamps: Array) -> float:
    steps = np.diff(stamps)
    return float(np.std(steps) / np.mean(steps)) if np.mean(steps) > 0 else 1e9


def _spooled(tables: Blocks, axis: _Axis, scratch: Scratch, leads: int) -> list[Spool]:
    """The stamps, unwrapped and from 0, and then each lead."""
    spools = [scratch.spool() for _ in range(1 + leads)]
    last = offset = None
    low, high = math.inf, -math.inf
    for stamps, *values in tables:
        if last is None or offset is None:
            last, offset = stamps[0], -stamps[0]
        steps = np.diff(stamps, prepend=last)
        low, high = min(low, stamps.min()), max(high, stamps.max())
        added = np.zeros(len(steps))
        if axis.wraps == "clock":  # the time of day, or minutes and seconds alone
            for period_s in (3600, 86400):
                added[np.abs(steps + period_s) < 60] = period_s
        elif axis.wraps == "counter" and low in (0, 1):
            added[steps < 0] = high - low + 1
        spools[0].append(stamps + (offset + np.cumsum(added)))
        last, offset = stamps[-1], offset + added.sum()
        for spool, column in zip(spools[1:], values, strict=True):
            spool.append(column)
    return spools


def _evened(
    path: Path,
    stamps: Spool,
    values: Sequence[Spool],
    axis: _Axis,
    stated_hz: float | None,
    options: ReadOptions,
    notes: list[str],
) -> tuple[float, Blocks]:
    if len(stamps) < 2:
        raise InputError(f"{path} has fewer than two rows of samples.")
    found, given_hz = timing.analyse(path, stamps), options.fs_hz
    if axis.unit_s is None:
        fs_hz = stated_hz or given_hz or 0.0
        unit_s = 1 / (fs_hz * found.step)
    else:
        unit_s = axis.unit_s
        checked_rate(1 / (found.step * unit_s), f"The time column of {path}")
        fs_hz = _agreed_hz(path, found, unit_s, stated_hz, given_hz, notes)
        notes += [axis.note] if axis.note else []
    if not options.fill_gaps:
        timing.check_gaps(path, found, unit_s)
    if not found.even:
        notes.append(
            f"The time steps are uneven, up to {found.longest * unit_s * 1000:.4g} ms, so the "
            f"samples were resampled to {fs_hz:.10g} Hz along straight lines."
        )
        return fs_hz, timing.resampled(path, stamps, values, found, 1 / (fs_hz * unit_s))
    if found.stray > 0.01 * found.step:
        notes.append(
            f"The stamps are rounded or jitter, by up to {found.stray * unit_s * 1000:.2g} ms. "
            f"The rows are taken as evenly spaced at {fs_hz:.10g} Hz."
        )
    return fs_hz, timing.spaced(stamps, values, found)


def _agreed_hz(
    path: Path,
    found: timing.Timing,
    unit_s: float,
    stated_hz: float | None,
    given_hz: float | None,
    notes: list[str],
) -> float:
    """The rate, from the user, the preamble and the stamps. Uneven rows can be given any."""
    stamped_hz = found.rate_hz(unit_s)
    fs_hz = given_hz or stated_hz or stamped_hz
    agrees = math.isclose(fs_hz, stamped_hz, rel_tol=_RATE_AGREEMENT)
    if found.even and not agrees and not (given_hz and given_hz == stated_hz):
        claim = "the flag says" if given_hz else "its preamble says"
        remedy = "Leave the flag out" if given_hz else "Give the right one with --record-fs"
        raise InputError(
            f"The time column of {path} gives {stamped_hz:.10g} Hz, but {claim} {fs_hz:.10g} Hz. "
            f"{remedy}, or correct the file."
        )
    for origin, other_hz in (("time column", stamped_hz), ("preamble", stated_hz)):
        if other_hz not in (None, fs_hz) and (found.even or origin == "preamble"):
            notes.append(f"The {origin} gives {other_hz:.10g} Hz; {fs_hz:.10g} Hz is used.")
    return fs_hz


def _then_close(blocks: Blocks, spools: Sequence[Spool]) -> Blocks:
    yield from blocks
    for spool in spools:
        spool.close()
