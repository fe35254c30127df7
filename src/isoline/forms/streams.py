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
        outputs.append(np.array(process(samples[start : start + size].copy()), ndmin=samples.ndim))
        start += size
    return np.concatenate(outputs)


def whole_blocks(samples: Array, size: int) -> Array:
    """The last sample is held to fill the last block, since a device never sees a short one."""
    missing = -len(samples) % size
    return np.concatenate([samples, samples[-1:].repeat(missing, axis=0)]) if missing else samples


def feed_after_reset(
    process: Callable[[Array], Array], reset: Callable[[], object], before: Array, samples: Array
) -> Array:
    process(before.copy())
    reset()
    return process(samples.copy())
