"""The sample loops of device arithmetic. Importing this module loads numba.

They add products in the order of CMSIS-DSP's source. fastmath would reorder and fuse them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoline.filters.jit import cached

Samples = NDArray[Any]
_BLOCK = 2048


@cached
def recurse_float(b: Samples, feedback: Samples, x: Samples, y: Samples, start: int) -> None:
    """Direct form I. `x` and `y` hold the history in their first `start` samples."""
    for n in range(start, len(x)):
        total = b[0] * x[n]
        for k in range(1, len(b)):
            total += b[k] * x[n - k]
        for k in range(len(feedback)):
            total += feedback[k] * y[n - 1 - k]
        y[n] = total


@cached
def recurse_fixed(stage: Samples, samples: Samples, shift: int, low: int, high: int) -> None:
    """One biquad in place: a 64-bit sum, floored, cut to 32 bits and then saturated."""
    b0, b1, b2, a1, a2 = stage[0], stage[1], stage[2], stage[3], stage[4]
    x1 = x2 = y1 = y2 = 0
    for n in range(len(samples)):
        x0 = int(samples[n])
        total = b0 * x0 + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2
        y0 = min(max(int(np.int32(total >> shift)), low), high)
        x1, x2, y1, y2 = x0, x1, y0, y1
        samples[n] = y0


@cached
def convolve(oldest_first: Samples, x: Samples, totals: Samples) -> None:
    """Add each output's products to `totals`. Outputs advance together, so the loop vectorises."""
    for start in range(0, len(totals), _BLOCK):
        block = totals[start : start + _BLOCK]
        for k in range(len(oldest_first)):
            tap, window = oldest_first[k], x[start + k :]
            for n in range(len(block)):
                block[n] += tap * window[n]
