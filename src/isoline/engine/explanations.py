"""What a reader must be told beyond the rows: why two results differ, and what to do next."""

import msgspec

from isoline.bench.bench import Bench
from isoline.core.record import TROUBLED, Check, Profile, Result, roll_up
from isoline.measure.diagnosis import diagnose
from isoline.standards.routes import advice, routes_of, would_pass

_DESIGNED_RATES_HZ = (125, 2000)
_OFFLINE_DELAY_S = 1.5

_PULSE_NOT_TRAIN = (
    "It fails one pulse and passes a train of the same pulses, and both are true. One pulse has "
    "energy at every frequency down to 0 Hz, and what the filter removes of it reappears as a dip "
    "around the pulse. A steady 80 bpm train has energy only at 0 Hz and at multiples of 1.33 Hz: "
    "the dips of neighbouring pulses add up to a flat line. The standards' profiles use one pulse, "
    "as for a lone large beat; Hargittai 2008 used the train."
)
_TRAIN_NOT_PULSE = (
    "It passes one pulse and fails a train of the same pulses, and both are true. After one pulse "
    "the filter recovers slowly enough. On an 80 bpm train it must make up for every pulse before "
    "the next one comes, so the slopes of many pulses add up. The standards' profiles use one "
    "pulse; Hargittai 2008 used the train."
)


class Commentary(msgspec.Struct):
    """What is said of the checks that keep a run from passing. Each key is `profile/check`."""

    causes: dict[str, list[str]] = {}
    next_steps: dict[str, list[str]] = {}
    remarks: dict[str, str] = {}  # by profile

    def explain(self, bench: Bench, profile: Profile, check: Check, rows: list[Result]) -> None:
        key, failed = f"{profile.id}/{check.id}", any(row.verdict == "fail" for row in rows)
        if any(
            row.verdict == "error" or row.value is not None
            for row in rows
            if row.verdict in TROUBLED
        ):
            self.causes[key] = diagnose(bench, check, failed)
        if failed and check.measurement.startswith("impulse."):
            self.next_steps[key] = _design_advice(bench, profile)
        if check.replaced_with and not bench.settings.route and profile.id not in self.remarks:
            passing = [each for each in routes_of(profile) if would_pass(bench, profile, each)]
            self.remarks[profile.id] = advice(passing)

    def update(self, other: "Commentary") -> None:
        for name in self.__struct_fields__:
            getattr(self, name).update(getattr(other, name))

    def diagnosis(self, keys: list[str]) -> list[str]:
        """In the order of the checks, whichever process made each, and then what to do next."""
        causes, steps = (
            [sentence for key in keys for sentence in said.get(key, [])]
            for said in (self.causes, self.next_steps)
        )
        return [*dict.fromkeys(causes), *steps[:1]]


def explanations(rows: list[Result]) -> list[str]:
    pulse, train = (
        roll_up(row.verdict for row in rows if row.measurement.startswith(prefix))
        for prefix in ("impulse.", "train.")
    )
    notes = {("fail", "pass"): [_PULSE_NOT_TRAIN], ("pass", "fail"): [_TRAIN_NOT_PULSE]}
    return notes.get((pulse, train), [])


def _design_advice(bench: Bench, profile: Profile) -> list[str]:
    """The command that designs a passing filter for this rate and this filter's delay."""
    subject, (lowest_hz, highest_hz) = bench.subject, _DESIGNED_RATES_HZ
    fs_hz = subject.recorded_fs_hz or bench.fs_hz
    if not lowest_hz <= fs_hz <= highest_hz:
        return []
    delay_s = max(subject.latency_s or 0.0, bench.delay_samples / bench.fs_hz)
    if delay_s < 0.05 and bench.looks_ahead:
        delay_s = _OFFLINE_DELAY_S
    standard = "" if profile.user_supplied else f" --standard {profile.id}"
    return [
        "To get a filter that passes, as C: isoline design "
        f"--fs {fs_hz:g} --max-delay {round(delay_s, 2):g}{standard} --out design"
    ]
