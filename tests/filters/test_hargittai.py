"""Expected figures are the paper's, or come from scipy's designs and textbook resampling."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from isoline.core.errors import InputError
from isoline.filters import multirate, single_rate
from isoline.filters.linear_phase import multirate_traits, single_rate_traits
from isoline.filters.linear_phase_design import (
    equiripple_lowpass,
    lowpass_taps,
    multirate_plan,
    resampler_taps,
    single_rate_length,
)


def test_table_1():
    lengths = [single_rate_length(500, width_hz) for width_hz in (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)]
    assert lengths == [4279, 3209, 2567, 2141, 1835, 1605]
    assert single_rate_traits(500).latency_s == pytest.approx(2.14)


def test_table_3():
    plan, traits = multirate_plan(500), multirate_traits(500)
    assert (plan.decimation, plan.resampler_length, plan.lowpass_length) == (20, 159, 109)
    assert traits.macs_per_sample == 22
    assert traits.latency_s == pytest.approx(2.47, abs=0.01)


def test_figures_2_and_3():
    plans = {factor: multirate_plan(500, factor) for factor in range(2, 101)}
    cheapest = min(plans.values(), key=lambda plan: plan.macs_per_sample)
    assert abs(cheapest.decimation - 38) <= 2
    assert plans[38].macs_per_sample == pytest.approx(cheapest.macs_per_sample, abs=0.05)
    assert round(plans[20].macs_per_sample - plans[40].macs_per_sample) == 3
    assert round(plans[40].delay_s - plans[20].delay_s, 1) == 0.4


def test_single_rate_is_scipys_kaiser_high_pass():
    window = ("kaiser", signal.kaiser_beta(44.8))
    taps = signal.firwin(2141, 0.6, window=window, pass_zero=False, scale=False, fs=500)
    x = np.random.default_rng(0).normal(size=6000)
    expected = np.convolve(np.pad(x, 1070, "edge"), taps, "valid")
    np.testing.assert_allclose(single_rate(x, 500), expected, atol=1e-11)


@given(st.floats(5, 60))
def test_equiripple_is_as_good_as_scipys(rate_hz):
    taps = equiripple_lowpass(rate_hz)
    peer = signal.remez(len(taps), [0, 0.3, 0.9, rate_hz / 2], [1, 0], fs=rate_hz)
    grid_hz = np.append(np.linspace(0, 0.3, 100), np.linspace(0.9, rate_hz / 2, 3000))

    def error(taps):
        return np.abs(np.abs(signal.freqz(taps, worN=grid_hz, fs=rate_hz)[1]) - (grid_hz < 0.5))

    assert error(taps).max() < 1.02 * error(peer).max()


@pytest.mark.parametrize(("fs_hz", "decimation"), [(500, None), (360, None), (500, 38), (100, 1)])
def test_polyphase_equals_filtering_at_the_full_rate(fs_hz, decimation):
    plan = multirate_plan(fs_hz, decimation)
    factor, resampler = plan.decimation, resampler_taps(plan)
    x = np.append(0, np.random.default_rng(0).normal(size=factor * 700 - 1))
    stuffed = np.zeros_like(x)
    coarse = signal.lfilter(resampler, 1, x)[::factor]
    stuffed[::factor] = factor * signal.lfilter(lowpass_taps(plan, "equiripple"), 1, coarse)
    delay = plan.delay_samples
    expected = x[:-delay] - signal.lfilter(resampler, 1, stuffed)[delay:]
    np.testing.assert_allclose(
        multirate(x, fs_hz, decimation=decimation)[:-delay], expected, atol=1e-12
    )


def response(function, fs_hz, **params):
    """Frequencies and gains, from the answer to an impulse."""
    x = np.zeros(round(100 * fs_hz))
    x[len(x) // 2] = 1
    return np.fft.rfftfreq(len(x), 1 / fs_hz), np.abs(np.fft.rfft(function(x, fs_hz, **params)))


def assert_meets_specification(fs_hz):
    hz, gain = response(multirate, fs_hz)
    assert np.ptp(20 * np.log10(gain[(hz > 0.8999) & (hz <= 40)])) <= 0.1
    assert -20 * np.log10(gain[hz < 0.3001].max()) >= 44.8


@pytest.mark.parametrize("fs_hz", [100, 250, 360, 500, 1000, 8000, 32000])
def test_specification_at_usual_rates(fs_hz):
    assert_meets_specification(fs_hz)


@given(st.floats(100, 2000))
def test_specification_at_any_rate(fs_hz):
    assert_meets_specification(fs_hz)


@pytest.mark.parametrize(
    ("function", "params", "attenuation_db", "gain_at_067", "pulse_offset_uv"),
    [
        (single_rate, {}, 42.6, 0.676, 354.3),
        (multirate, {"lowpass": "kaiser"}, 42.7, 0.680, 354.3),
        (multirate, {}, 47.1, 0.678, 355.8),
    ],
)
def test_reference_figures(function, params, attenuation_db, gain_at_067, pulse_offset_uv):
    hz, gain = response(function, 500, **params)
    assert -20 * np.log10(gain[hz < 0.3001].max()) == pytest.approx(attenuation_db, abs=0.2)
    assert gain[67] == pytest.approx(gain_at_067, abs=0.002)
    x = np.zeros(10_000)
    x[5000:5050] = 3
    outside_mv = np.delete(function(x, 500, **params), np.s_[4990:5060])
    assert 1000 * np.abs(outside_mv).max() == pytest.approx(pulse_offset_uv, rel=0.01)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"lowpass": "kaizer"}, "Did you mean 'kaiser'"),
        ({"lowpass": ["kaiser"]}, "lowpass cannot be"),
        ({"decimation": 1}, "Raise decimation"),
        *[
            ({"decimation": bad}, "whole number from 1 to 125")
            for bad in (0, -20, 2.5, 126, "x", True, float("inf"), float("nan"))
        ],
    ],
)
def test_unusable_parameter_is_named(params, message):
    with pytest.raises(InputError, match=message):
        multirate_traits(500, **params)
    with pytest.raises(InputError, match=message):
        multirate(np.ones(5), 500, **params)


def test_multirate_needs_numpy_alone():
    code = (
        "import sys; from isoline.filters import multirate; multirate([1.0] * 50000, 500);"
        "sys.exit(any(name in sys.modules for name in ('scipy', 'numba')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
