"""A filter must not meet a limit only because it makes everything smaller."""

from dataclasses import replace

from isoline.bench.bench import Bench
from isoline.core.errors import IsolineError
from isoline.measure.figure import Figure, Limit
from isoline.measure.measurements.sanity import GAIN_HZ
from isoline.measure.measurements.tone_reading import gain

TOLERATED_GAIN = 0.95  # the standards' amplitude accuracy
_LEAST_GAIN = 0.25  # below it the output is not the ECG, which other checks say better


def unless_attenuated(bench: Bench, limit: Limit, figure: Figure) -> Figure:
    """The same figure, in doubt if it would not pass once the gain is put right."""
    if figure.value is None or limit.judge(figure) != "pass":
        return figure
    try:
        found = gain(bench, GAIN_HZ)
    except IsolineError:  # `sanity.gain` reports that, in every profile
        return figure
    if not _LEAST_GAIN < found.value < TOLERATED_GAIN - found.uncertainty:
        return figure
    value = figure.value / found.value
    at_unity = replace(figure, value=value, uncertainty=figure.uncertainty / found.value)
    if limit.judge(at_unity) == "pass":
        return figure
    return replace(
        figure,
        doubt=f"It is inside the limit only because the gain is {found.value:.3g}: at a gain of 1 "
        f"it would be {value:.4g}. Correct the gain, and test again.",
    )
