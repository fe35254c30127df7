"""Figures at 500 Hz against values that were computed independently of isoline."""

import heartpy
import neurokit2
import numpy as np
import pytest
from scipy import signal

from isoline import filters
from isoline.core.record import Settings

PULSE = ("pulse-offset", "pulse-slope-st", "pulse-slope-elsewhere")
TRAIN = ("train-offset", "train-slope-st", "train-slope-elsewhere")


def figures(bench, profile, checks):
    return [bench.worst(profile, check).value for check in checks]


@pytest.mark.parametrize(
    ("design", "pulse", "train"),
    [
        ((0.05, 1, 500, False), (92.2, 28.9, 27.3), (76.3, 137.5, 130.0)),
        ((0.055, 1, 500, False), (101.2, 34.8, 32.7), (84.0, 152.6, 143.4)),
        ((0.05, 2, 500, False), (131.2, 29.6, 29.5), (108.1, 189.3, 182.2)),
        ((1, 2, 500, False), (1858, 10562, 4922), (1924, 10172, 4766)),
        ((0.05, 2, 500, True), (33.3, 0.7, 4.8), (0, 0, 0)),
        ((0.5, 5, 500, True), (301.6, 253.8, 419.9), (0.1, 0.4, 0.4)),
    ],
)
def test_butterworth_filters(lab, highpass, design, pulse, train):
    bench = lab(highpass(*design))
    assert figures(bench, "iec60601-2-51", PULSE) == pytest.approx(pulse, rel=0.01, abs=0.5)
    assert figures(bench, "hargittai2008", TRAIN) == pytest.approx(train, rel=0.01, abs=0.5)


@pytest.mark.parametrize(
    ("name", "pulse"),
    [("single_rate", (354.3, 420.3, 594.3)), ("multirate", (355.8, 424.3, 602.8))],
)
def test_the_papers_filters(lab, name, pulse):
    bench = lab(lambda x: getattr(filters, name)(x, 500))
    assert figures(bench, "iec60601-2-51", PULSE) == pytest.approx(pulse, rel=0.03)


@pytest.mark.parametrize(
    ("run", "pulse"),
    [
        (lambda x: neurokit2.ecg_clean(x, sampling_rate=500), (302, 255, 420)),
        (lambda x: neurokit2.ecg_clean(x, 500, method="biosppy"), (644, 10694, 10694)),
        (lambda x: heartpy.remove_baseline_wander(x, 500), (399, 14050, 14050)),
    ],
    ids=["neurokit2", "biosppy", "heartpy"],
)
@pytest.mark.slow
def test_other_peoples_filters(lab, run, pulse):
    """The steep slopes are numpy.polyfit's over 11 samples; over 10 they read 14885 and 14841."""
    bench = lab(run, settings=Settings(guard_fixed=True))  # the reference values are for 20 ms
    assert figures(bench, "iec60601-2-51", PULSE) == pytest.approx(pulse, rel=0.01)
    assert bench.verdict("iec60601-2-51") == lab(run).verdict("iec60601-2-51") == "fail"


def test_a_long_guard_neither_flatters_nor_harms_a_round_dip(lab):
    bench = lab(lambda x: neurokit2.ecg_clean(x, sampling_rate=500))
    assert figures(bench, "iec60601-2-51", PULSE)[0] == pytest.approx(302, rel=0.01)


def test_sums_of_tones_follow_the_transfer_function(lab, highpass):
    sos = signal.butter(1, 0.05, "highpass", fs=500, output="sos")
    time_s = np.arange(50_000) / 500

    def peak_uv(frequencies_hz, less):
        response = signal.sosfreqz(sos, frequencies_hz, fs=500)[1] - less
        waves = np.exp(2j * np.pi * np.outer(time_s, frequencies_hz))
        return np.abs((waves @ (response * [500, 300, 200])).imag).max()

    found = figures(lab(highpass()), "hargittai2008", ["passband-error", "stopband-residual"])
    wanted = [peak_uv([0.9, 1.21, 1.29], 1), peak_uv([0.13, 0.21, 0.29], 0)]
    assert found == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("fs", [100, 257.3, 32_000])
@pytest.mark.slow
def test_the_closed_form_holds_at_the_ends_of_the_range(lab, highpass, fs):
    omega, width_s, guard_s = 2 * np.pi * 0.05, round(0.1 * fs) / fs, round(0.02 * fs) / fs
    wanted = 3000 * (1 - np.exp(-width_s * omega)) * np.exp(-guard_s * omega)
    found = lab(highpass(fs=fs), fs).worst("iec60601-2-51", "pulse-offset")
    assert found.value == pytest.approx(wanted, rel=0.003)
