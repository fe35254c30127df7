"""One run: open the filter, give the rows of its checks, and say what was found out about it."""

import copy
from dataclasses import dataclass, field

import msgspec
import numpy as np
from msgspec.structs import replace

from isoline.bench.bench import Bench
from isoline.bench.survey import survey
from isoline.bench.tape import Tape
from isoline.core.errors import IsolineError, Reason
from isoline.core.model import FilterSpec
from isoline.core.record import TROUBLED, Check, Compared, Panel, Result, Settings, Tested
from isoline.engine import recordings
from isoline.engine.explanations import Commentary
from isoline.engine.plan import Run, Section
from isoline.forms import open_subject
from isoline.measure import guard
from isoline.measure.measurements.recording import RECORDING_KEY
from isoline.measure.response_plot import response_panels
from isoline.standards.decision import bare_row, judge
from isoline.standards.needs import stimuli_for

AGAINST_KEY = "against/"
_ON_BEATS = (
    "The filter works on heartbeats. Its sanity checks were run on beats, and other stimuli "
    "without any give no verdict."
)


@dataclass
class Findings:
    """All that is known of one run. Findings from several processes merge."""

    tested: Tested
    results: list[Result] = field(default_factory=list)
    plots: dict[str, list[Panel]] = field(default_factory=dict)
    tape: Tape = field(default_factory=Tape)
    commentary: Commentary = field(default_factory=Commentary)

    def update(self, other: "Findings") -> None:
        again = {row.key for row in other.results}
        self.results = [row for row in self.results if row.key not in again] + other.results
        self.commentary.update(other.commentary)
        self.plots.update(other.plots)
        self.tape.update(other.tape)


def untested(run: Run) -> Tested:
    settings = run.planned.settings
    return Tested(
        filter=run.key.filter,
        fs_hz=run.fs_hz,
        target=run.planned.spec.target,
        settings=settings,
        deviations=_declared_deviations(settings),
        error=run.error,
    )


class Examiner:
    """Never raises for a fault of the filter: that becomes its rows. The caller closes it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._tested = untested(run)
        self._benches: dict[str, Bench] = {}  # by the prefix of their entries on the run's tape
        self._described = False
        self._commentary = Commentary()
        self._reason: Reason = "bad-input"
        self._against_error = ""
        self._handed_over: set[str] = set()
        try:
            if not run.error:
                self._open()
        except IsolineError as error:
            self._tested, self._reason = replace(self._tested, error=str(error)), error.reason
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        planned = self.run.planned
        bench = self._bench("", planned.spec, planned.settings)
        recordings.load_calibration(bench, self.run.calibration)
        if planned.against:
            try:
                other = bench.reference = self._bench(AGAINST_KEY, planned.against)
            except IsolineError as error:
                self._against_error = f"The form compared against: {error}"
            else:
                compared = Compared(planned.against.name, other.subject.item, other.can)
                self._tested = replace(self._tested, against=compared)

    def _bench(self, prefix: str, spec: FilterSpec, settings: Settings | None = None) -> Bench:
        self._benches[prefix] = Bench(open_subject(spec, self.run.fs_hz, stimuli_for), settings)
        return self._benches[prefix]

    def rows(self, section: Section, check: Check) -> list[Result]:
        key, bench = self.run.key, self._benches.get("")
        error = self._against_error if check.measurement == "match.difference" else ""
        if bench is None or error:
            note = error or self._tested.error
            return [bare_row(key, section.profile, check, "error", note, self._reason)]
        if check.measurement.startswith("record.") and not bench.tape.names(RECORDING_KEY):
            recordings.run_recordings(bench, self.run.planned.spec, self.run.recordings)
        rows = [replace(row, filter=key.filter) for row in judge(bench, section.profile, check)]
        if section.role == "deciding" and any(row.verdict in TROUBLED for row in rows):
            self._commentary.explain(bench, section.profile, check, rows)
        return rows

    def findings(self, results: list[Result]) -> Findings:
        """These rows with their plots, and the responses taken since the last call."""
        plots = {}
        if bench := self._benches.get(""):
            if not self._described:
                self._tested, self._described = _described(self._tested, bench), True
            keys = {self._tested.plot, *(row.plot for row in results)} - {""}
            plots = {key: bench.plots[key] for key in keys}
        tape = Tape()
        for prefix, each in self._benches.items():
            new = [key for key in each.tape.names() if prefix + key not in self._handed_over]
            self._handed_over.update(prefix + key for key in new)
            tape.update(each.tape.part(new), prefix)
        # Through its types, so that 2 is 2.0 here just as after a trip between processes.
        tested = msgspec.convert(msgspec.to_builtins(self._tested), Tested)
        return Findings(tested, results, plots, tape, copy.deepcopy(self._commentary))

    def close(self) -> None:
        for bench in self._benches.values():
            bench.subject.close()


def _declared_deviations(settings: Settings) -> list[str]:
    found = []
    if settings.guard_fixed and settings.guard_ms != guard.LEAST_MS:
        found.append(
            f"The guard beside the pulse is fixed at {settings.guard_ms:g} ms, instead of "
            "following the bandwidth."
        )
    if settings.soak_minutes < Settings().soak_minutes:
        found.append(f"The soak lasts {settings.soak_minutes} minutes instead of an hour.")
    if settings.dc_coupled:
        found.append("Declared DC-coupled: nothing shows that the filter removes an offset.")
    if settings.monitoring_only:
        found.append("Declared monitoring-only: IEC 60601-2-27's pulse test is left out.")
    return found


def _described(tested: Tested, bench: Bench) -> Tested:
    """What the bench found out about the filter, apart from any limit."""
    subject = bench.subject
    tested = replace(
        tested,
        item=subject.item,
        abilities=bench.can,
        latency_s=subject.latency_s,
        macs_per_sample=subject.macs_per_sample,
    )
    try:
        tested = replace(
            tested,
            delay_s=bench.delay_samples / bench.fs_hz,
            delay_measured=subject.delay_s is None,
            notes=_delay_notes(bench),
        )
    except IsolineError as error:
        return replace(tested, error=str(error))
    try:
        with np.errstate(all="ignore"):
            tested = replace(tested, lsb_uv=bench.lsb_uv)
            tested = replace(tested, noise_uv=round(bench.noise_uv, 3))
            if bench.on_beats:
                return replace(tested, notes=[*tested.notes, _ON_BEATS])
            tested = replace(
                tested, guard_ms=guard.guard_ms(bench), bandwidth_hz=guard.bandwidth_hz(bench)
            )
            if bench.can.any_input:
                found = survey(bench)
                tested = replace(tested, linear=found.linear, time_invariant=found.time_invariant)
            return replace(tested, plot=bench.keep(response_panels(bench)))
    except IsolineError as error:
        return replace(tested, notes=[*tested.notes, f"No frequency response: {error}"])


def _delay_notes(bench: Bench) -> list[str]:
    lag, height, _ = bench.found_pulse
    if height and abs(lag - bench.delay_samples) > 0.005 * bench.fs_hz + 1:
        return [
            f"The declared delay is {bench.delay_samples / bench.fs_hz:.3f} s, but the pulse comes "
            f"out after {lag / bench.fs_hz:.3f} s. Misalignment reads as a large offset."
        ]
    return []
