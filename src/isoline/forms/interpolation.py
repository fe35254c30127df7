"""Reading a signal between its samples."""

import numpy as np

from isoline.core.model import Array

_CHUNK = 1 << 15


def kernel(fractions: Array, reach: int) -> Array:
    """For each place between two samples, the weights of the `reach` samples on either side."""
    offsets = fractions[:, None] - np.arange(1 - reach, reach + 1)
    window = np.i0((0.35 * reach + 3.3) * np.sqrt(np.clip(1 - (offsets / reach) ** 2, 0, 1)))
    weights = np.sinc(offsets) * window
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def between(samples: Array, positions: Array, reach: int) -> Array:
    """By a windowed sinc. Before the first sample lies silence, and the last one is held."""
    whole = np.floor(positions + 1e-9).astype(np.intp)
    # Ratios of rates bring back the same few places, whose weights are worked out once.
    fractions, which = np.unique(np.round(positions - whole, 7), return_inverse=True)
    weights = kernel(fractions, reach)
    before, after = reach - min(whole.min(), 0), reach + max(whole.max() - len(samples) + 1, 0)
    padded = np.concatenate([np.zeros(before), samples, np.full(after, samples[-1])])
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach)
    starts = whole + before - reach + 1
    parts = (slice(at, at + _CHUNK) for at in range(0, len(positions), _CHUNK))
    return np.concatenate(
        [np.einsum("ij,ij->i", windows[starts[part]], weights[which[part]]) for part in parts]
    )
