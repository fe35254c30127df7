"""Heartbeats whose every level is known."""

import pytest


@pytest.mark.isoline("beats.")
def test_natural_beats(isoline_check):
    isoline_check.verify()


@pytest.mark.isoline("calibration.")
def test_calibration_ecgs(isoline_check):
    isoline_check.verify()
