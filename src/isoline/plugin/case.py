"""One check of one filter at one rate, as a test gets it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pytest

from isoline.core.errors import NonConformityError, NoVerdictError
from isoline.core.record import TROUBLED, Record, roll_up, worst
from isoline.reports import wording


@dataclass(frozen=True)
class Case:
    """The value of the `isoline_check` fixture. Call `verify()`."""

    filter: str
    fs_hz: float
    standard: str
    check: str
    measurement: str
    _run: Callable[[], Record] = field(repr=False)

    @property
    def id(self) -> str:
        return f"{self.filter}-{self.fs_hz:g}Hz-{self.standard}-{self.check}"

    def verify(self) -> None:
        """Run the check and record it. Raises unless it passes, is waived, or does not decide."""
        __tracebackhide__ = True
        record = self._run()
        raise_if_blocked([record])
        if (row := worst(record.results)).waiver:
            pytest.xfail(f"FAIL, waived: {row.waiver}")
        if row.verdict in TROUBLED:
            pytest.xfail(f"{self.standard} is shown for information. {wording.sentence(row)}")


def raise_if_blocked(records: list[Record]) -> None:
    __tracebackhide__ = True
    lines: dict[int, list[str]] = {1: [], 2: []}
    for record in records:
        for blocker in record.blockers[:1]:
            verdict = roll_up(row.verdict for row in record.results if not row.waiver)
            start = {"failure": "", "no-verdict": f"{verdict}: "}
            text = start.get(blocker.kind, "Worse than the baseline. ")
            lines[blocker.exit_code].append(text + wording.blocked(record, blocker))
    if lines[1] or lines[2]:
        error = NonConformityError if lines[1] else NoVerdictError
        raise error("\n".join(dict.fromkeys(lines[1] + lines[2])))


@dataclass(frozen=True)
class Refusal:
    """Stands in for the cases that a faulty config would have given."""

    message: str
    id: str = "config"

    def verify(self) -> None:
        __tracebackhide__ = True
        raise NoVerdictError(self.message)
