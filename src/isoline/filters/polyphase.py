"""Streaming stages that estimate a baseline at a low rate, and the filter that subtracts it.

Every stage starts as if its first sample had always been there, so an electrode offset causes
no start-up transient.
"""

from collections.abc import Callable, Sequence

import numpy as np

from isoline.errors import InputError
from isoline.filters.leads import require_positive
from isoline.model import MAX_FS_HZ, MIN_FS_HZ, Array

Stage = Callable[[Array], Array]  # keeps its own state, and is never given an empty block

_CHUNK_SAMPLES = 40_000  # a chunk and its intermediates stay in the processor's cache
_FFT_FROM_TAPS = 400


def require_rate(fs_hz: float) -> None:
    require_positive(fs=fs_hz)
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise InputError(
            f"This filter is designed for {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz, not {fs_hz:g} Hz. "
            "Check the rate, or resample first."
        )


class History:
    """Puts the `length` samples that came before a block in front of it."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._past: Array | None = None

    def __call__(self, block: Array) -> Array:
        past = np.full(self._length, block[0]) if self._past is None else self._past
        joined = np.concatenate([past, block])
        self._past = joined[len(block) :]
        return joined


def phases(taps: Array, factor: int) -> Array:
    """The taps in rows of `factor`: each column is one polyphase branch."""
    return np.append(taps, np.zeros(-len(taps) % factor)).reshape(-1, factor)


class Fir:
    """An FIR filter at one rate."""

    def __init__(self, taps: Array) -> None:
        self._taps = taps
        self._history = History(len(taps) - 1)

    def __call__(self, block: Array) -> Array:
        samples = self._history(block)
        if min(len(block), len(self._taps)) < _FFT_FROM_TAPS:
            return np.convolve(samples, self._taps, "valid")
        from scipy.signal import oaconvolve

        return np.asarray(oaconvolve(samples, self._taps, "valid"))


class Decimator:
    """Computes an FIR filter's output only at input samples 0, factor, 2·factor, ..."""

    def __init__(self, taps: Array, factor: int) -> None:
        self._rows = np.ascontiguousarray(phases(taps, factor)[::-1, ::-1])
        self._history = History(self._rows.size - 1)
        self._wait = 0  # samples until the next one that gives an output

    def __call__(self, block: Array) -> Array:
        depth, factor = self._rows.shape
        samples = self._history(block)[self._wait :]
        count = len(range(self._wait, len(block), factor))
        self._wait = (self._wait - len(block)) % factor
        if not count:
            return np.empty(0)
        frames = samples[: (count + depth - 1) * factor].reshape(-1, factor)
        partial = self._rows @ frames.T
        # Output m is the sum over k of partial[k, m + k].
        diagonals = _strided(partial, (depth, count), (len(frames) + 1, 1))
        return np.asarray(diagonals.sum(axis=0))


class Interpolator:
    """Gives `factor` samples for each one, without multiplying the zeros between them."""

    def __init__(self, taps: Array, factor: int) -> None:
        self._rows = np.ascontiguousarray(factor * phases(taps, factor)[::-1])
        self._history = History(len(self._rows) - 1)

    def __call__(self, block: Array) -> Array:
        shifted = _strided(self._history(block), (len(self._rows), len(block)), (1, 1))
        return (shifted.copy().T @ self._rows).ravel()


def _strided(samples: Array, shape: tuple[int, int], steps: tuple[int, int]) -> Array:
    """A bounds-checked view, at a tenth of the call cost of sliding_window_view."""
    strides = (steps[0] * samples.itemsize, steps[1] * samples.itemsize)
    return np.ndarray(shape, samples.dtype, samples, strides=strides)


class BaselineSubtractor:
    """A Stream: the input, delayed, less the baseline that a chain of stages estimates."""

    def __init__(self, make_stages: Callable[[], Sequence[Stage]], delay_samples: int) -> None:
        self._make_stages = make_stages
        self.delay_samples = delay_samples
        self.reset()

    def reset(self) -> None:
        self._stages = self._make_stages()
        self._delay_line = History(self.delay_samples)
        self._ahead: Array = np.empty(0)  # the interpolator runs up to one frame ahead

    def process(self, block_mv: Array) -> Array:
        output_mv = np.empty(len(block_mv))
        self._fill(output_mv, np.asarray(block_mv, dtype=np.float64))
        return output_mv

    def aligned(self, lead_mv: Array) -> Array:
        """What `leads.run_aligned` gives, without its second copy of the output."""
        self.reset()
        output_mv = np.empty(len(lead_mv) + self.delay_samples)
        self._fill(output_mv[: len(lead_mv)], lead_mv)
        self._fill(output_mv[len(lead_mv) :], np.full(self.delay_samples, lead_mv[-1]))
        return output_mv[self.delay_samples :]

    def _fill(self, output_mv: Array, input_mv: Array) -> None:
        step = max(_CHUNK_SAMPLES, 8 * self.delay_samples)
        for start in range(0, len(input_mv), step):
            chunk, out = input_mv[start : start + step], output_mv[start : start + step]
            delayed, fresh = self._delay_line(chunk), self._estimate(chunk)
            known = min(len(self._ahead), len(chunk))
            rest = len(chunk) - known
            np.subtract(delayed[:known], self._ahead[:known], out=out[:known])
            np.subtract(delayed[known : len(chunk)], fresh[:rest], out=out[known:])
            self._ahead = np.concatenate([self._ahead[known:], fresh[rest:]])

    def _estimate(self, samples: Array) -> Array:
        for stage in self._stages:
            if not len(samples):
                break
            samples = stage(samples)
        return samples
