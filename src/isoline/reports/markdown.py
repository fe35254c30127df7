"""summary.md: a few lines for a pull request."""

import re

from isoline.core.record import SEVERITY, Record, by_check, worst
from isoline.reports import wording

MAX_LINES = 20
_TITLES = {"Regression": "Worse than the baseline", "Left out": "Left out"}


def text(value: str) -> str:
    """Users' text as plain text: no markup, HTML, mention, link or new line."""
    escaped = re.sub(r"[\\`*_\[\]|~#!$]", r"\\\g<0>", " ".join(value.split()))
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"@|:(?=//)|(?<=www)\.", "\\g<0>\u2060", escaped)


def render_summary(record: Record) -> str:
    lines = [f"### isoline: {wording.outcome(record)}", ""]
    checks = by_check(record.results)
    table = []
    for each in sorted(record.verdicts, key=lambda v: (not v.deciding, SEVERITY.index(v.verdict))):
        key = (each.filter, each.fs_hz, each.standard)
        row = worst(row for check, rows in checks.items() if check[:3] == key for row in rows)
        verdict = (
            f"**{each.verdict.upper()}**" if each.deciding else f"{each.verdict} (for information)"
        )
        found = row.check
        if row.value is not None:
            found += f": {wording.figure(row)}, limit {wording.limit(row)}"
        cells = [text(each.filter), f"{each.fs_hz:g} Hz", text(each.standard), verdict, text(found)]
        table.append("| " + " | ".join([*cells, wording.margin(row)]) + " |")
    if table:
        lines += ["| Filter | Rate | Profile | Verdict | Worst check | Margin |", "|---" * 6 + "|"]
        lines += [*table[:MAX_LINES], "", *_more(table)]

    alerts = wording.alerts(record)
    for name, items in alerts.items():
        title = _TITLES.get(name, name + "s")
        lines += [f"**{title}**", "", *(f"- {text(item)}" for item in items[:MAX_LINES]), ""]
        lines += _more(items)
    if record.baseline and "Regression" not in alerts and record.exit_code != 2:
        lines += ["No deciding check is missing or worse than the baseline allows.", ""]
    lines.append(
        f"Report {record.report_id}. Evidence about a filter, not certification of a device."
    )
    return "\n".join(lines) + "\n"


def _more(items: list[str]) -> list[str]:
    return [f"{len(items) - MAX_LINES} more are in the report.", ""] if items[MAX_LINES:] else []
