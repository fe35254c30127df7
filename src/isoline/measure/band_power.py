"""The part of a signal that lies in a band, and its wander: what lies below 0.5 Hz."""

import math

import numpy as np

from isoline.core.model import Array

WANDER_BELOW_HZ = 0.5


def cosines(samples_mv: Array) -> Array:
    """A cosine transform mirrors the ends, so a drift does not leak into higher frequencies."""
    from scipy.fft import dct

    return np.asarray(dct(samples_mv - samples_mv.mean(), norm="ortho"))


def band(cosines_mv: Array, fs_hz: float, low_hz: float, high_hz: float) -> Array:
    first, stop = (math.ceil(2 * hz * len(cosines_mv) / fs_hz) for hz in (low_hz, high_hz))
    return cosines_mv[first:stop]


def low_power_of_cosines_mv2(cosines_mv: Array, fs_hz: float) -> float:
    return float(np.square(band(cosines_mv, fs_hz, 0, WANDER_BELOW_HZ)).sum() / len(cosines_mv))


def low_power_mv2(samples_mv: Array, fs_hz: float) -> float:
    """The power below 0.5 Hz, without the mean."""
    return low_power_of_cosines_mv2(cosines(samples_mv), fs_hz)


def wander_uv(samples_mv: Array, fs_hz: float) -> float:
    """The same as an rms."""
    return 1000 * math.sqrt(low_power_mv2(samples_mv, fs_hz))
