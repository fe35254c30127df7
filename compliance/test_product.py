"""The product around the filter. Most of these checks need a declaration, such as its leads."""

import pytest


@pytest.mark.isoline("format.", "mains.", "leads.", "range.", "noise.", "pace.")
def test_product(isoline_check):
    isoline_check.verify()
