import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline.filters.distributed import fir_da, fir_da_coefficients, fir_da_traits
from isoline.filters.fir_designs import fir_kaiser, fir_least_squares


def multiplied(counts, coefficients, bits, coefficient_bits):
    """The same filter with integer multipliers."""
    sums = np.convolve(np.pad(counts, len(coefficients) // 2, "edge"), coefficients, "valid")
    one = 2 ** (coefficient_bits - 1)
    return np.clip((sums + one // 2) // one, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


@given(
    st.sampled_from([100, 360, 1000, 4000]),
    st.sampled_from([4, 11, 16, 24]),
    st.sampled_from([8, 16, 24]),
    st.integers(0, 99),
)
def test_it_equals_integer_multiplication(fs, bits, coefficient_bits, seed):
    top = 2 ** (bits - 1)
    noise = np.random.default_rng(seed).integers(-top, top, 700)
    counts = np.concatenate([noise, np.repeat([top - 1, -top, top - 1], fs // 2)])
    got = fir_da(counts * 0.005, fs, bits=bits, coefficient_bits=coefficient_bits)
    coefficients = fir_da_coefficients(fs, coefficient_bits=coefficient_bits)
    expected = multiplied(counts, coefficients, bits, coefficient_bits)
    np.testing.assert_array_equal(got, expected * 0.005)


@pytest.mark.parametrize(("fs", "length"), [(32000, 3000), (360, 200_000)])
def test_the_largest_sums_are_exact_at_the_highest_rate_and_on_a_long_lead(fs, length):
    counts = np.random.default_rng(0).choice(
        [2**23 - 1, 2**23 - 2, -(2**23)], length, p=[0.5, 0.4, 0.1]
    )
    expected = multiplied(counts, fir_da_coefficients(fs), 24, 24)
    np.testing.assert_array_equal(fir_da(counts * 0.005, fs, bits=24), expected * 0.005)


@pytest.mark.parametrize(
    ("design", "software"), [("kaiser", fir_kaiser), ("least-squares", fir_least_squares)]
)
def test_it_is_within_half_a_count_of_floating_point(design, software):
    x = 0.005 * np.random.default_rng(1).integers(-1000, 1000, 3000)
    error_uv = 1000 * np.abs(fir_da(x, 360, design=design) - software(x, 360, order=300)).max()
    assert 2 < error_uv < 2.55
    assert len(fir_da_coefficients(360, design=design)) == 301


def test_input_beyond_the_declared_range_saturates():
    traits = fir_da_traits(360)
    assert traits.lsb_uv == 5
    assert traits.range_mv == pytest.approx((-163.84, 163.835))
    x = np.repeat([0, 300, -1e30], 400)
    np.testing.assert_array_equal(fir_da(x, 360), fir_da(np.clip(x, *traits.range_mv), 360))
