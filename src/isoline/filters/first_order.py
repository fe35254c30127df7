"""The textbook first-order high-pass."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from isoline.core.model import Array
from isoline.filters.catalog import Traits
from isoline.filters.leads import each_lead
from isoline.filters.parameters import require_frequency


class _FirstOrder:
    """The bilinear transform of an RC network whose capacitor starts empty."""

    delay_samples = 0

    def __init__(self, fs_hz: float, cutoff_hz: float) -> None:
        require_frequency(fs_hz, cutoff_hz=cutoff_hz)
        warped = math.tan(math.pi * cutoff_hz / fs_hz)
        self._b = np.array([1.0, -1.0]) / (1 + warped)
        self._a = np.array([1.0, (warped - 1) / (1 + warped)])
        self.reset()

    def reset(self) -> None:
        self._state: Array = np.zeros(1)

    def process(self, block_mv: Array) -> Array:
        if not len(block_mv):  # lfilter returns an undefined state for an empty block
            return np.empty(0)
        output_mv, self._state = lfilter(self._b, self._a, block_mv, zi=self._state)
        return output_mv


def rc(x: ArrayLike, fs: float, *, axis: int | None = None, cutoff_hz: float = 0.05) -> Array:
    """First-order high-pass, 3 dB down at `cutoff_hz`, with zero initial state."""
    return each_lead(lambda lead: _FirstOrder(fs, cutoff_hz).process(lead), x, axis)


def rc_traits(fs: float, *, cutoff_hz: float = 0.05) -> Traits:
    stream = partial(_FirstOrder, fs, cutoff_hz)
    return Traits(latency_s=stream().delay_samples / fs, macs_per_sample=2, stream=stream)
