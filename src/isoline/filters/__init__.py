"""The built-in filters. Each is `f(x, fs)`: mV in, the same shape out, aligned with its input."""

from typing import TYPE_CHECKING

from isoline.filters.catalog import BUILTINS

if TYPE_CHECKING:
    from isoline.filters.altamira import spline, template
    from isoline.filters.common import butterworth, double_median, zero_phase
    from isoline.filters.distributed import fir_da
    from isoline.filters.first_order import rc
    from isoline.filters.hargittai import multirate, single_rate
    from isoline.filters.hu import moving_average, sma, wavelet_packet
    from isoline.filters.median_guard import guarded
    from isoline.filters.okafor import fir_cosine
    from isoline.filters.pawar import (
        fir_blackman,
        fir_equiripple,
        fir_hamming,
        fir_hann,
        fir_kaiser,
        fir_least_squares,
        fir_rectangular,
    )

__all__ = [
    "butterworth",
    "double_median",
    "fir_blackman",
    "fir_cosine",
    "fir_da",
    "fir_equiripple",
    "fir_hamming",
    "fir_hann",
    "fir_kaiser",
    "fir_least_squares",
    "fir_rectangular",
    "guarded",
    "moving_average",
    "multirate",
    "rc",
    "single_rate",
    "sma",
    "spline",
    "template",
    "wavelet_packet",
    "zero_phase",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return BUILTINS[name.replace("_", "-")].function
