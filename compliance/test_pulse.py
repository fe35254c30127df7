"""The 3 mV × 100 ms pulse: offset, slope and overshoot."""

import pytest


@pytest.mark.isoline("impulse.")
def test_one_pulse(isoline_check):
    isoline_check.verify()


@pytest.mark.isoline("train.")
def test_pulse_train(isoline_check):
    isoline_check.verify()
