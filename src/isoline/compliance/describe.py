"""What the bench found out about a filter, apart from any limit."""

import numpy as np
from msgspec.structs import replace

from isoline.compliance import evidence
from isoline.compliance.bench import Bench
from isoline.compliance.diagnosis import diagnose
from isoline.compliance.judge import Judge
from isoline.compliance.measurements.tone_reading import capture_gains
from isoline.compliance.survey import survey
from isoline.errors import FilterError, IsolineError
from isoline.model import Array, Subject
from isoline.record import Abilities, Panel, Role, Settings, Tested

_PLOTTED_LINES = 260
_LEAST_GAIN_WITH_PHASE = 0.05


def abilities(subject: Subject) -> Abilities:
    return Abilities(
        delay_s=subject.delay_s,
        lsb_uv=subject.lsb_uv,
        range_mv=subject.range_mv,
        max_repeats=subject.max_repeats,
        needs_beats=subject.needs_beats,
        blocks=subject.run_blocks is not None,
        reset=subject.run_after_reset is not None,
        capture=subject.recorded is not None,
        recorded_fs_hz=subject.recorded_fs_hz,
    )


def declared_deviations(settings: Settings) -> list[str]:
    found = []
    if settings.guard_ms != Settings().guard_ms:
        found.append(
            f"The guard beside the pulse is {settings.guard_ms:g} ms instead of "
            f"{Settings().guard_ms:g} ms."
        )
    if settings.dc_coupled:
        found.append("Declared DC-coupled: nothing shows that the filter removes an offset.")
    if settings.monitoring_only:
        found.append("Declared monitoring-only: IEC 60601-2-27's pulse test is left out.")
    return found


def describe(tested: Tested, judge: Judge) -> Tested:
    bench, subject = judge.bench, judge.bench.subject
    tested = replace(
        tested,
        item=subject.item,
        abilities=abilities(subject),
        latency_s=subject.latency_s,
        macs_per_sample=subject.macs_per_sample,
    )
    if subject.needs_beats:
        note = "The filter works on heartbeats, so stimuli without any give no verdict."
        return replace(tested, delay_s=subject.delay_s, notes=[note])
    try:
        tested = replace(
            tested,
            delay_s=bench.delay_samples / bench.fs_hz,
            delay_measured=subject.delay_s is None,
            notes=_delay_notes(bench),
        )
    except IsolineError as error:
        diagnosis = diagnose(bench) if isinstance(error, FilterError) else []
        return replace(tested, error=str(error), diagnosis=diagnosis)
    try:
        with np.errstate(all="ignore"):
            tested = replace(tested, diagnosis=diagnose(bench), lsb_uv=bench.lsb_uv)
            tested = replace(tested, noise_uv=round(bench.noise_uv, 3))
            if not bench.is_capture:
                found = survey(bench)
                tested = replace(tested, linear=found.linear, time_invariant=found.time_invariant)
            return replace(tested, plot=judge.keep(_response_panels(bench)))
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


def _response_panels(bench: Bench) -> list[Panel]:
    role: Role = "points" if bench.is_capture else "output"
    caveat = ""
    if bench.is_capture:
        gains = capture_gains(bench)
        hz = np.array([each.frequency_hz for each in gains])
        response = np.array(
            [each.value * np.exp(1j * np.radians(each.phase_deg)) for each in gains]
        )
    else:
        found = survey(bench)
        spread = np.geomspace(1, len(found.response), _PLOTTED_LINES).round().astype(int) - 1
        magnitude = np.abs(found.response) + np.where(found.frequencies_hz < 2, 1, 0)
        lines = np.unique([*spread, magnitude.argmin()])  # a narrow notch must show
        hz, response = found.frequencies_hz[lines], found.response[lines]
        caveat = "" if found.linear else ", for one signal only: not linear"
    has_phase = np.abs(response) > _LEAST_GAIN_WITH_PHASE * np.abs(response).max()
    # Doubling the angle hides the half turn where a real response changes sign.
    delay_ms = -1000 * np.gradient(np.unwrap(2 * np.angle(response)) / 2, 2 * np.pi * hz)

    def panel(title: str, y_label: str, values: Array, least_span: float) -> Panel:
        values = np.round(values, 3)
        shown = values[np.isfinite(values)]
        low, high = (float(shown.min()), float(shown.max())) if shown.size else (0.0, 0.0)
        flat = (low - least_span / 2, high + least_span / 2) if high - low < least_span else None
        series = [evidence.line(title.lower(), role, hz, values)]
        return Panel(title + caveat, "frequency (Hz)", y_label, series, x_log=True, y_range=flat)

    return [
        panel("Magnitude", "dB", 20 * np.log10(np.maximum(np.abs(response), 1e-5)), 2),
        panel("Phase", "degrees", np.where(has_phase, np.degrees(np.angle(response)), np.nan), 10),
        panel("Group delay", "ms, after alignment", np.where(has_phase, delay_ms, np.nan), 20),
    ]
