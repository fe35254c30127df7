"""How every run ends, through either front door: its output is replaced, whatever went wrong."""

from collections.abc import Callable, Sequence

from isoline.audit.folder import RESULTS, publish
from isoline.audit.gate import conclude
from isoline.audit.raw_file import Tapes
from isoline.compliance.assemble import assemble
from isoline.compliance.plan import Plan, Target
from isoline.compliance.trial import Findings
from isoline.errors import IsolineError
from isoline.record import Record

Measured = tuple[Record, Tapes]


def measured(plan: Plan, targets: Sequence[Target], findings: Sequence[Findings]) -> Measured:
    tapes = {target.key: found.tape for target, found in zip(targets, findings, strict=True)}
    return assemble(plan, targets, findings), tapes


def refused(message: str) -> Measured:
    return Record(verdicts=[], results=[], errors=[message]), {}


def finish(
    plan: Plan, command: Sequence[str], measure: Callable[[], Measured]
) -> tuple[Record, list[str]]:
    """The record as written, and remarks for the user. Raises if nothing could be written."""
    try:
        try:
            record, tapes = measure()
        except IsolineError as error:
            record, tapes = refused(str(error))
        record = conclude(record, plan, command)
        remarks = publish(record, tapes, plan.out, plan.report, plan.pdf)
    except IsolineError:
        raise
    except Exception as error:
        # With no HTML, since drawing it may be what failed.
        record, tapes = refused(f"isoline itself failed: {type(error).__name__}: {error}")
        publish(conclude(record, plan, command), tapes, plan.out, report=False, pdf=False)
        raise
    if plan.baseline and plan.baseline.resolve() == (plan.out / RESULTS).resolve():
        remarks.append(
            f"This run replaced its own baseline, {plan.baseline}, so the next one will not show "
            "the same regression. Keep the baseline outside the output folder."
        )
    return record, remarks
