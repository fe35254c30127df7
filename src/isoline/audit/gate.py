"""The last word on a run: waivers, the baseline, provenance, and the exit code."""

from collections.abc import Sequence

from msgspec.structs import asdict, replace

from isoline.audit import baseline
from isoline.audit.provenance import provenance
from isoline.audit.results_file import report_id
from isoline.audit.unicode import storable
from isoline.audit.waivers import apply_waivers, trace_requirements
from isoline.compliance.plan import Plan
from isoline.compliance.profiles import MATCH_ID, RECORDING_ID
from isoline.config import CONFIG_NAMES
from isoline.errors import IsolineError
from isoline.record import Record, deciding_rows


def conclude(record: Record, plan: Plan, command: Sequence[str]) -> Record:
    sources = [file.name for each in record.filters if each.item for file in each.item.files]
    sources += CONFIG_NAMES
    try:
        record = replace(record, provenance=provenance(command, plan.root, plan.out, sources))
        record = storable(record)  # so that its names are spelt as a baseline has them
        if record.results:
            record = apply_waivers(record, plan.waivers, plan.narrowed)
            record = trace_requirements(record, plan.requirements, plan.narrowed)
        if record.results and plan.baseline:
            record = baseline.compare(record, plan.baseline, plan.tolerance_percent)
    except IsolineError as error:
        record = replace(record, errors=[*record.errors, str(error)])
    record = storable(replace(record, exit_code=exit_code(record)))
    return replace(record, report_id=report_id(asdict(record)))


def exit_code(record: Record) -> int:
    """1 for a failure that is not waived, 2 for anything short of a verdict, else 0."""
    deciding = [each.verdict for each in record.verdicts if each.deciding]
    rows = deciding_rows(record)
    changes = record.baseline.changes if record.baseline else []
    if any(row.verdict == "fail" and not row.waiver for row in rows):
        return 1
    if any(change.regression for change in changes):
        return 1
    # A recording or a comparison has no limits, but it was asked for and must have been made.
    rows += [row for row in record.results if row.standard in (RECORDING_ID, MATCH_ID)]
    unsettled = any(row.verdict in ("error", "incomplete") for row in rows)
    unjudged = not deciding or "not-applicable" in deciding
    return 2 if record.errors or not record.complete or unsettled or unjudged else 0
