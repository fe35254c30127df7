"""What to do about a failure that fits no known pattern."""

from isoline.core.record import Check
from isoline.measure.measurements import MEASUREMENTS

_CARRY = "Carry all of the state over, or state the device's block size with --block."
_MORE_BITS = "Give the state more bits, or carry the rounding error over."
_REWIRE = "Give each channel its own state, and check each lead's formula and place in the frame."
_WIDEN = "Widen the range ahead of the high-pass."

# By the start of a measurement's id. The first that fits is taken.
_REMEDIES = {
    "impulse.slope": "Let the baseline estimate change smoothly: no abrupt ends to its window.",
    "impulse.overshoot": "Use a gentler low-pass, or a lower corner.",
    "impulse.": "Lower the corner, or shield the baseline estimate from the pulse.",
    "train.": "Keep the gain at 1 and the phase linear from the heart rate up.",
    "response.phase": "Use symmetric taps, or filter forward and backward.",
    "response.nonlinearity": "Use a linear filter, or meet the other route of the clause.",
    "response.on_offset": _WIDEN,
    "response.triangle": "Raise the low-pass, or lower the high-pass.",
    "response.": "Move the corners further out, or flatten the response with more taps.",
    "format.sampling_rate": "Sample faster, or claim a standard that allows this rate.",
    "format.lsb": "Keep more bits.",
    "passband.": "Lower the corner, or use more taps.",
    "stopband.": "Use more taps, or a window with lower side lobes.",
    "beats.": "Keep the baseline estimate from following the beats: lengthen its window.",
    "calibration.": "Keep the baseline estimate from following the QRS: lengthen its window.",
    "robustness.soak": "Look at the state at the minute that the row names.",
    "robustness.reset": "Clear all of the state in the reset.",
    "robustness.block_size": _CARRY,
    "sanity.blocks": _CARRY,
    "robustness.limit_cycle": _MORE_BITS,
    "robustness.dead_band": _MORE_BITS,
    "robustness.offset_sweep": _WIDEN,
    "robustness.": "Raise the corner towards 0.05 Hz, or restart the filter after an overload.",
    "mains.": "Narrow the notch, or subtract an estimate of the hum that holds still in the QRS.",
    "leads.skew": "Give every channel the same filters, or interpolate them to one moment.",
    "leads.": _REWIRE,
    "sanity.leads": _REWIRE,
    "range.linearity": _WIDEN,
    "range.": "Keep the gain at 1 for signals of every size.",
    "noise.": "Lower the front end's noise, or the bandwidth.",
    "pace.": "Take the pulse out ahead of the filters, or let them recover sooner.",
    "sanity.repeatable": "Initialise all of the state, and keep none between runs.",
    "sanity.return": _MORE_BITS,
    "sanity.": "Check the filter's units and signs, and that nothing else is in the path.",
    "record.": "Correct what the row's note names.",
    "match.": "Compare the two forms at the first sample that differs.",
}


def usual(check: Check) -> str:
    cause = MEASUREMENTS[check.measurement].usual_cause
    remedy = next(text for start, text in _REMEDIES.items() if check.measurement.startswith(start))
    return (
        f"When {check.id} fails, this is the usual reason: {cause[0].lower()}{cause[1:]} {remedy}"
    )
