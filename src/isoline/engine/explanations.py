"""What a reader must be told when two true results seem to contradict each other."""

from isoline.core.record import Result, roll_up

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


def explanations(rows: list[Result]) -> list[str]:
    pulse, train = (
        roll_up(row.verdict for row in rows if row.measurement.startswith(prefix))
        for prefix in ("impulse.", "train.")
    )
    notes = {("fail", "pass"): [_PULSE_NOT_TRAIN], ("pass", "fail"): [_TRAIN_NOT_PULSE]}
    return notes.get((pulse, train), [])
