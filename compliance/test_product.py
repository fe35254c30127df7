"""A whole product. These checks run only where the config declares its leads, or what it is."""

import pytest


@pytest.mark.isoline("mains.", "leads.", "range.", "noise.", "pace.")
def test_product(isoline_check):
    isoline_check.verify()
