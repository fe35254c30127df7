"""Gain and phase across the band, and the sample format."""

import pytest


@pytest.mark.isoline("response.")
def test_tones_and_triangles(isoline_check):
    isoline_check.verify()


@pytest.mark.isoline("passband.")
def test_passband(isoline_check):
    isoline_check.verify()


@pytest.mark.isoline("stopband.")
def test_stopband(isoline_check):
    isoline_check.verify()
