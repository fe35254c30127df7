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
def _direct_2(b: Samples, feedback: Samples, x: Samples, y: Samples) -> None:
    w = np.zeros_like(b)
    for n in range(len(x)):
        for k in range(len(feedback), 0, -1):
            w[k] = w[k - 1]
        w[0] = x[n]
        for k in range(len(feedback)):
            w[0] += feedback[k] * w[k + 1]
        for k in range(len(b)):
            y[n] += b[k] * w[k]


@cached
def _transposed_1(b: Samples, feedback: Samples, x: Samples, y: Samples) -> None:
    back, forward = np.zeros_like(b), np.zeros_like(b)
    for n in range(len(x)):
        w = x[n] + back[0]
        y[n] = b[0] * w + forward[0]
        for k in range(len(feedback)):
            back[k] = feedback[k] * w + back[k + 1]
            forward[k] = b[k + 1] * w + forward[k + 1]


@cached
def _transposed_2(b: Samples, feedback: Samples, x: Samples, y: Samples) -> None:
    d = np.zeros_like(b)
    for n in range(len(x)):
        y[n] = b[0] * x[n] + d[0]
        for k in range(len(feedback)):
            d[k] = b[k + 1] * x[n] + d[k + 1] + feedback[k] * y[n]


# Each takes a `b` that is one longer than `feedback`, and a `y` of zeros.
OTHER_STRUCTURES = {"II": _direct_2, "I transposed": _transposed_1, "II transposed": _transposed_2}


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
