"""From the findings of a run, whole or cut short, to its Record."""

from collections.abc import Iterator, Sequence
from typing import Literal

from msgspec.structs import replace

from isoline.compliance import real_input
from isoline.compliance.judge import bare_row
from isoline.compliance.measurements import MEASUREMENTS
from isoline.compliance.plan import Plan, Source, Target
from isoline.compliance.profiles import MATCH_ID, RECORDING_ID
from isoline.compliance.trial import Findings
from isoline.errors import IsolineError, suggest
from isoline.record import (
    Method,
    Profile,
    ProfileVerdict,
    Record,
    Result,
    StimulusHash,
    Supplied,
    Tested,
    Verdict,
    by_check,
    roll_up,
)

NOT_RUN = "Not run: the run was cut down or stopped early."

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


def assemble(plan: Plan, targets: Sequence[Target], findings: Sequence[Findings]) -> Record:
    """Rows stand in the plan's order, and a check that did not run is `incomplete`."""
    results: list[Result] = []
    verdicts, filters = [], []
    for target, found in zip(targets, findings, strict=True):
        ran = {key[2:]: rows for key, rows in by_check(found.results).items()}
        own: list[Result] = []
        for profile in target.profiles:
            rows = [
                row
                for check in profile.checks
                for row in ran.get((profile.id, check.id))
                or [bare_row(*target.key, profile, check, "incomplete", NOT_RUN)]
            ]
            own += rows
            deciding = profile.id in target.deciding
            if deciding or profile.id not in (RECORDING_ID, MATCH_ID):
                verdict = profile_verdict(rows)
                verdicts.append(ProfileVerdict(*target.key, profile.id, verdict, deciding))
        results += own
        filters.append(_explained(found.tested, own))

    profiles: dict[str, Profile] = {each.id: each for t in targets for each in t.profiles}
    measured = {row.measurement for row in results}
    supplied = [
        *_supplied(plan.recordings, "recording"),
        *_supplied(plan.calibration, "calibration"),
    ]
    real_input.forget()
    return Record(
        complete=all(row.note != NOT_RUN for row in results),
        errors=_unused_parameters(targets, filters),
        verdicts=verdicts,
        results=results,
        filters=filters,
        profiles=list(profiles.values()),
        methods=[
            Method(each.id, each.method, each.meaning, each.usual_cause)
            for each in MEASUREMENTS.values()
            if each.id in measured
        ],
        stimuli=sorted(
            {
                StimulusHash(stimulus_id, found.tested.fs_hz, sha256)
                for found in findings
                for stimulus_id, sha256 in found.tape.stimuli.items()
            }
        ),
        supplied=supplied,
        identity=plan.identity,
        plots={key: found.plots[key] for found in findings for key in sorted(found.plots)},
    )


def profile_verdict(rows: Sequence[Result]) -> Verdict:
    """The sanity checks can fail a profile, but alone they cannot pass one."""
    verdict = roll_up(row.verdict for row in rows)
    own = roll_up(row.verdict for row in rows if not row.measurement.startswith("sanity."))
    return "not-applicable" if verdict in ("pass", "info") and own != "pass" else verdict


def _explained(tested: Tested, rows: list[Result]) -> Tested:
    pulse, train = (
        roll_up(row.verdict for row in rows if row.measurement.startswith(prefix))
        for prefix in ("impulse.", "train.")
    )
    notes = {("fail", "pass"): [_PULSE_NOT_TRAIN], ("pass", "fail"): [_TRAIN_NOT_PULSE]}
    troubled = any(row.verdict in ("fail", "error", "incomplete") for row in rows)
    return replace(
        tested,
        notes=[*notes.get((pulse, train), []), *tested.notes],
        diagnosis=tested.diagnosis if troubled else [],
    )


def _unused_parameters(targets: Sequence[Target], filters: Sequence[Tested]) -> list[str]:
    """A misspelt --set that every filter dropped would leave the defaults to pass in its name."""
    if any(tested.item is None for tested in filters):
        return []
    used = {name for tested in filters if tested.item for name in tested.item.parameters}
    given = {name for t in targets if t.entry.spec.shared for name in t.entry.spec.params}
    return [
        f"No filter of this run has the parameter '{name}'. {suggest(name, used)}"
        for name in sorted(given - used)
    ]


def _supplied(
    sources: Sequence[Source], purpose: Literal["recording", "calibration"]
) -> Iterator[Supplied]:
    for source in sources:
        try:
            recording = real_input.read(source)
        except IsolineError as error:
            yield Supplied(source.path.name, purpose, [], [], [str(error)])
        else:
            leads = [lead.name for lead in recording.leads]
            yield Supplied(recording.name, purpose, leads, [*recording.files], [*recording.notes])
