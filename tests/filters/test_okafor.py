import math

import numpy as np
import pytest
from scipy import signal

from isoline.filters.cosine_window import fir_cosine, fir_cosine_taps


def test_taps_follow_the_papers_equation():
    def tap(n):
        ideal = -math.sin(2 * math.pi * 0.5 * n / 1000) / (math.pi * n) if n else 1 - 2 * 0.5 / 1000
        return ideal * math.cos(math.pi * n / 100) ** 0.02

    expected = [0, *map(tap, range(-49, 50)), 0]
    np.testing.assert_allclose(fir_cosine_taps(1000), expected, atol=1e-15)


@pytest.mark.parametrize("fs", [250, 500, 1000, 32000])
def test_it_removes_only_nine_tenths_of_a_decibel(fs):
    _, response = signal.freqz(fir_cosine_taps(fs), worN=[0, 0.3, 1.0], fs=fs)
    np.testing.assert_allclose(20 * np.log10(np.abs(response)), -0.9, atol=0.1)


def test_a_constant_stays_constant_to_the_edges():
    output = fir_cosine(np.full(400, 300.0), 1000)
    assert np.ptp(output) < 1e-9
    assert output[0] == pytest.approx(300 * (1 - 0.1), rel=0.005)
