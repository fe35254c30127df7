"""The responses that the rules read. Every profile, or the frequency plot, takes them anyway."""

import numpy as np

from isoline.bench.bench import Bench
from isoline.bench.survey import survey
from isoline.core.errors import NotMeasuredError
from isoline.core.memo import memoized
from isoline.core.model import Array
from isoline.measure.measurements.sanity import CONSTANT_MV, GAIN_HZ
from isoline.measure.measurements.tone_reading import gain, played_gains
from isoline.stimuli import levels, pulses


class Clues:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.fs_hz = bench, bench.fs_hz
        self.device_hz = bench.subject.recorded_fs_hz or bench.fs_hz  # a capture has its own
        self.pulse = pulses.pulse(bench.fs_hz)

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.fs_hz)

    @memoized
    def whole_mv(self) -> Array:
        """The output for the pulse, not aligned: it is there even when no delay can be found."""
        _ = self.bench.found_pulse
        return self.bench.tape.read(self.pulse.id)

    @memoized
    def height(self) -> float:
        """The pulse's signed height in the output, as a share of the input's."""
        lag, height, _ = self.bench.found_pulse
        if not height or abs(lag - self.bench.delay_samples) > self.samples(0.02):
            raise NotMeasuredError("The pulse is not where it should be.")
        return height

    @memoized
    def gain(self) -> float:
        """At 10 Hz, negative if the output is inverted."""
        return float(np.copysign(gain(self.bench, GAIN_HZ).value, self.height))

    def around_pulse_uv(self, sign: int = 1) -> tuple[Array, Array, Array]:
        """The output before, during and after the pulse, from the isoelectric line."""
        trace = self.bench.trace(pulses.pulse(self.fs_hz, sign))
        (onset,) = trace.marks("onset")
        output_uv = trace.output_uv - np.mean(trace.output_uv[: self.samples(1)])
        end = onset + pulses.width(self.fs_hz)
        return output_uv[:onset], output_uv[onset:end], output_uv[end:]

    @memoized
    def tail_uv(self) -> Array:
        return self.around_pulse_uv()[2]

    @memoized
    def constant_uv(self) -> Array:
        """One second of the output, after a minute of 5 mV."""
        trace = self.bench.trace(levels.constant(self.fs_hz, CONSTANT_MV))
        return trace.output_uv - self.bench.line_uv

    @memoized
    def dc_gain(self) -> float:
        return float(np.mean(self.constant_uv)) / (1000 * CONSTANT_MV)

    @memoized
    def blur_uv(self) -> float:
        """How far rounding and noise can move one sample from another."""
        return (self.bench.lsb_uv or 0.0) + 7 * self.bench.noise_uv

    @memoized
    def magnitude(self) -> tuple[Array, Array]:
        """Frequencies, and the gain at each."""
        if not self.bench.can.any_input:
            gains = played_gains(self.bench)
            return np.array([g.frequency_hz for g in gains]), np.array([g.value for g in gains])
        found = survey(self.bench)
        # Some slack, for fixed-point arithmetic and a filter's way with the ends.
        slack_uv = 20 * abs(self.height) + found.superposed.allowance_uv
        if np.median(found.superposed.errors_uv) > slack_uv:
            raise NotMeasuredError("A nonlinear filter has no frequency response.")
        return found.frequencies_hz, np.abs(found.response)
