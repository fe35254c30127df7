"""Offsets, overloads, long idles and streaming."""

import pytest


@pytest.mark.isoline("robustness.")
def test_robustness(isoline_check):
    isoline_check.verify()
