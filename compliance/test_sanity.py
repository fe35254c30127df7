"""Whether the thing under test is a baseline filter at all."""

import pytest


@pytest.mark.isoline("sanity.")
def test_sanity(isoline_check):
    isoline_check.verify()
