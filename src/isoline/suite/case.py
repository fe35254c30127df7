"""One check of one filter at one rate, as a test gets it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pytest

from isoline.audit.baseline import change_in
from isoline.audit.waivers import waiver_for
from isoline.compliance.plan import Plan
from isoline.compliance.trial import Findings
from isoline.record import Record, roll_up
from isoline.reports import wording
from isoline.testing import NonConformityError, NoVerdictError


@dataclass(frozen=True)
class Case:
    """The value of the `isoline_check` fixture. Call `verify()`."""

    filter: str
    fs_hz: float
    standard: str
    check: str
    measurement: str
    _gates: bool = field(repr=False)
    _run: Callable[[], tuple[Findings, Plan, Record | None]] = field(repr=False)

    @property
    def id(self) -> str:
        return f"{self.filter}-{self.fs_hz:g}Hz-{self.standard}-{self.check}"

    def verify(self) -> None:
        """Run the check and record it. Raises unless it passes, is waived, or does not decide."""
        __tracebackhide__ = True
        findings, plan, earlier = self._run()
        rows = findings.results
        waivers = [waiver_for(row, plan.waivers) for row in rows]
        open_rows = [row for row, waiver in zip(rows, waivers, strict=True) if not waiver]
        verdict = roll_up(row.verdict for row in open_rows)
        lines = list(dict.fromkeys(wording.sentence(r) for r in open_rows if r.verdict == verdict))
        if verdict in ("fail", "error", "incomplete"):
            if not self._gates:
                pytest.xfail(f"{self.standard} is shown for information. {lines[0]}")
            if verdict == "fail":
                raise NonConformityError("\n".join(lines))
            raise NoVerdictError(f"{verdict}: " + "\n".join(lines))
        if earlier and self._gates:
            change = change_in(rows, findings.tested, earlier, plan.tolerance_percent)
            if change.regression:
                raise NonConformityError(f"Worse than the baseline. {wording.regression(change)}")
        for waiver in filter(None, waivers):
            pytest.xfail(f"FAIL, waived: {waiver.reason}")


@dataclass(frozen=True)
class Refusal:
    """Stands in for the cases that a faulty config would have given."""

    message: str
    id: str = "config"

    def verify(self) -> None:
        __tracebackhide__ = True
        raise NoVerdictError(self.message)
