"""The baseline of the statistically weighted moving average, compiled.

The window is kept sorted, so each bin is a run of it, and a bin's edge moves little per sample.
"""

import numpy as np
from numpy.typing import NDArray

from isoline.core.model import Array
from isoline.filters.jit import compiled

_BIN_BITS = 10
_BIN_MASK = (1 << _BIN_BITS) - 1
# In bins. Quantised samples often lie on an edge, and rounding must not pick their side.
_ON_EDGE = 1e-6


@compiled
def _replace(ordered: Array, old: float, new: float) -> None:
    source, target = 0, 0
    for i in range(len(ordered)):
        source += ordered[i] < old
        target += ordered[i] < new
    if target > source:
        moved = ordered[source:target]
        for i in range(len(moved) - 1):
            moved[i] = moved[i + 1]
        ordered[target - 1] = new
    else:
        for i in range(source, target, -1):
            ordered[np.uint64(i)] = ordered[np.uint64(i - 1)]
        ordered[target] = new


@compiled
def _fullest_span(counts: NDArray[np.int64], last: NDArray[np.int64]) -> tuple[int, int]:
    """The first and last bin under the three fullest regions, once ties have been merged."""
    bins = len(counts)
    for i in range(bins):
        last[i] = i  # a merged region is counted at its first bin
    while True:
        # The three largest keys, without a branch. Among equal counts the first bin leads.
        first = second = third = 0
        for i in range(bins):
            key = counts[i] << _BIN_BITS | _BIN_MASK - i
            first, key = max(first, key), min(first, key)
            second, third = max(second, key), max(third, min(second, key))
        low, high, tied = bins, 0, 0
        for key, following in (first, second), (second, third), (third, 0):
            count, leader = key >> _BIN_BITS, _BIN_MASK - (key & _BIN_MASK)
            if not count:
                break
            if count == following >> _BIN_BITS:
                tied = count
                break
            low, high = min(low, leader), max(high, last[leader])
        if not tied:
            return low, high
        total, end = 0, 0
        for i in range(bins):
            same = counts[i] == tied
            total, end = total + same * tied, max(end, same * last[i])
            counts[i] -= same * tied
        counts[leader], last[leader] = total, end


@compiled
def weighted_means(padded_mv: Array, width: int, bins: int) -> Array:
    """One value for each window of `width` samples that lies wholly in `padded_mv`."""
    means = np.empty(len(padded_mv) - width + 1)
    ordered = np.full(width, np.inf)
    for n in range(width):  # np.sort would take seconds to compile
        _replace(ordered, np.inf, padded_mv[n])
    starts = np.ones(bins + 1, np.uint64)  # where each bin begins in `ordered`
    starts[0], starts[bins] = 0, width
    counts, last = np.empty(bins, np.int64), np.empty(bins, np.int64)
    one = np.uint64(1)
    for n in range(len(means)):
        if n and padded_mv[n - 1] != padded_mv[n + width - 1]:
            _replace(ordered, padded_mv[n - 1], padded_mv[n + width - 1])
        elif n:
            means[n] = means[n - 1]
            continue
        lowest, highest = ordered[0], ordered[width - 1]
        step = (highest - lowest) / bins
        for i in range(1, bins):
            above, at = (i - _ON_EDGE) * step, starts[i]
            while at < starts[bins] and ordered[at] - lowest < above:
                at += one
            while at > starts[0] and ordered[at - one] - lowest >= above:
                at -= one
            starts[i] = at
        for i in range(bins):
            counts[i] = starts[i + 1] - starts[i]
        low, high = _fullest_span(counts, last)
        kept = ordered[starts[low] : starts[high + 1]]
        total = 0.0
        for i in range(len(kept)):
            total += kept[i] - lowest
        means[n] = lowest + total / len(kept)
    return means
