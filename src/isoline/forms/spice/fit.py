"""Poles from a frequency response, by vector fitting (Gustavsen and Semlyen, 1999).

It takes the lowest order that matches. SciPy's AAA adds spurious poles, some of them unstable,
where a high-gain amplifier leaves rounding noise in the response.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from isoline.core.model import Array
from isoline.forms.analog.sampling import Complex, Transfer

TOLERANCE = 1e-6  # of the gain in the band: 0.3 µV on the largest offset, of 300 mV
_WEIGHT_BEYOND = 1e-3  # above the band, the response serves only to show an instability
_ORDERS = (*range(12), *range(12, 31, 3))
_ROUNDS = 15


def fit(frequencies_hz: Array, response: Complex, band_hz: float) -> Transfer | None:
    """None if no order matches it. It has a pole that grows only if no stable fit matches."""
    band = frequencies_hz <= band_hz
    weights = np.where(band, 1, _WEIGHT_BEYOND) / max(np.abs(response[band]).max(), 1e-12)
    s = 2j * np.pi * frequencies_hz
    # Every second point, with its mirror image. The rest are there to check the fit.
    given = np.r_[s[::2], -s[::2]], np.r_[response[::2], response[::2].conj()]
    for stable in (True, False):
        for order in _ORDERS:
            fits = list(_fits(*given, np.tile(weights[::2], 2), order, stable))
            errors = [np.abs(weights * (each.at(frequencies_hz) - response)).max() for each in fits]
            if min(errors) <= TOLERANCE:
                return fits[int(np.argmin(errors))]
    return None


def _fits(
    s: Complex, values: Complex, weights: Array, order: int, stable: bool
) -> Iterator[Transfer]:
    """The fit after each round of moving the poles."""
    poles = -np.geomspace(0.1, 1e5, order).astype(complex)
    for _ in range(_ROUNDS if order else 1):
        terms = _terms(s, poles)
        both = _solved(np.hstack([terms, -values[:, None] * terms[:, :order]]), values, weights)
        poles = np.linalg.eigvals(np.diag(poles) - both[order + 1 :])
        if stable:
            poles = -np.maximum(np.abs(poles.real), 1e-9) + 1j * poles.imag
        yield _transfer(poles, _solved(_terms(s, poles), values, weights))


def _transfer(poles: Complex, factors: Complex) -> Transfer:
    def at(frequencies_hz: ArrayLike) -> Complex:
        s = 2j * np.pi * np.asarray(frequencies_hz)
        return (_terms(s.ravel(), poles) @ factors).reshape(s.shape)

    return Transfer(poles, at)


def _terms(s: Complex, poles: Complex) -> Complex:
    return np.column_stack([1 / (s[:, None] - poles), np.ones(len(s))])


def _solved(columns: Complex, values: Complex, weights: Array) -> Complex:
    weighted = columns * weights[:, None]
    sizes = np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    return np.asarray(np.linalg.lstsq(weighted / sizes, values * weights, 1e-14)[0] / sizes)
