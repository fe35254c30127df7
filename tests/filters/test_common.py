import numpy as np
import pytest

from isoline.core.errors import InputError
from isoline.filters.common import butterworth, double_median, zero_phase


def pulse_offset_uv(function, **params):
    x = np.zeros(100_000)
    x[50_000:50_050] = 3
    y = function(x, 500, **params)
    return 1000 * np.abs(np.concatenate([y[45_000:49_990], y[50_060:55_000]])).max()


@pytest.mark.parametrize(
    ("function", "params", "expected_uv"),
    [
        (butterworth, {}, 1858),
        (butterworth, {"cutoff_hz": 0.05}, 131.2),
        (zero_phase, {}, 301.6),
        (zero_phase, {"cutoff_hz": 0.05, "order": 2}, 33.3),
    ],
)
def test_pulse_offsets_match_the_reference_values(function, params, expected_uv):
    assert pulse_offset_uv(function, **params) == pytest.approx(expected_uv, rel=0.01)


@pytest.mark.parametrize("fs", [100, 360, 8000])
@pytest.mark.parametrize("f", [0.4, 1.0, 2.0])
def test_tones_follow_the_analog_prototypes(fs, f):
    tone = np.exp(2j * np.pi * f * np.arange(60 * fs) / fs)
    middle, s = slice(29 * fs, 31 * fs), 1j * f
    causal = (tone * s**2 / (s**2 + np.sqrt(2) * s + 1)).imag
    np.testing.assert_allclose(butterworth(tone.imag, fs)[middle], causal[middle], atol=1e-3)
    both_ways = tone.imag / (1 + (0.5 / f) ** 10)
    np.testing.assert_allclose(zero_phase(tone.imag, fs)[middle], both_ways[middle], atol=1e-3)


def test_zero_phase_does_not_take_a_peak_at_the_edge_for_the_baseline():
    x = np.zeros(5000)
    x[:5] = 1.5
    assert np.abs(zero_phase(x, 500) - x).max() < 0.04


@pytest.mark.parametrize(("fs", "widths"), [(500, (101, 301)), (360, (73, 217)), (100, (21, 61))])
@pytest.mark.parametrize("length", [7, 900])
def test_double_median_equals_a_plain_one(fs, widths, length):
    x = baseline = np.random.default_rng(0).normal(size=length).cumsum()
    for width in widths:
        mirrored = np.concatenate([baseline, baseline[::-1]])
        windows = np.arange(length)[:, None] + np.arange(width) - width // 2
        baseline = np.median(mirrored[windows % len(mirrored)], axis=1)
    np.testing.assert_array_equal(double_median(x, fs), x - baseline)


@pytest.mark.parametrize("function", [butterworth, zero_phase])
def test_the_lowest_cutoff_is_still_accurate_and_a_lower_one_is_refused(function):
    assert np.abs(function(np.full(320_000, 300.0), 32000, cutoff_hz=0.008)).max() < 0.025
    with pytest.raises(InputError, match="cutoff_hz"):
        function(np.zeros(9), 32000, cutoff_hz=1e-9)
