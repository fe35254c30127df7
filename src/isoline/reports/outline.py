"""A record arranged as the report reads: filters, their profiles, checks and evidence."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from msgspec.structs import replace

from isoline.core.record import Change, Profile, Record, Result, Tested, Verdict, by_check, worst


@dataclass
class Exhibit:
    """The plots and cases of a check. Profiles that ask the same thing share one."""

    number: int
    rows: list[Result]
    cited_by: list[tuple[str, "Line"]] = field(default_factory=list)
    drawn: set[str] = field(default_factory=set)  # the plots that no earlier exhibit holds

    @property
    def worst(self) -> Result:
        return worst(self.rows)


@dataclass
class Line:
    """A check: one line of a table, showing the worst of its rows."""

    anchor: str
    rows: list[Result]
    worst: Result
    exhibit: Exhibit | None = None
    change: Change | None = None

    @property
    def notes(self) -> list[str]:
        found = [self.worst.note, *(row.deviation for row in self.rows)]
        found += [row.note for row in self.rows if row.reason == "guard-dependent"]
        return [each for each in dict.fromkeys(found) if each]

    @property
    def waivers(self) -> list[str]:
        return [each for each in dict.fromkeys(row.waiver for row in self.rows) if each]


@dataclass
class Table:
    """A profile on one filter. A recording, or a comparison with no limit, has no verdict."""

    anchor: str
    profile: Profile
    verdict: Verdict | None
    deciding: bool
    lines: list[Line]
    worst: Result
    waived: bool
    sanity: Result | None = None  # the worst of the sanity checks, where they stand apart


@dataclass
class Chapter:
    """One filter at one rate."""

    anchor: str
    tested: Tested
    tables: list[Table] = field(default_factory=list)
    sanity: list[Line] = field(default_factory=list)  # where every profile has the same ones
    exhibits: list[Exhibit] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.tested.filter} at {self.tested.fs_hz:g} Hz"

    @property
    def judged(self) -> dict[str, Table]:
        return {table.profile.id: table for table in self.tables if table.verdict}


@dataclass
class Outline:
    chapters: list[Chapter]
    homes: dict[str, int]  # the exhibit in which each plot is drawn


def outline(record: Record) -> Outline:
    tested = {(each.filter, each.fs_hz): each for each in record.filters}
    checks: dict[tuple[str, float], dict[str, list[Line]]] = {key: {} for key in tested}
    changes = {
        (each.filter, each.fs_hz, each.standard, each.check): each
        for each in (record.baseline.changes if record.baseline else [])
    }
    for number, (key, rows) in enumerate(by_check(record.results).items(), 1):
        line = Line(f"c{number}", rows, worst(rows), change=changes.get(key))
        checks.setdefault(key[:2], {}).setdefault(key[2], []).append(line)

    chapters = []
    for number, ((name, fs_hz), profiles) in enumerate(checks.items(), 1):
        about = tested.get((name, fs_hz)) or Tested(filter=name, fs_hz=fs_hz, target=name)
        chapter = Chapter(f"f{number}", about)
        for index, lines in enumerate(profiles.values(), 1):
            chapter.tables.append(_table(f"f{number}p{index}", lines, record))
        _set_sanity_apart(chapter)
        chapters.append(chapter)
    return Outline(chapters, _gather_exhibits(chapters, record))


def _table(anchor: str, lines: list[Line], record: Record) -> Table:
    row = worst(line.worst for line in lines)
    key = row.filter, row.fs_hz, row.standard
    found = next((v for v in record.verdicts if (v.filter, v.fs_hz, v.standard) == key), None)
    profile = next((each for each in record.profiles if each.id == row.standard), None)
    failed = [each for line in lines for each in line.rows if each.verdict == "fail"]
    return Table(
        anchor,
        profile or Profile(id=row.standard, title="", checks=[]),
        found.verdict if found else None,
        bool(found and found.deciding),
        lines,
        row,
        waived=bool(failed) and all(each.waiver for each in failed),
    )


def _set_sanity_apart(chapter: Chapter) -> None:
    """Every profile has the sanity checks. Where they say the same, they are shown once."""

    def content(lines: list[Line]) -> list[Result]:
        return [replace(row, standard="") for line in lines for row in line.rows]

    for table in chapter.tables:
        lines = [line for line in table.lines if line.worst.clause == "sanity"]
        if lines and (not chapter.sanity or content(lines) == content(chapter.sanity)):
            chapter.sanity = chapter.sanity or lines
            table.sanity = worst(line.worst for line in lines)
            table.lines = [line for line in table.lines if line.worst.clause != "sanity"]


def _gather_exhibits(chapters: list[Chapter], record: Record) -> dict[str, int]:
    homes: dict[str, int] = {}
    numbers = count(1)
    for chapter in chapters:
        alike: dict[object, list[tuple[str, Line]]] = defaultdict(list)
        cited = [(table.profile.id, line) for table in chapter.tables for line in table.lines]
        for name, line in [*cited, *(("", line) for line in chapter.sanity)]:
            plotted = any(row.plot in record.plots for row in line.rows)
            if plotted or (len(line.rows) > 1 and any(r.value is not None for r in line.rows)):
                content = tuple(
                    (r.measurement, r.case, r.value, r.low, r.high, r.verdict, r.note, r.plot)
                    for r in line.rows
                )
                alike[content].append((name, line))
        for lines in alike.values():
            exhibit = Exhibit(next(numbers), lines[0][1].rows, lines)
            exhibit.drawn = {row.plot for row in exhibit.rows if row.plot in record.plots}
            exhibit.drawn -= homes.keys()
            homes.update(dict.fromkeys(exhibit.drawn, exhibit.number))
            for _, line in lines:
                line.exhibit = exhibit
            chapter.exhibits.append(exhibit)
    return homes
