"""Driving a filter that takes its input block by block."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from isoline.core.model import Array


def feed_blocks(process: Callable[[Array], Array], samples: Array, sizes: Sequence[int]) -> Array:
    outputs, start = [], 0
    for size in itertools.cycle(sizes):
        if start >= len(samples):
            break
        # Copies both ways: a filter may write into its input or reuse its output buffer.
        outputs.append(np.array(process(samples[start : start + size].copy()), ndmin=1))
        start += size
    return np.concatenate(outputs)


def feed_after_reset(
    process: Callable[[Array], Array], reset: Callable[[], object], before: Array, samples: Array
) -> Array:
    process(before.copy())
    reset()
    return process(samples.copy())
