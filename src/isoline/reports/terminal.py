"""The record as a compact table on the terminal."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from isoline.core.record import (
    ProfileVerdict,
    Record,
    Result,
    Tested,
    Verdict,
    by_check,
    roll_up,
    worst,
)
from isoline.reports import wording

_STYLES = {"pass": "green", "fail": "bold red", "error": "bold magenta", "incomplete": "yellow"}
_MOST_DETAILED = 3  # with more filters and rates than this, one line for each profile
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NARROWEST_TABLE = 70  # columns

_Row = tuple[Text, list[str], Text]  # a name; its result, limit and margin; its verdict


def console(stderr: bool = False) -> Console:
    """Prints users' text as it is, and does not squeeze a table into a log."""
    found = Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not found.is_terminal:
        found.width = 200
    return found


def _verdict(verdict: Verdict) -> Text:
    return Text("n/a" if verdict == "not-applicable" else verdict.upper(), _STYLES.get(verdict, ""))


def _plain(text: str) -> str:
    return _CONTROL.sub("\ufffd", text)


def print_record(record: Record, out: Path, has_report: bool, remarks: Sequence[str] = ()) -> None:
    screen = console()
    verdicts = {(v.filter, v.fs_hz, v.standard): v for v in record.verdicts}
    detailed, grouped = len(record.filters) <= _MOST_DETAILED, by_check(record.results)
    for tested in record.filters:
        profiles: dict[str, list[list[Result]]] = {}
        for key, rows in grouped.items():
            if key[:2] == (tested.filter, tested.fs_hz):
                profiles.setdefault(key[2], []).append(rows)
        screen.print(
            _plain(f"{tested.filter} at {tested.fs_hz:g} Hz{_traits(tested)}"), style="bold"
        )
        if not tested.error:
            table: list[_Row] = []
            for standard, checks in profiles.items():
                verdict = verdicts.get((tested.filter, tested.fs_hz, standard))
                table += _profile_rows(standard, verdict, checks, detailed)
            _print_table(screen, table)
        for line in tested.diagnosis:
            screen.print(_plain(f"Likely cause: {line}"))
        screen.print()

    alerts = wording.alerts(record)
    lines = [
        *_notes(record),
        *(
            f"{name}: {each}"
            for name in ("Route", "Deviation", "Caution", "Left out")
            for each in alerts.get(name, [])
        ),
    ]
    for line in dict.fromkeys([*lines, *remarks]):
        screen.print(_plain(line))
    for line in wording.errors(record):
        console(stderr=True).print(_plain(f"error: {line}"))
    style = _STYLES[("pass", "fail", "incomplete")[record.exit_code]]
    written = out / ("report.html" if has_report else "results.json")
    screen.print(Text(wording.outcome(record), style), _plain(f" {written}"))


def _traits(tested: Tested) -> str:
    if tested.error:
        return ": no verdict"
    traits = []
    if tested.linear is not None:
        traits.append("linear" if tested.linear else "not linear")
        traits.append("time-invariant" if tested.time_invariant else "time-varying")
    if tested.delay_s or tested.latency_s:
        delay_s = wording.quantity(tested.delay_s or tested.latency_s, "s")
        traits.append(f"delay {delay_s}" + (" (measured)" if tested.delay_measured else ""))
    return f": {', '.join(traits)}" if traits else ""


def _print_table(screen: Console, rows: list[_Row]) -> None:
    if screen.width < _NARROWEST_TABLE:
        for name, cells, verdict in rows:
            screen.print(Text.assemble(name, " ", verdict))
            if cells:
                screen.print("    " + ", ".join(cell for cell in cells if cell != "–"))
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in ("check", "result", "limit", "margin", "verdict"):
        table.add_column(header, justify="left" if header == "check" else "right", overflow="fold")
    for name, cells, verdict in rows:
        table.add_row(name, *(cells or ["", "", ""]), verdict)
    screen.print(table, soft_wrap=False)


def _profile_rows(
    standard: str, verdict: ProfileVerdict | None, checks: list[list[Result]], detailed: bool
) -> Iterator[_Row]:
    title = _plain(standard) + (" (for information)" if verdict and not verdict.deciding else "")
    shown = _verdict(verdict.verdict) if verdict else Text()
    if not detailed:
        row = worst(row for rows in checks for row in rows)
        yield Text(f"{title}: {_plain(row.check)}"), _cells(row), shown
        return
    yield Text(title, "bold"), [], shown
    sanity = [rows for rows in checks if rows[0].clause == "sanity"]
    sane = roll_up(row.verdict for rows in sanity for row in rows) == "pass"
    for rows in checks:
        if not (sane and rows in sanity):
            row = worst(rows)
            waived = Text(", waived" if row.waiver else "")
            yield Text(f"  {_plain(row.check)}"), _cells(row), _verdict(row.verdict) + waived
    if sane:
        yield Text("  sanity checks"), [], _verdict("pass")


def _cells(row: Result) -> list[str]:
    return [wording.figure(row), wording.limit(row), wording.margin(row)]


def _notes(record: Record) -> list[str]:
    deciding = {(v.filter, v.fs_hz, v.standard) for v in record.verdicts if v.deciding}
    broken = {(each.filter, each.fs_hz) for each in record.filters if each.error}
    notes = [
        f"{each.name}: {note}" for each in record.supplied if each.leads for note in each.notes
    ]
    notes += [f"{e.filter}: {note}" for e in record.filters if e.item for note in e.item.notes]
    for key, rows in by_check(record.results).items():
        row = worst(rows)
        undecided = row.verdict == "incomplete" and key[:3] in deciding and key[:2] not in broken
        if undecided or row.reason == "guard-dependent" or row.measurement == "match.difference":
            about = f", {row.check}" if row.value is not None else ""
            notes.append(f"{row.filter}{about}: {row.note}")
    notes += [f"Waiver of {each}" for each in wording.waivers(record)]
    return notes + [f"Against the baseline, {each}" for each in wording.regressions(record)]
