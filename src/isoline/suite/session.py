"""The checks of one pytest run: made at collection, run on demand, and written as one record."""

from collections.abc import Generator
from functools import partial

import msgspec
import pytest
from msgspec.structs import replace

from isoline.audit.finish import Measured, finish, measured
from isoline.compliance.measurements import MEASUREMENTS
from isoline.compliance.plan import Plan, Target, targets
from isoline.compliance.profiles import MATCH_ID, RECORDING_ID
from isoline.compliance.trial import Findings, Trial, untested
from isoline.errors import IsolineError, suggest
from isoline.plugin import ABSENT, FIXTURE
from isoline.record import Check, Profile, Record, roll_up
from isoline.reports import wording
from isoline.suite import transport
from isoline.suite.case import Case, Refusal
from isoline.suite.request import Collected, Request

_VERIFIED = pytest.StashKey[bool]()


class Suite:
    """Registered as a plugin by the first test that asks for `isoline_check`."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self._request = Request(config)
        self._trials: dict[tuple[str, float], Trial] = {}
        self._findings: dict[tuple[str, float], Findings] = {}
        self._latest: Findings | None = None
        self._interrupted = False
        self._summary: list[str] = []

    def cases_for(self, metafunc: pytest.Metafunc) -> list[Case] | list[Refusal]:
        decorated = getattr(metafunc.function, "isoline_filter", None)
        try:
            plan = self._request.decorated(*decorated) if decorated else self._request.configured()
            wanted, _ = targets(plan), self._request.earlier
        except IsolineError as error:
            return [Refusal(str(error))]
        marker = metafunc.definition.get_closest_marker("isoline")
        topics = tuple(marker.args) if marker and marker.args else ("",)
        for topic in topics:  # a misspelt one would give no tests, and so a green run
            if not any(name.startswith(topic) for name in MEASUREMENTS):
                known = {name.partition(".")[0] for name in MEASUREMENTS}
                return [Refusal(f"No measurement starts with '{topic}'. {suggest(topic, known)}")]
        return [
            Case(
                *target.key,
                profile.id,
                check.id,
                check.measurement,
                profile.id in (*target.deciding, RECORDING_ID, MATCH_ID),
                partial(self._run, target, profile, check),
            )
            for target in wanted
            for profile in target.profiles
            for check in profile.checks
            if check.measurement.startswith(topics)
        ]

    def _run(
        self, target: Target, profile: Profile, check: Check
    ) -> tuple[Findings, Plan, Record | None]:
        if target.key not in self._trials:
            self._trials[target.key] = Trial(target)
        trial = self._trials[target.key]
        # Two filters of one name would otherwise get each other's results.
        if trial.target.entry != target.entry:
            pytest.fail(f"Two filters are named '{target.key[0]}'. Give each its own `name`.")
        self._latest = trial.findings(trial.rows(profile, check))
        return self._latest, self._request.base, self._request.earlier

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        yield
        case = getattr(item, "funcargs", {}).get(FIXTURE)
        if case is not None and not item.stash.get(_VERIFIED, self._latest is not None):
            pytest.fail(f"Nothing was checked. Call {FIXTURE}.verify(), or skip the test.", False)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        findings, self._latest = self._latest, None
        if findings:
            item.stash[_VERIFIED] = True
            rows = findings.results
            text = "\n".join(f"{row.verdict}: {wording.sentence(row)}" for row in rows)
            report.sections.append(("Captured isoline figures", text))
            vars(report)["isoline_verdict"] = roll_up(row.verdict for row in rows)
            if hasattr(self.config, "workerinput"):
                vars(report)["isoline_findings"] = transport.pack(findings)
            else:
                self._merge(findings)
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report: pytest.TestReport) -> tuple[str, str, str] | None:
        """A check with nothing to judge does not block, but neither is it called PASSED."""
        verdict = getattr(report, "isoline_verdict", "")
        if report.passed and verdict in ("info", "not-applicable"):
            return "passed", ".", verdict.upper()
        return None

    def receive(self, data: bytes) -> None:
        self._merge(transport.unpack(data))

    def receive_collected(self, data: bytes) -> None:
        self._request.collected = msgspec.msgpack.decode(data, type=Collected)

    def _merge(self, findings: Findings) -> None:
        key = findings.tested.filter, findings.tested.fs_hz
        self._findings.setdefault(key, Findings(findings.tested)).update(findings)

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        # pytest and xdist raise subclasses to stop early, and such a run has finished.
        self._interrupted = excinfo.type is KeyboardInterrupt

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        for trial in self._trials.values():
            trial.close()
        self._request.collected.absent += self.config.stash.get(ABSENT, [])
        looks_only = ("collectonly", "setuponly", "showfixtures", "show_fixtures_per_test")
        if hasattr(self.config, "workeroutput"):
            collected = msgspec.msgpack.encode(self._request.collected, enc_hook=repr)
            self.config.workeroutput["isoline"] = collected
        elif not (self._interrupted or any(map(self.config.getoption, looks_only))):
            try:
                blocked = self._write()
            except IsolineError as error:
                self._summary, blocked = [f"error: {error}"], True
            if blocked and session.exitstatus == pytest.ExitCode.OK:
                session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def _measure(self) -> Measured:
        plan, absent = self._request.whole(), self._absences()
        if absent and not plan.entries:
            return Record(verdicts=[], results=[], errors=absent, complete=False), {}
        wanted = targets(plan)
        findings = [self._findings.get(each.key) or Findings(untested(each)) for each in wanted]
        record, tapes = measured(plan, wanted, findings)
        complete = record.complete and not absent
        return replace(record, errors=[*record.errors, *absent], complete=complete), tapes

    def _absences(self) -> list[str]:
        names = self._request.collected.absent
        return [
            f"The checks of {name} did not run: it was skipped or did not load." for name in names
        ]

    def _write(self) -> bool:
        """Publish the record. True if it holds a fault that belongs to no single test."""
        plan, command = self._request.best_plan(), ["pytest", *self.config.invocation_params.args]
        record, remarks = finish(plan, command, self._measure)
        faults = [
            *record.errors,
            *(
                f"{each.filter}: nothing in {each.standard} applies, so it has no verdict."
                for each in record.verdicts
                if each.deciding and each.verdict == "not-applicable"
            ),
            *wording.regressions(record, only_missing=True),
        ]
        written = plan.out / ("report.html" if plan.report else "results.json")
        self._summary = [*(f"error: {fault}" for fault in faults), *remarks]
        self._summary.append(f"{wording.outcome(record)}  {written}")
        # What pytest itself left out, it has its own exit code for.
        return bool(set(faults) - set(self._absences()))

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._summary:
            terminalreporter.section("isoline")
            for line in self._summary:
                terminalreporter.write_line(line)
