"""The cosine-window FIR high-pass of Okafor, Idigo and Arinze (2018).

The paper leaves two things open. Here the window spans all 101 taps, so the two end taps are zero,
and the taps are not rescaled.
"""

import numpy as np

from isoline.core.model import Array
from isoline.filters.linear import fir_filter
from isoline.filters.parameters import require_between, require_frequency, scaled_order

PAPER_FS_HZ = 1000.0


def fir_cosine_taps(
    fs: float, *, cutoff_hz: float = 0.5, order: int = 100, alpha: float = 0.02
) -> Array:
    """An ideal high-pass under the window sin^alpha. `order` is that at 1000 Hz."""
    require_frequency(fs, cutoff_hz=cutoff_hz)
    require_between(0, 100, alpha=alpha)
    half = scaled_order(fs, order, PAPER_FS_HZ) // 2
    distance = np.abs(np.arange(-half, half + 1))
    # Counted from the nearer end: sin(pi) is 1e-16 in floating point, and its 0.02th power is 0.48.
    window = np.sin(np.pi / 2 * (half - distance) / half) ** alpha
    band = 2 * cutoff_hz / fs
    taps: Array = ((distance == 0) - band * np.sinc(band * distance)) * window
    return taps


fir_cosine, fir_cosine_traits = fir_filter(fir_cosine_taps)
