"""The rate and the step of the output."""

from isoline.bench.bench import Bench
from isoline.core.errors import NotMeasuredError
from isoline.measure.figure import Figure, Limit, not_applicable
from isoline.measure.measurements.base import Measurement


def _sampling_rate(bench: Bench, limit: Limit) -> list[Figure]:
    bench.trace(bench.probe)  # a filter that does not run has no format
    return [Figure("", bench.subject.recorded_fs_hz or bench.fs_hz)]


def _lsb(bench: Bench, limit: Limit) -> list[Figure]:
    bench.trace(bench.probe)
    if bench.measure_lsb_uv() or bench.step_uv:
        return [Figure("", bench.step_uv)]
    if not bench.can.any_input:
        raise NotMeasuredError("The capture shows no step size. State it with --lsb-uv.")
    return [not_applicable("The output is in floating point, so it has no step.")]


MEASUREMENTS = (
    Measurement(
        "format.sampling_rate",
        "Hz",
        _sampling_rate,
        "The rate at which the filter was tested.",
        "The rate is too low for a diagnostic recording.",
        "A monitoring or ambulatory signal path held to a diagnostic standard.",
        graded=False,
    ),
    Measurement(
        "format.lsb",
        "µV",
        _lsb,
        "The output's step, as declared or as seen in its values, or the input's if coarser.",
        "The output is too coarse to show small waves.",
        "Too few bits for the input range, or a shift that drops the low bits.",
        graded=False,
    ),
)
