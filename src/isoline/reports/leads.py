"""Leads that agree, reported once."""

from collections.abc import Sequence
from typing import NamedTuple

from isoline.core.record import Result, worst
from isoline.reports import figures


class Agreed(NamedTuple):
    row: Result
    leads: str  # empty for a filter of one lead


def agreeing(rows: Sequence[Result]) -> list[Agreed]:
    """The rows of one check, with those that read the same on several leads as one."""
    every = list(dict.fromkeys(row.lead for row in rows if row.lead))
    if not every:
        return [Agreed(row, "") for row in rows]
    alike: dict[object, list[Result]] = {}
    for row in rows:
        shown = figures.number(row.value, 3)
        alike.setdefault((row.case, row.corner, row.verdict, row.note, shown), []).append(row)
    return [Agreed(worst(each), named(each, every)) for each in alike.values()]


def named(rows: Sequence[Result], every: Sequence[str]) -> str:
    own = list(dict.fromkeys(row.lead for row in rows if row.lead))
    others = [lead for lead in every if lead not in own]
    if len(own) < 2:
        return "".join(f"lead {lead}" for lead in own)
    if not others:
        return "both leads" if len(own) == 2 else f"all {len(own)} leads"
    if 3 * len(others) < len(own):
        return f"every lead but {', '.join(others)}"
    return f"leads {', '.join(own)}"


def singled_out(rows: Sequence[Result]) -> str:
    """The leads that keep a check from passing, unless that is all of them."""
    verdict = worst(rows).verdict
    every = list(dict.fromkeys(row.lead for row in rows if row.lead))
    own = [row for row in rows if row.verdict == verdict]
    return named(own, every) if len({row.lead for row in own}) < len(every) else ""
