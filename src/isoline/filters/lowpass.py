"""Linear-phase low-pass taps, by Kaiser window or by minimax exchange.

These need numpy alone: importing scipy.signal takes longer than checking a filter does.
"""

import math
from itertools import pairwise

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import Array

_GRID_POINTS_PER_TAP = 8
_MAX_EXCHANGES = 60


def kaiser_length(fs_hz: float, transition_hz: float, attenuation_db: float) -> int:
    """The odd number of taps that Kaiser's formula asks for."""
    # Three decimals give Hargittai's constant, (N - 1)·ΔF ≥ 1283 at 500 Hz.
    cycles = round((attenuation_db - 7.95) / 14.36, 3)
    return 2 * math.ceil(round(cycles * fs_hz / transition_hz / 2, 6)) + 1


def kaiser_taps(length: int, fs_hz: float, cutoff_hz: float, attenuation_db: float) -> Array:
    """A windowed sinc, not rescaled. `attenuation_db` is above 21."""
    if attenuation_db > 50:
        beta = 0.1102 * (attenuation_db - 8.7)
    else:
        beta = 0.5842 * (attenuation_db - 21) ** 0.4 + 0.07886 * (attenuation_db - 21)
    band = 2 * cutoff_hz / fs_hz
    ideal: Array = band * np.sinc(band * (np.arange(length) - length // 2))
    return ideal * np.kaiser(length, beta)


def band_grid_hz(length: int, fs_hz: float, *bands_hz: tuple[float, float]) -> Array:
    """Frequencies over the bands, edges included, dense enough for `length` taps."""
    step_hz = fs_hz / 2 / (_GRID_POINTS_PER_TAP * length)
    bands = [np.linspace(low, high, round((high - low) / step_hz) + 2) for low, high in bands_hz]
    return np.unique(np.concatenate(bands))


def minimax_taps(
    length: int, cycles: Array, gain: Array, tolerance: Array, *, unit_dc: bool = False
) -> Array:
    """The taps whose largest |response - gain| / tolerance is least, by Remez exchange.

    `cycles` holds rising frequencies in cycles a sample. `unit_dc` makes the taps sum to 1.
    """
    basis = np.cos(2 * np.pi * np.outer(cycles, np.arange(length // 2 + 1)))
    if unit_dc:
        free = cycles > 0
        cosines = _exchange(basis[free, 1:] - 1, gain[free] - 1, tolerance[free])
        cosines = np.append(1 - cosines.sum(), cosines)
    else:
        cosines = _exchange(basis, gain, tolerance)
    return np.concatenate([cosines[:0:-1] / 2, cosines[:1], cosines[1:] / 2])


def _exchange(basis: Array, target: Array, tolerance: Array) -> Array:
    basis, target = basis / tolerance[:, None], target / tolerance
    count = basis.shape[1] + 1
    signs = (-1.0) ** np.arange(count)
    # The error of the least-squares fit already alternates often enough to start from.
    # einsum stays on one thread, where `@` would wait for others on a busy machine.
    weights = np.linalg.solve(np.einsum("ij,ik", basis, basis), basis.T @ target)
    level = 0.0
    for _ in range(_MAX_EXCHANGES):
        error = target - basis @ weights
        if np.abs(error).max() <= abs(level) * (1 + 1e-6):
            return np.asarray(weights, dtype=np.float64)
        peaks = _alternating_peaks(error, count)
        if len(peaks) < count:
            break
        solution = np.linalg.solve(np.column_stack([basis[peaks], signs]), target[peaks])
        weights, level = solution[:-1], solution[-1]
    raise InputError("The equiripple design does not converge. Try other band edges.")


def _alternating_peaks(error: Array, count: int) -> list[int]:
    """The largest point of each run of one sign, thinned to `count` that still alternate."""
    size = np.abs(error)
    edges = [0, *(np.flatnonzero(np.diff(error > 0)) + 1).tolist(), len(error)]
    peaks = [start + int(size[start:stop].argmax()) for start, stop in pairwise(edges)]
    while len(peaks) > count:
        least = int(size[peaks].argmin())
        if len(peaks) == count + 1 or least in (0, len(peaks) - 1):
            del peaks[0 if size[peaks[0]] < size[peaks[-1]] else -1]
        else:
            del peaks[least]
            del peaks[least - 1 if size[peaks[least - 1]] < size[peaks[least]] else least]
    return peaks
