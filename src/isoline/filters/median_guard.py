"""A multirate baseline estimate that a running median shields from pulses and QRS complexes."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from isoline.core.errors import InputError
from isoline.core.model import Array
from isoline.filters.catalog import Traits
from isoline.filters.leads import each_lead
from isoline.filters.median_guard_design import guarded_design, triangle
from isoline.filters.polyphase import BaselineSubtractor, Decimator, Fir, Interpolator


def guarded(x: ArrayLike, fs: float, *, axis: int | None = None) -> Array:
    """Subtract a low-passed running median. Nonlinear: it ignores events of up to 100 ms."""
    return each_lead(_stream(fs).aligned, x, axis)


def guarded_traits(fs: float) -> Traits:
    design = guarded_design(fs)
    return Traits(
        latency_s=design.delay_samples / fs,
        macs_per_sample=math.ceil(design.macs_per_sample),
        stream=partial(_stream, fs),
        details={
            "running median": f"{design.median_length} samples at {fs / design.median_step:g} Hz",
            "low-pass": f"{len(design.lowpass)} taps at {fs / design.frame:g} Hz",
        },
    )


class RunningMedian:
    def __init__(self, length: int) -> None:
        self.memory = length - 1

    def __call__(self, samples: Array) -> Array:
        if not np.isfinite(samples).all():  # a NaN has no rank, and would spoil others unseen
            raise InputError("The input is not finite. Fill or cut out the gap, then reset.")
        half = self.memory // 2
        return median_filter(samples, self.memory + 1)[half:-half]


def _stream(fs_hz: float) -> BaselineSubtractor:
    design = guarded_design(fs_hz)
    return BaselineSubtractor(
        lambda: [
            Decimator(design.smoother, design.median_step),
            RunningMedian(design.median_length),
            Decimator(design.decimator, design.lowpass_step),
            Fir(design.lowpass),
            Interpolator(triangle(design.frame), design.frame),
        ],
        design.delay_samples,
    )
