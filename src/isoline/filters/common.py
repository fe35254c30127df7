"""The filters of everyday practice: Butterworth, the same forward and backward, and two medians."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from isoline.core.model import Array
from isoline.filters.catalog import Traits
from isoline.filters.leads import each_lead
from isoline.filters.linear import IirStream, butterworth_sections, forward_backward, function_of
from isoline.filters.parameters import half_window


def _macs(order: int) -> int:
    """Five for each second-order section, and three for a first-order one."""
    return 5 * (order // 2) + 3 * (order % 2)


def butterworth_traits(fs: float, *, cutoff_hz: float = 1.0, order: int = 2) -> Traits:
    """A causal Butterworth high-pass."""
    sections = butterworth_sections(fs, cutoff_hz, order, "highpass")
    return Traits(0.0, _macs(order), partial(IirStream, sections))


butterworth = function_of(butterworth_traits)


def zero_phase(
    x: ArrayLike, fs: float, *, axis: int | None = None, cutoff_hz: float = 0.5, order: int = 5
) -> Array:
    """A Butterworth high-pass run forward and backward, which makes it −6 dB at `cutoff_hz`."""
    sections = butterworth_sections(fs, cutoff_hz, order, "highpass")
    return each_lead(partial(forward_backward, sections, fs / cutoff_hz), x, axis)


def zero_phase_traits(fs: float, *, cutoff_hz: float = 0.5, order: int = 5) -> Traits:
    butterworth_sections(fs, cutoff_hz, order, "highpass")
    return Traits(None, 2 * _macs(order))


def double_median(
    x: ArrayLike, fs: float, *, axis: int | None = None, first_s: float = 0.2, second_s: float = 0.6
) -> Array:
    """Subtract a running median of a running median: the first drops QRS and P, the second T."""
    halves = half_window(fs, "first_s", first_s), half_window(fs, "second_s", second_s)

    def one_lead(lead_mv: Array) -> Array:
        baseline_mv = lead_mv
        for half in halves:
            # Mirrored here, since the window may be longer than the lead.
            mirrored = np.pad(baseline_mv, half, "symmetric")
            baseline_mv = ndimage.median_filter(mirrored, 2 * half + 1)[half:-half]
        return lead_mv - baseline_mv

    return each_lead(one_lead, x, axis)


def double_median_traits(fs: float, *, first_s: float = 0.2, second_s: float = 0.6) -> Traits:
    delay = half_window(fs, "first_s", first_s) + half_window(fs, "second_s", second_s)
    return Traits(delay / fs, None)
