import math
from fractions import Fraction

import numpy as np
import pytest
import pywt
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from isoline.filters import jit
from isoline.filters.averages import moving_average, sma
from isoline.filters.wavelet import wavelet_packet


def plain_weighted_mean(window, bins):
    """The paper's section 2.3, in exact arithmetic."""
    window = [Fraction(value) for value in window]
    low, high = min(window), max(window)
    if low == high:
        return float(low)
    homes = [min(bins - 1, math.floor((value - low) * bins / (high - low))) for value in window]
    regions = [(homes.count(home), {home}) for home in set(homes)]
    while True:
        regions.sort(key=lambda region: (-region[0], min(region[1])))
        counts = [count for count, _ in regions]
        tie = next((count for count in counts[:3] if counts[:3].count(count) > 1), None)
        if tie is None:
            break
        merged = set().union(*(members for count, members in regions if count == tie))
        regions = [region for region in regions if region[0] != tie]
        regions.append((tie * counts.count(tie), merged))
    chosen = set().union(*(members for _, members in regions[:3]))
    kept = [v for v, home in zip(window, homes, strict=True) if min(chosen) <= home <= max(chosen)]
    return float(sum(kept) / len(kept))


def plain_sma(x, width, bins):
    padded = np.pad(x, width // 2, "edge").tolist()
    return x - [plain_weighted_mean(padded[n : n + width], bins) for n in range(len(x))]


@given(
    st.lists(st.integers(-30, 30), min_size=1, max_size=120),
    st.sampled_from([3, 9, 31]),
    st.integers(1, 50),
)
def test_sma_equals_the_plain_one_where_ties_abound(counts, width, bins):
    x = np.array(counts, float)
    got = sma(x, 500, window_s=width / 500, bins=bins)
    np.testing.assert_allclose(got, plain_sma(x, width, bins), atol=1e-12)


def test_sma_equals_the_plain_one_across_the_threads_pieces():
    x = np.random.default_rng(1).normal(size=9000).cumsum()
    expected = plain_sma(x[8000:8400], 91, 20)[45:-45]
    np.testing.assert_allclose(sma(x, 500)[8045:8355], expected, atol=1e-10)


def test_tied_bins_count_as_one():
    # Bins 1 and 2 tie and merge, which lets bin 7 in as the third. Bins 0 and 9 stay out.
    window = np.repeat([0, 1.5, 2.5, 4.5, 7.5, 10], [1, 7, 7, 5, 3, 2])
    baseline = window[12] - sma(window, 500, window_s=25 / 500, bins=10)[12]
    assert baseline == pytest.approx((7 * 1.5 + 7 * 2.5 + 5 * 4.5 + 3 * 7.5) / 22)


def test_an_offset_does_not_move_quantised_samples_across_bin_edges():
    counts = np.random.default_rng(2).integers(-2, 3, 300).cumsum()
    expected = 0.005 * plain_sma(counts.astype(float), 91, 20)
    np.testing.assert_allclose(sma(0.005 * counts + 300, 500), expected, atol=1e-9)


@pytest.mark.parametrize("bins", [1, 2, 3])
def test_sma_with_three_bins_or_fewer_is_the_moving_average(bins):
    x = np.random.default_rng(3).standard_cauchy(2000)
    np.testing.assert_allclose(sma(x, 500, bins=bins), moving_average(x, 500), atol=1e-10)


def test_the_prefilter_keeps_noise_from_the_baseline_only():
    time_s = np.arange(3000) / 500
    noise = 0.3 * np.sin(2 * np.pi * 170 * time_s) + 0.2 * np.sin(2 * np.pi * 211 * time_s)
    assert np.abs(sma(noise + 1, 500, prefilter_hz=50) - noise)[200:-200].max() < 0.001
    assert np.abs(sma(noise + 1, 500) - noise)[200:-200].max() > 0.01
    np.testing.assert_array_equal(sma(noise, 100, prefilter_hz=50), sma(noise, 100))


def test_kernels_compile_where_no_cache_can_be_kept():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no source file, numba has no cache folder
    assert jit.compiled(scope["double"])(21) == 42


@pytest.mark.parametrize(("fs", "width"), [(500, 91), (100, 19), (360, 65), (1000, 183)])
def test_moving_average_follows_the_dirichlet_kernel(fs, width):
    x = np.sin(2 * np.pi * 3 * np.arange(1000) / fs)
    gain = 1 - np.sin(np.pi * 3 * width / fs) / (width * np.sin(np.pi * 3 / fs))
    np.testing.assert_allclose(moving_average(x, fs)[100:-100], gain * x[100:-100], atol=1e-12)


@pytest.mark.parametrize(("fs", "level"), [(500, 8), (250, 7)])
def test_wavelet_packet_equals_a_full_tree_with_its_first_node_zeroed(fs, level):
    x = np.random.default_rng(4).normal(size=3001).cumsum()
    tree = pywt.WaveletPacket(x, "db6", "symmetric", maxlevel=level)
    lowest = tree.get_level(level, "freq")[0]
    lowest.data = np.zeros_like(lowest.data)
    np.testing.assert_allclose(wavelet_packet(x, fs), tree.reconstruct()[: len(x)], atol=1e-9)


@pytest.mark.parametrize("fs", [100, 360, 500, 720, 1000])
@pytest.mark.parametrize(("f", "gain"), [(0.3, 0), (500 / 512 + 0.02, 0.56), (3, 1), (25, 1)])
def test_wavelet_packet_keeps_its_band_at_any_rate(fs, f, gain):
    x = np.sin(2 * np.pi * f * np.arange(130 * fs) / fs)
    y, x = wavelet_packet(x, fs)[15 * fs : -15 * fs], x[15 * fs : -15 * fs]
    assert y @ x / (x @ x) == pytest.approx(gain, abs=0.04)


def test_on_the_papers_record_sma_distorts_least(data):
    x = wfdb.rdrecord(data / "twadb" / "twa34", sampto=3000).p_signal[:, 0]
    x -= np.median(x)

    def nrmse(function):
        return np.linalg.norm((function(x, 500) - x)[250:-250]) / np.linalg.norm(x[250:-250])

    assert nrmse(moving_average) == pytest.approx(0.40, abs=0.02)
    assert nrmse(sma) < 0.7 * min(nrmse(moving_average), nrmse(wavelet_packet))
