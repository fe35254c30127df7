"""The seven FIR high-pass designs of Pawar and Bhaskar (2013). Each `order` is that at 360 Hz.

Where the paper is silent:

- 0.5 Hz is the edge of the ideal response under the window, as in `scipy.signal.firwin`. The paper
  calls it the 3 dB point, but a long window puts 6 dB there.
- Kaiser's β is 0.5. The paper gives the Kaiser and rectangular designs the same order, which
  implies a small β.
- The two optimal designs have band edges of 0.15 and 0.85 Hz: centred on the cutoff, and starting
  at the paper's slowest breathing. The stopband's weight is the ratio of the deviations that the
  paper allows, 1 dB of ripple and 10 dB of attenuation. At the paper's orders, neither design
  reaches both between these edges.
- Above order 400 those two are solved at a lower rate, since the Remez exchange fails on long
  filters.
"""

from functools import lru_cache

import numpy as np
from scipy import interpolate, signal

from isoline.core.errors import InputError
from isoline.core.model import Array
from isoline.filters.linear import fir_filter
from isoline.filters.parameters import (
    require_between,
    require_frequency,
    require_positive,
    scaled_order,
)

PAPER_FS_HZ = 360.0
# The ratio of the deviations that the paper allows: 1 dB peak to peak, and -10 dB.
STOP_WEIGHT = 0.182

# Longer designs are slow to solve, and the Remez exchange stops converging.
_MAX_SOLVED_ORDER = 400


def fir_least_squares_taps(
    fs: float,
    *,
    cutoff_hz: float = 0.5,
    order: int = 400,
    transition_hz: float = 0.7,
    stop_weight: float = STOP_WEIGHT,
) -> Array:
    """The high-pass with the least weighted squared error outside the transition band."""
    return _optimal(fs, cutoff_hz, order, transition_hz, stop_weight, equiripple=False)


def fir_equiripple_taps(
    fs: float,
    *,
    cutoff_hz: float = 0.5,
    order: int = 320,
    transition_hz: float = 0.7,
    stop_weight: float = STOP_WEIGHT,
) -> Array:
    """The high-pass with the smallest weighted peak error outside the transition band."""
    return _optimal(fs, cutoff_hz, order, transition_hz, stop_weight, equiripple=True)


def fir_kaiser_taps(
    fs: float, *, cutoff_hz: float = 0.5, order: int = 450, beta: float = 0.5
) -> Array:
    """An ideal high-pass under a Kaiser window."""
    require_between(0, 50, beta=beta)
    return _windowed(fs, cutoff_hz, order, ("kaiser", beta))


def fir_rectangular_taps(fs: float, *, cutoff_hz: float = 0.5, order: int = 450) -> Array:
    """An ideal high-pass, cut short."""
    return _windowed(fs, cutoff_hz, order, "boxcar")


def fir_hamming_taps(fs: float, *, cutoff_hz: float = 0.5, order: int = 1000) -> Array:
    """An ideal high-pass under a Hamming window."""
    return _windowed(fs, cutoff_hz, order, "hamming")


def fir_hann_taps(fs: float, *, cutoff_hz: float = 0.5, order: int = 1000) -> Array:
    """An ideal high-pass under a Hann window."""
    return _windowed(fs, cutoff_hz, order, "hann")


def fir_blackman_taps(fs: float, *, cutoff_hz: float = 0.5, order: int = 1200) -> Array:
    """An ideal high-pass under a Blackman window."""
    return _windowed(fs, cutoff_hz, order, "blackman")


fir_least_squares, fir_least_squares_traits = fir_filter(fir_least_squares_taps)
fir_equiripple, fir_equiripple_traits = fir_filter(fir_equiripple_taps)
fir_kaiser, fir_kaiser_traits = fir_filter(fir_kaiser_taps)
fir_rectangular, fir_rectangular_traits = fir_filter(fir_rectangular_taps)
fir_hamming, fir_hamming_traits = fir_filter(fir_hamming_taps)
fir_hann, fir_hann_traits = fir_filter(fir_hann_taps)
fir_blackman, fir_blackman_traits = fir_filter(fir_blackman_taps)

_firwin = lru_cache(maxsize=16)(signal.firwin)


def _windowed(fs: float, cutoff_hz: float, order: int, window: str | tuple[str, float]) -> Array:
    require_frequency(fs, cutoff_hz=cutoff_hz)
    length = scaled_order(fs, order, PAPER_FS_HZ) + 1
    return np.array(_firwin(length, cutoff_hz, window=window, pass_zero=False, fs=fs))


def _optimal(
    fs: float,
    cutoff_hz: float,
    order: int,
    transition_hz: float,
    stop_weight: float,
    equiripple: bool,
) -> Array:
    require_frequency(fs, cutoff_hz=cutoff_hz)
    require_positive(transition_hz=transition_hz)
    require_between(1e-3, 1e3, stop_weight=stop_weight)
    if transition_hz >= 2 * cutoff_hz:
        raise InputError(
            f"transition_hz, {transition_hz:g}, leaves no stopband. "
            f"Set it below twice cutoff_hz, {2 * cutoff_hz:g}."
        )
    edges_hz = cutoff_hz - transition_hz / 2, cutoff_hz + transition_hz / 2
    order_at_fs = scaled_order(fs, order, PAPER_FS_HZ)
    return _design(fs, order_at_fs, edges_hz, stop_weight, equiripple).copy()


@lru_cache(maxsize=16)
def _design(
    fs: float, order: int, edges_hz: tuple[float, float], stop_weight: float, equiripple: bool
) -> Array:
    """Solve at a lower rate where the order is high, and stretch the result to `fs`."""
    solved_order = min(order, _MAX_SOLVED_ORDER)
    solved_fs = fs * solved_order / order
    bands_hz, weights = [0, *edges_hz, solved_fs / 2], [stop_weight, 1]
    no_design = InputError(
        f"No design was found for the band edges {edges_hz[0]:g} and {edges_hz[1]:g} Hz. "
        "Lower order, cutoff_hz or transition_hz."
    )
    if order > solved_order and edges_hz[1] > solved_fs / 20:  # too few taps a cycle to stretch
        raise no_design
    try:
        if equiripple:
            taps = signal.remez(
                solved_order + 1, bands_hz, [0, 1], weight=weights, grid_density=64, fs=solved_fs
            )
        else:
            taps = signal.firls(
                solved_order + 1, bands_hz, [0, 0, 1, 1], weight=weights, fs=solved_fs
            )
    except ValueError as error:
        raise no_design from error
    if not np.abs(np.fft.rfft(taps, 1 << 14)).max() < 2:  # the exchange can fail silently
        raise no_design
    return _stretched(taps, order) if order > solved_order else taps


def _stretched(taps: Array, order: int) -> Array:
    """The same response from more taps at a rate that is higher in proportion.

    Such a high-pass is a smooth curve plus three spikes, at its centre and ends. The curve is
    resampled, and the spikes keep their size.
    """
    half = len(taps) // 2
    ratio = order / (2 * half)
    inner = np.setdiff1d(np.arange(len(taps)), [0, half, 2 * half])
    curve = interpolate.CubicSpline(inner, taps[inner])
    stretched: Array = curve(np.arange(order + 1) / ratio) / ratio
    stretched[order // 2] += taps[half] - curve(half)
    stretched[[0, -1]] += (taps.sum() - stretched.sum()) / 2  # which also keeps the gain at DC
    return (stretched + stretched[::-1]) / 2
