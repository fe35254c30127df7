"""One filter at one rate, opened and ready to be checked."""

from dataclasses import dataclass, field

import msgspec
from msgspec.structs import replace

from isoline.adapters import open_subject
from isoline.compliance import real_input
from isoline.compliance.bench import Bench
from isoline.compliance.describe import abilities, declared_deviations, describe
from isoline.compliance.judge import Judge, bare_row
from isoline.compliance.measurements.recording import RECORDING_KEY
from isoline.compliance.plan import Target
from isoline.compliance.profiles import RECORDING_ID
from isoline.compliance.tape import Tape
from isoline.errors import IsolineError
from isoline.record import Check, Compared, Panel, Profile, Result, Tested

AGAINST_KEY = "against/"


@dataclass
class Findings:
    """All that is known of one target. Findings from several processes merge."""

    tested: Tested
    results: list[Result] = field(default_factory=list)
    plots: dict[str, list[Panel]] = field(default_factory=dict)
    tape: Tape = field(default_factory=Tape)

    def update(self, other: "Findings") -> None:
        again = {(row.standard, row.check) for row in other.results}
        self.results = [row for row in self.results if (row.standard, row.check) not in again]
        self.results += other.results
        self.plots.update(other.plots)
        self.tape.update(other.tape)


def untested(target: Target) -> Tested:
    entry = target.entry
    return Tested(
        filter=entry.spec.name,
        fs_hz=target.fs_hz,
        target=entry.spec.target,
        settings=entry.settings,
        deviations=declared_deviations(entry.settings),
        error=target.error,
    )


class Trial:
    """Never raises for a fault of the filter: that becomes its rows. The caller closes it."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._tested = untested(target)
        self._benches: list[Bench] = []
        self._judge: Judge | None = None
        self._against_error = ""
        self._handed_over: set[str] = set()
        try:
            self._open()
        except IsolineError as error:
            self._tested = replace(self._tested, error=str(error))
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        target, entry = self.target, self.target.entry
        if target.error:
            return
        bench = Bench(open_subject(entry.spec, target.fs_hz), entry.settings)
        self._benches.append(bench)
        real_input.load_calibration(bench, target.calibration)
        if entry.against:
            try:
                other = open_subject(entry.against, target.fs_hz)
            except IsolineError as error:
                self._against_error = f"The form compared against: {error}"
            else:
                bench.reference = Bench(other)
                self._benches.append(bench.reference)
                compared = Compared(entry.against.name, other.item, abilities(other))
                self._tested = replace(self._tested, against=compared)
        self._judge = Judge(entry.spec.name, bench)
        # Through its types, so that 2 is 2.0 here just as after a trip between processes.
        described = describe(self._tested, self._judge)
        self._tested = msgspec.convert(msgspec.to_builtins(described), Tested)

    def rows(self, profile: Profile, check: Check) -> list[Result]:
        if self._judge is None:
            return [bare_row(*self.target.key, profile, check, "error", self._tested.error)]
        if self._against_error and check.measurement == "match.difference":
            return [bare_row(*self.target.key, profile, check, "error", self._against_error)]
        bench = self._judge.bench
        if profile.id == RECORDING_ID and not bench.tape.names(RECORDING_KEY):
            real_input.run_recordings(bench, self.target.entry.spec, self.target.recordings)
        return self._judge.rows(profile, check)

    def findings(self, results: list[Result]) -> Findings:
        """These rows with their plots, and the responses taken since the last call."""
        tape = Tape()
        for bench, prefix in zip(self._benches, ("", AGAINST_KEY), strict=False):
            new = [key for key in bench.tape.names() if prefix + key not in self._handed_over]
            self._handed_over.update(prefix + key for key in new)
            tape.update(bench.tape.part(new), prefix)
        keys = {self._tested.plot, *(row.plot for row in results)} - {""}
        plots = {key: self._judge.plots[key] for key in keys} if self._judge else {}
        return Findings(self._tested, results, plots, tape)

    def close(self) -> None:
        for bench in self._benches:
            bench.subject.close()
