"""Other filters in the chain, or in place of the high-pass: a notch, a low-pass."""

import numpy as np

from isoline.bench.noise import slope_weights
from isoline.measure.diagnosis.clues import Clues

_HALF_POWER = 0.5**0.5
_SLOPE_LIMIT_UV_S = 250.0  # the strictest of the standards
_BAND_TOP_HZ = 40.0


def notch(clues: Clues) -> str | None:
    hz, magnitude = clues.magnitude
    top = float(np.quantile(magnitude, 0.9))
    if 0.9 < abs(clues.dc_gain) / top < 1.1 and not clues.bench.settings.dc_coupled:
        low = np.flatnonzero(hz <= 10)
        deepest = low[magnitude[low].argmin()]
        if magnitude[deepest] < 0.5 * top and magnitude[-1] > 0.8 * top:
            # The edge of a capture's few tones is not the notch's centre.
            where = "below 1 Hz" if hz[deepest] < 1 else f"near {hz[deepest]:.2g} Hz"
            return (
                f"This is a notch {where}, not a high-pass: slow wander is reduced, but a "
                "constant comes through whole."
            )
    for mains_hz in (50, 60):
        centre, *sides = np.interp([mains_hz, mains_hz - 12, mains_hz + 12], hz, magnitude)
        if hz[-1] > mains_hz + 12 and centre < 0.2 * min(sides) and min(sides) > 0.5 * top:
            return (
                f"A notch at {mains_hz} Hz is in the path. It rings after sharp edges and cuts a "
                "hole in the band. Test with the mains filter off."
            )
    return None


def low_pass(clues: Clues) -> str | None:
    hz, magnitude = clues.magnitude
    # One glitch in the survey reads as a high gain at its lowest frequencies.
    relative = magnitude / magnitude[(hz >= 0.5) & (hz <= 10)].max()
    narrow = np.interp(_BAND_TOP_HZ, hz, relative) < 0.9
    above = np.flatnonzero(relative > _HALF_POWER)
    if not clues.bench.can.any_input:
        named = "A low-pass" if narrow else ""
    else:
        corner_hz = hz[above[-1]]
        falls = corner_hz < 0.8 * hz[-1] and relative[hz > 1.2 * corner_hz].max() < _HALF_POWER
        named = (
            f"A low-pass at about {corner_hz:.{2 if corner_hz < 90 else 3}g} Hz" if falls else ""
        )
    if not named:
        return None
    if _has_quick_tail(clues):
        return (
            f"{named} is in the path, and this low-pass tail outlasts the guard and reads as ST "
            "slope. Test the baseline filter alone, or state a longer --guard-ms."
        )
    return f"{named} is in the path, and weakens the band up to 40 Hz." if narrow else None


def _has_quick_tail(clues: Clues) -> bool:
    """The slope at the guard is over the limit, and most of it has gone 60 ms later."""
    weights = slope_weights(clues.samples(0.02) + 1, clues.fs_hz)
    guard_s = clues.bench.settings.guard_ms / 1000
    first, later = (
        abs(float(clues.tail_uv[clues.samples(after_s) :][: len(weights)] @ weights))
        for after_s in (guard_s, guard_s + 0.06)
    )
    blur = clues.blur_uv / 2 * float(np.linalg.norm(weights))
    return first > max(_SLOPE_LIMIT_UV_S * abs(clues.height) + blur, 3 * later)
