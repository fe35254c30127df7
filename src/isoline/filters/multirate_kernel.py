"""The multirate structure, compiled, for a long lead that is all in memory."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from isoline.core.model import Array
from isoline.core.parallel import cores
from isoline.filters.jit import compiled
from isoline.filters.polyphase import phases

_PIECE_SAMPLES = 120_000  # a piece is read twice, and stays in the processor's cache between
_MOST_THREADS = 4  # memory, not arithmetic, limits more


def filter_long_lead(
    lead_mv: Array, resampler: Array, lowpass: Array, factor: int, ends: Callable[[Array], Array]
) -> Array:
    """What `ends` would give for the whole lead. It runs only on the ends, which need padding."""
    rows = phases(resampler, factor)
    depth, delay = len(rows), len(resampler) - 1 + len(lowpass) // 2 * factor
    decimator, low, branches = rows.ravel()[::-1].copy(), lowpass[::-1].copy(), factor * rows[::-1]
    reach = (2 * depth + len(lowpass) - 3) * factor  # what a piece reads beyond its own length
    start = reach + factor - delay
    length = (len(lead_mv) - 1 - reach) // factor * factor
    step = max(_PIECE_SAMPLES, 8 * reach) // factor * factor
    output_mv = np.empty(len(lead_mv))

    def fill(first: int) -> None:
        last = min(first + step, length)
        slow_mv = _fir(_fir(lead_mv[1 + first : 1 + last + reach], decimator, factor), low, 1)
        piece = slice(start + first, start + last)
        _subtract(lead_mv[piece], slow_mv, branches, (0,) * depth, output_mv[piece])

    # The pieces do not depend on the number of threads, so neither does the output.
    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
        pieces = pool.map(fill, range(0, length, step))
        output_mv[:start] = ends(lead_mv[: start + delay + factor])[:start]
        stop = start + length
        tail = ((stop - delay) // factor - 1) * factor  # on a frame, to keep the decimation's phase
        output_mv[stop:] = ends(lead_mv[tail:])[stop - tail :]
        list(pieces)
    return output_mv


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
    factor = branches.shape[1]
    for frame in range(len(output) // factor):
        source = samples[frame * factor : (frame + 1) * factor]
        target = output[frame * factor : (frame + 1) * factor]
        for phase in range(factor):
            rest = source[phase]
            for tap in range(len(depth)):
                rest -= slow[frame + tap] * branches[tap, phase]
            target[phase] = rest
