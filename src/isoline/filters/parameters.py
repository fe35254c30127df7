"""Checks of the built-in filters' parameters, which may be anything that a user typed."""

import math
from collections.abc import Collection

import numpy as np

from isoline.core.errors import InputError, suggest
from isoline.core.model import MAX_FS_HZ, MIN_FS_HZ

MAX_WINDOW_S = 60.0


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (_is_number(value) and 0 < value < math.inf):
            raise InputError(f"{name} must be a positive number, not {value!r}.")


def require_rate(fs_hz: float) -> None:
    require_positive(fs=fs_hz)
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise InputError(
            f"This filter is designed for {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz, not {fs_hz:g} Hz. "
            "Check the rate, or resample first."
        )


def require_between(low: float, high: float, **values: float) -> None:
    for name, value in values.items():
        if not (_is_number(value) and low <= value <= high):
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")


def whole(name: str, value: float, low: int, high: int) -> int:
    if not (_is_number(value) and low <= value <= high and value == int(value)):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), choices)}")


def require_frequency(fs: float, **values_hz: float) -> None:
    require_positive(fs=fs, **values_hz)
    for name, value in values_hz.items():
        if value >= fs / 2:
            raise InputError(
                f"{name} must be below half the sampling rate, {fs / 2:g} Hz, not {value:g}."
            )


def half_window(fs: float, name: str, window_s: float) -> int:
    """The samples on each side of the centre, in the odd window nearest to `window_s`."""
    require_positive(fs=fs)
    require_between(2 / fs, MAX_WINDOW_S, **{name: window_s})
    return math.floor(window_s * fs / 2 + 1e-9)


def scaled_order(fs: float, order: int, paper_fs_hz: float) -> int:
    """The even order that lasts as long at `fs` as `order` does at the paper's rate."""
    require_positive(fs=fs)
    if whole("order", order, 2, round(MAX_WINDOW_S * paper_fs_hz)) % 2:
        raise InputError(f"order must be even for a linear-phase high-pass, not {order}.")
    return 2 * max(1, round(order * fs / paper_fs_hz / 2))
