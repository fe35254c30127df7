"""Checking an audit folder: its hashes, and every figure against the raw responses."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

import msgspec

from isoline.audit import folder
from isoline.audit.gate import exit_code
from isoline.audit.raw_file import read_tapes
from isoline.audit.results_file import MAX_BYTES, read_record, report_id
from isoline.compliance.assemble import NOT_RUN, profile_verdict
from isoline.compliance.bench import Bench
from isoline.compliance.judge import Judge
from isoline.compliance.measurements import METHOD_VERSION
from isoline.compliance.tape import Tape
from isoline.compliance.trial import AGAINST_KEY
from isoline.errors import InputError, NewerFileError, NotMeasuredError
from isoline.model import Item, SourceFile, Subject
from isoline.record import Abilities, Record, Result, Tested, by_check
from isoline.recordings.decode import read_text
from isoline.reports import wording


@dataclass
class Verification:
    files: int = 0
    figures: int = 0
    record: Record | None = None
    faults: list[str] = field(default_factory=list)
    uncovered: list[str] = field(default_factory=list)  # in the folder, but not of this run


def verify(directory: Path) -> Verification:
    if not any((directory / name).is_file() for name in (folder.HASHES, folder.RESULTS)):
        raise InputError(
            f"{directory} is not an audit folder: it has neither {folder.HASHES} nor "
            f"{folder.RESULTS}. Name the folder that `isoline check` wrote."
        )
    found = Verification()
    _check_hashes(directory, found)
    if not all((directory / name).is_file() for name in (folder.RESULTS, folder.RAW)):
        return found
    try:
        found.record = record = read_record(directory / folder.RESULTS)
        tapes = read_tapes(directory / folder.RAW)
    except NewerFileError:
        raise
    except InputError as error:
        found.faults.append(str(error))
        return found
    content = msgspec.json.decode(read_text(directory / folder.RESULTS, MAX_BYTES))
    if report_id(content) != record.report_id:
        found.faults.append(f"{folder.RESULTS} no longer matches its report id {record.report_id}.")
    if record.results and record.provenance.method_version != METHOD_VERSION and not found.faults:
        raise InputError(
            f"The hashes hold, but the figures follow method {record.provenance.method_version} "
            f"and this isoline has method {METHOD_VERSION}. Recompute them with isoline "
            f"{record.provenance.versions.get('isoline', '')}."
        )
    _check_figures(record, tapes, found)
    found.faults += _wrong_verdicts(record)
    return found


def _check_hashes(directory: Path, found: Verification) -> None:
    listed = {}
    if (directory / folder.HASHES).is_file():
        for line in read_text(directory / folder.HASHES, 1_000_000).splitlines():
            if entry := re.fullmatch(r"([0-9a-f]{64}) [ *]([\w.-]+)", line.strip()):
                listed[entry[2]] = entry[1]
            elif line.strip():
                found.faults.append(f"{folder.HASHES} was changed: a line is no hash of a file.")
    else:
        found.faults.append(f"{folder.HASHES} is missing.")
    ours = dict.fromkeys([*listed, *folder.ALWAYS, folder.REPORT, folder.PDF])
    present = {path.name for path in directory.iterdir() if not path.name.startswith(".")}
    found.uncovered = sorted(present - {*ours, folder.HASHES})
    for name in ours:
        path = directory / name
        if not path.is_file():
            found.faults += [f"{name} is missing."] if name in (*listed, *folder.ALWAYS) else []
        elif name not in listed:
            found.faults += [f"{name} is not in {folder.HASHES}."] if listed else []
        elif SourceFile.of(path).sha256 != listed[name]:
            found.faults.append(f"{name} was changed.")
        else:
            found.files += 1
    if (directory / folder.HASHES).is_file() and not listed:
        found.faults.append(f"{folder.HASHES} was changed: it lists no file.")


def _check_figures(
    record: Record, tapes: dict[tuple[str, float], Tape], found: Verification
) -> None:
    judges = {
        (each.filter, each.fs_hz): _replay(each, tapes.get((each.filter, each.fs_hz), Tape()))
        for each in record.filters
    }
    checks = {(p.id, check.id): (p, check) for p in record.profiles for check in p.checks}
    for (name, fs_hz, standard, check_id), stated in by_check(record.results).items():
        if all(row.value is None and row.verdict == "error" for row in stated):
            continue
        if [(row.verdict, row.note) for row in stated] == [("incomplete", NOT_RUN)]:
            continue
        where, judge = f"{name} at {fs_hz:g} Hz, {standard} {check_id}", judges.get((name, fs_hz))
        if judge is None or (standard, check_id) not in checks:
            found.faults.append(f"{where}: there is no raw data or no check behind this row.")
            continue
        profile, check = checks[standard, check_id]
        if check.measurement == "match.difference":  # each filter has its own limit for this
            check = msgspec.structs.replace(check, high=stated[0].high)
        again = judge.rows(profile, check)
        if [row.case for row in again] != [row.case for row in stated]:
            found.faults.append(f"{where}: the raw data gives other cases than are stated.")
            continue
        for old, new in zip(stated, again, strict=True):
            if _same(old, new):
                found.figures += old.value is not None
            else:
                found.faults.append(
                    f"{where} {old.case}: stated as {_claim(old)}, but the raw data gives "
                    f"{_claim(new)}."
                )


def _claim(row: Result) -> str:
    judged = f"limit {wording.limit(row)}, margin {wording.margin(row)}, {row.verdict}"
    return f"{wording.figure(row)} ({judged})"


def _same(old: Result, new: Result) -> bool:
    def close(one: float | None, other: float | None, share: float, least: float = 1e-6) -> bool:
        if one is None or other is None:
            return one is other
        return math.isclose(one, other, rel_tol=share, abs_tol=least)

    figures = [(getattr(old, name), getattr(new, name)) for name in ("value", "low", "high")]
    # A margin is a difference, so its rounding is that of the figure or the limit.
    size = max(abs(each or 0.0) for each in (old.value, old.low, old.high))
    return (
        old.verdict == new.verdict
        and all(close(*pair, 1e-5) for pair in figures)
        and close(old.uncertainty, new.uncertainty, 0.02)
        and close(old.margin, new.margin, 1e-4, 1e-4 * size)
        and close(old.margin_percent, new.margin_percent, 1e-3, 0.05)
    )


def _wrong_verdicts(record: Record) -> Iterator[str]:
    checks = {profile.id: [check.id for check in profile.checks] for profile in record.profiles}
    for each in record.verdicts:
        key = (each.filter, each.fs_hz, each.standard)
        rows = [row for row in record.results if (row.filter, row.fs_hz, row.standard) == key]
        where = f"{each.filter} at {each.fs_hz:g} Hz, {each.standard}"
        if absent := set(checks.get(each.standard, ["any"])) - {row.check for row in rows}:
            yield f"{where}: there is no row for {', '.join(sorted(absent))}."
        if profile_verdict(rows) != each.verdict:
            yield f"{where}: stated as {each.verdict}, but its rows give {profile_verdict(rows)}."
    if (code := exit_code(record)) != record.exit_code:
        yield f"The exit code is stated as {record.exit_code}, but the rows give {code}."


def _replay(tested: Tested, tape: Tape) -> Judge | None:
    if tested.abilities is None:
        return None
    bench = Bench(_silent(tested.fs_hz, tested.abilities), tested.settings, tape)
    if tested.against:
        other = tape.part(tape.names(AGAINST_KEY), AGAINST_KEY)
        bench.reference = Bench(_silent(tested.fs_hz, tested.against.abilities), tape=other)
    return Judge(tested.filter, bench, draws=False)


def _silent(fs_hz: float, able: Abilities) -> Subject:
    """A filter that declares what the tested one did, and can only be read from the tape."""

    def absent(*_: object) -> NoReturn:
        raise NotMeasuredError("The response is not in the raw data.")

    return Subject(
        fs_hz=fs_hz,
        item=Item("raw data"),
        run=absent,
        run_blocks=absent if able.blocks else None,
        run_after_reset=absent if able.reset else None,
        recorded=absent if able.capture else None,
        recorded_fs_hz=able.recorded_fs_hz,
        delay_s=able.delay_s,
        lsb_uv=able.lsb_uv,
        range_mv=able.range_mv,
        needs_beats=able.needs_beats,
        max_repeats=able.max_repeats,
    )
