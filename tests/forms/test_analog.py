"""Analog poles and zeros, and the sampling model, against H(s) itself."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from isoline.core.errors import InputError
from isoline.forms.analog.sampling import Transfer, sampled


@pytest.fixture
def analog(write, subject):
    def open_(text, params=None, **options):
        write("f.toml", text)
        return subject("analog:f.toml", params, **options)

    return open_


@given(
    st.sampled_from([125.0, 500.0, 8000.0]),
    st.floats(0.01, 2),
    st.floats(20, 5000),
    st.integers(1, 4),
    st.floats(0.01, 1),
)
def test_every_tone_has_the_analog_gain_and_phase(fs_hz, high_hz, low_hz, order, share):
    zeros, poles, _ = signal.butter(order, math.tau * high_hz, "high", analog=True, output="zpk")
    _, more, k = signal.butter(order, math.tau * low_hz, analog=True, output="zpk")
    notch = math.tau * np.array([50j, -50j])
    zeros, poles = np.r_[zeros, notch], np.r_[poles, more, notch - 10]
    run, lead = sampled(Transfer.of_roots(zeros, poles, k), fs_hz)
    share *= 0.4 if fs_hz >= 500 else 0.3
    # A tone that swells faster than the filter forgets needs no time to settle.
    s, times_s = 2 + 1j * math.tau * share * fs_hz, np.arange(round(8 * fs_hz)) / fs_hz
    tone, at = np.exp(s * times_s), round(7 * fs_hz)
    got = (run(tone.real) + 1j * run(tone.imag))[at] / tone[at]
    wanted = k * np.prod(s - zeros) / np.prod(s - poles) * np.exp(s * lead / fs_hz)
    assert got == pytest.approx(wanted, abs=2e-4)
    assert abs(lead) <= 0.5


@pytest.mark.parametrize("fs_hz", [250.0, 500.0, 1000.0])
@pytest.mark.parametrize("low_hz", [100, 200, 1000])
def test_the_model_does_not_ring_at_a_pulse(analog, fs_hz, low_hz):
    width, guard = round(0.1 * fs_hz), round(0.02 * fs_hz)
    pulse_mv = np.repeat([0.0, 3, 0], [200, width, 200])
    output_mv = analog(f"poles_hz = [{-low_hz}]", fs_hz=fs_hz).run(pulse_mv)
    assert np.abs(np.r_[output_mv[: 200 - guard], output_mv[200 + width + guard :]]).max() < 0.002
    assert output_mv.max() < 3 * 1.02
    assert output_mv.sum() == pytest.approx(pulse_mv.sum())


def test_roots_in_either_unit_and_a_gain(analog, gain_at):
    zeros, poles, k = signal.butter(2, math.tau * np.array([1, 100]), "band", True, "zpk")
    pairs = [[root.real, root.imag] for root in poles.tolist()]
    text = f"zeros_rad_s = [0, 0]\npoles_rad_s = {pairs}\nk = {-100 * k}"
    opened = analog(text, gain=-100.0)
    for hz in (1, 10, 100, 150):
        wanted = abs(signal.freqs_zpk(zeros, poles, k, [math.tau * hz])[1][0])
        assert gain_at(opened, hz) == pytest.approx(wanted, rel=1e-4)
    assert not opened.item.cautions
    assert "is -100, and the output was divided by 1" in analog(text).item.cautions[0]


def test_a_root_can_be_set_and_the_pass_band_stays(analog, gain_at):
    opened = analog("zeros_hz = [0]\npoles_hz = [-0.5, -200]", {"pole1_hz": 1, "pole2_hz": 40})
    assert opened.item.parameters == {"pole1_hz": "1", "pole2_hz": "40", "zero1_hz": "0"}
    assert gain_at(opened, 40) == pytest.approx(abs(40j / (1 + 40j) / (1 + 1j)), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("poles_hz = [0.5]", "written -0.5"),
        ("poles_hz = [[-1, 2]]", r"conjugate, \[-1, -2\]"),
        ("poles_hz = [-1]\nzeros_hz = [0, 0]", "no more zeros than poles"),
        ("poles = [-1]", "Did you mean 'poles_hz'"),
        ("poles_hz = [-1]\nk = 2", "k goes with roots in rad/s"),
        ("poles_hz = [nan]", "smaller than"),
        ("format = 2", "Upgrade"),
    ],
)
def test_refusals(analog, text, message):
    with pytest.raises(InputError, match=message):
        analog(text)
