"""Handing a signal from one rate to another."""

import math

import numpy as np

from isoline.core.model import Array
from isoline.forms.interpolation import between, kernel

_REACH_S = 0.016  # so that an edge has stopped ringing within the pulse's guard of 20 ms
_FARTHEST = 16


def resampled(samples_mv: Array, from_hz: float, to_hz: float) -> Array:
    """The signal at the new rate's instants. Nothing filters against aliasing: a stage must."""
    if from_hz == to_hz or not len(samples_mv):
        return samples_mv
    if (from_hz / to_hz).is_integer():
        return samples_mv[:: int(from_hz / to_hz)]
    positions = np.arange(math.ceil(len(samples_mv) * to_hz / from_hz)) * from_hz / to_hz
    return between(samples_mv, positions, _reach(from_hz))


def true_up_to_hz(from_hz: float, to_hz: float) -> float:
    """The highest tone that `resampled` hands over within 1 %."""
    if (from_hz / to_hz).is_integer():
        return to_hz / 2
    reach, shares = _reach(from_hz), np.linspace(0, 0.5, 201)
    midway = np.cos(2 * np.pi * np.outer(shares, np.arange(-reach, reach) + 0.5))
    errors = np.abs(midway @ kernel(np.array([0.5]), reach)[0] - 1)
    return min(float(shares[np.argmax(errors > 0.01) - 1]) * from_hz, to_hz / 2)


def _reach(from_hz: float) -> int:
    return min(max(int(_REACH_S * from_hz), 2), _FARTHEST)
