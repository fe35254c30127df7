"""The multirate structure, compiled, for a long lead that is all in memory."""

from collections.abc import Callable
from functools import partial

import numpy as np

from isoline.filters.jit import compiled
from isoline.filters.polyphase import phases
from isoline.model import Array


def filter_long_lead(
    lead_mv: Array, resampler: Array, lowpass: Array, factor: int, ends: Callable[[Array], Array]
) -> Array:
    """What `ends` would give for the whole lead. It runs only on the ends, which need padding."""
    rows = phases(resampler, factor)
    depth, delay = len(rows), len(resampler) - 1 + len(lowpass) // 2 * factor
    slow_mv = _fir(lead_mv[1:], rows.ravel()[::-1].copy(), factor)
    slow_mv = _fir(slow_mv, lowpass[::-1].copy(), 1)
    start = (2 * depth + len(lowpass) - 2) * factor - delay
    stop = start + (len(slow_mv) - depth + 1) * factor
    output_mv = np.empty(len(lead_mv))
    branches = factor * rows[::-1]
    _subtract(lead_mv[start:stop], slow_mv, branches, (0,) * depth, output_mv[start:stop])

    output_mv[:start] = ends(lead_mv[: start + delay + factor])[:start]
    tail = ((stop - delay) // factor - 1) * factor  # on a frame, to keep the decimation's phase
    output_mv[stop:] = ends(lead_mv[tail:])[stop - tail :]
    return output_mv


@partial(compiled, fused=True)
def _fir(samples: Array, reversed_taps: Array, step: int) -> Array:
    length = len(reversed_taps)
    output = np.empty((len(samples) - length) // step + 1)
    for index in range(len(output)):
        window, total = samples[index * step : index * step + length], 0.0
        for tap in range(length):
            total += window[tap] * reversed_taps[tap]
        output[index] = total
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
