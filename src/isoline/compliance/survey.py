"""What a broadband signal shows: the frequency response, and whether there is one."""

from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from isoline.compliance.bench import Bench
from isoline.errors import NotMeasuredError
from isoline.model import Array
from isoline.stimuli import pulses, tones

NONLINEAR_UV = 0.5
TIME_VARYING_UV = 0.002


@dataclass(frozen=True, eq=False)
class Survey:
    """The errors are the rms, over the worst half second, of what should cancel."""

    frequencies_hz: Array
    response: NDArray[np.complex128]
    linearity_errors_uv: Array  # one for each half second
    shift_errors_uv: Array
    allowance_uv: float  # what rounding and noise explain
    start_s: float

    @property
    def linear(self) -> bool:
        return bool(self.linearity_errors_uv.max() <= NONLINEAR_UV + self.allowance_uv)

    @property
    def time_invariant(self) -> bool:
        # Arithmetic error shows in both; only what it does not explain counts.
        arithmetic_uv = min(2 * self.linearity_errors_uv.max(), NONLINEAR_UV)
        floor_uv = TIME_VARYING_UV + arithmetic_uv + self.allowance_uv
        return bool(self.shift_errors_uv.max() <= floor_uv)


_SURVEYS: WeakKeyDictionary[Bench, Survey] = WeakKeyDictionary()


def survey(bench: Bench) -> Survey:
    if bench.is_capture:
        raise NotMeasuredError("A capture cannot show whether the filter is linear.")
    if bench not in _SURVEYS:
        _SURVEYS[bench] = _survey(bench)
    return _SURVEYS[bench]


def is_lti(bench: Bench) -> bool:
    """Whether the filter is shown to be linear and time-invariant."""
    return not bench.is_capture and survey(bench).linear and survey(bench).time_invariant


def _survey(bench: Bench) -> Survey:
    fs_hz = bench.fs_hz
    plain = bench.trace(tones.survey(fs_hz))
    period, lines = plain.samples(tones.SURVEY_PERIOD_S), tones.survey_lines(fs_hz)
    output, stimulus = (np.fft.rfft(uv[-period:]) for uv in (plain.output_uv, plain.input_uv))

    scaled_uv = bench.trace(tones.survey(fs_hz, gain=-2)).output_uv + 2 * plain.output_uv
    # Superposing the very pulse that is judged finds a filter that recognises it.
    pulse = bench.trace(pulses.pulse(fs_hz))
    pulse_uv = pulse.output_uv[plain.stimulus.start - pulse.stimulus.start :][: len(scaled_uv)]
    summed_uv = bench.trace(tones.survey(fs_hz, with_pulse=True)).output_uv
    summed_uv = summed_uv - plain.output_uv - pulse_uv
    lagged = bench.trace(tones.survey(fs_hz, lag=_prime_from(round(0.27 * fs_hz))))

    def errors_uv(difference_uv: Array) -> Array:
        size = plain.samples(0.5)
        blocks = (difference_uv - np.median(difference_uv))[: len(difference_uv) // size * size]
        return np.asarray(np.sqrt(np.mean(blocks.reshape(-1, size) ** 2, axis=1)))

    return Survey(
        frequencies_hz=np.arange(1, lines + 1) * fs_hz / period,
        response=output[1 : lines + 1] / stimulus[1 : lines + 1],
        linearity_errors_uv=np.maximum(errors_uv(scaled_uv), errors_uv(summed_uv)),
        shift_errors_uv=errors_uv(lagged.output_uv - plain.output_uv),
        allowance_uv=3.5 * bench.noise_uv + 1.5 * (bench.lsb_uv or 0.0),
        start_s=plain.stimulus.start / fs_hz,
    )


@lru_cache
def _prime_from(number: int) -> int:
    """A prime lag is no multiple of a block size or a decimation factor."""
    while any(number % divisor == 0 for divisor in range(2, int(number**0.5) + 1)):
        number += 1
    return number
