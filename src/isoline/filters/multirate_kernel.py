"""The multirate structure, compiled, for a long lead that is all in memory."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from isoline.core.model import Array
from isoline.core.parallel import cores
from isoline.filters.jit import compiled
from isoline.filters.leads import require_finite
from isoline.filters.polyphase import phases

_PIECE_SAMPLES = 120_000  # a piece is read twice, and stays in the processor's cache between
_MOST_THREADS = 4  # memory, not arithmetic, limits more


def filter_long_lead(
    lead_mv: Array, resampler: Array, lowpass: Array, factor: int, ends: Callable[[Array], Array]
) -> Array:
    """What `ends` would give for the whole lead. It runs only on the ends, which need padding.

    It refuses a lead that is not finite, without a pass of its own over the samples.
    """
    rows = phases(resampler, factor)
    depth, delay = len(rows), len(resampler) - 1 + len(lowpass) // 2 * factor
    decimator, low, branches = rows.ravel()[::-1].copy(), lowpass[::-1].copy(), factor * rows[::-1]
    reach = (2 * depth + len(lowpass) - 3) * factor  # what a piece reads beyond its own length
    start = reach + factor - delay
    length = (len(lead_mv) - 1 - reach) // factor * factor
    stop, step = start + length, max(_PIECE_SAMPLES, 8 * reach) // factor * factor
    tail = ((stop - delay) // factor - 1) * factor  # on a frame, to keep the decimation's phase
    head_mv, tail_mv = lead_mv[: start + delay + factor], lead_mv[tail:]
    output_mv = np.empty(len(lead_mv))

    def fill(first: int) -> float:
        last = min(first + step, length)
        read_mv, piece = lead_mv[1 + first : 1 + last + reach], slice(start + first, start + last)
        taps = decimator, low, branches, (0,) * depth
        return _piece(read_mv, lead_mv[piece], *taps, output_mv[piece])

    def work(take: Callable[[], int]) -> float:
        total = 0.0
        while True:
            try:
                first = take()
            except IndexError:
                return total
            total += fill(first)

    # The threads start from both ends, so that they seldom wait for the same fresh page of memory.
    # The output does not depend on which takes a piece.
    firsts, threads = deque(range(0, length, step)), min(cores(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        others = [
            pool.submit(work, (firsts.pop, firsts.popleft)[n % 2]) for n in range(threads - 1)
        ]
        if not math.isfinite(head_mv.sum() + tail_mv.sum()):
            require_finite(lead_mv)
        output_mv[:start], output_mv[stop:] = ends(head_mv)[:start], ends(tail_mv)[stop - tail :]
        if not math.isfinite(work(firsts.popleft) + sum(each.result() for each in others)):
            require_finite(lead_mv)
    return output_mv


@partial(compiled, fused=True)
def _piece(
    read: Array,
    samples: Array,
    decimator: Array,
    lowpass: Array,
    branches: Array,
    depth: tuple[int, ...],
    output: Array,
) -> float:
    """Returns a sum that is finite only if all of `read` is."""
    coarse = _fir(read, decimator, branches.shape[1])
    _subtract(samples, _fir(coarse, lowpass, 1), branches, depth, output)
    return float(coarse.sum())


@partial(compiled, fused=True)
def _fir(samples: Array, reversed_taps: Array, step: int) -> Array:
    """Four outputs at a time, which share each load of a tap. The last may be computed twice."""
    last = (len(samples) - len(reversed_taps)) // step
    output = np.empty(last + 1)
    for i in range(0, last + 1, 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        at_i, at_j = samples[i * step :], samples[j * step :]
        at_k, at_m = samples[k * step :], samples[m * step :]
        sum_i = sum_j = sum_k = sum_m = 0.0
        for tap in range(len(reversed_taps)):
            sum_i += at_i[tap] * reversed_taps[tap]
            sum_j += at_j[tap] * reversed_taps[tap]
            sum_k += at_k[tap] * reversed_taps[tap]
            sum_m += at_m[tap] * reversed_taps[tap]
        output[i], output[j], output[k], output[m] = sum_i, sum_j, sum_k, sum_m
    return output


@partial(compiled, fused=True)
def _subtract(
    samples: Array, slow: Array, branches: Array, depth: tuple[int, ...], output: Array
) -> None:
    """The samples less `slow`, interpolated. A tuple's length is a constant, so `depth` unrolls."""
    # The loop runs twice as fast on copies, which cannot overlap the output, and with unsigned
    # indices, which cannot count from the end.
    slow, weights, factor = slow.copy(), branches.ravel().copy(), np.uint64(branches.shape[1])
    for frame in range(np.uint64(len(output)) // factor):
        for phase in range(factor):
            rest = samples[frame * factor + phase]
            for tap in range(np.uint64(len(depth))):
                rest -= slow[frame + tap] * weights[tap * factor + phase]
            output[frame * factor + phase] = rest
