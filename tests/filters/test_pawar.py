import numpy as np
import pytest
from scipy import signal, special

from isoline import filters
from isoline.core.errors import InputError
from isoline.filters import fir_designs

WINDOWS = {
    "kaiser": (450, lambda u: special.i0(0.5 * np.sqrt(1 - u**2)) / special.i0(0.5)),
    "rectangular": (450, np.ones_like),
    "hamming": (1000, lambda u: 0.54 + 0.46 * np.cos(np.pi * u)),
    "hann": (1000, lambda u: 0.5 + 0.5 * np.cos(np.pi * u)),
    "blackman": (1200, lambda u: 0.42 + 0.5 * np.cos(np.pi * u) + 0.08 * np.cos(2 * np.pi * u)),
}
ORDERS = {"least_squares": 400, "equiripple": 320} | {k: v[0] for k, v in WINDOWS.items()}


def taps(name, fs, **params):
    return getattr(fir_designs, f"fir_{name}_taps")(fs, **params)


def gain(coefficients, fs, frequencies_hz):
    return np.abs(signal.freqz(coefficients, worN=np.asarray(frequencies_hz, float), fs=fs)[1])


@pytest.mark.parametrize("name", WINDOWS)
def test_window_designs_follow_their_formulas(name):
    order, window = WINDOWS[name]
    n = np.arange(order + 1) - order // 2
    expected = ((n == 0) - np.sinc(n / 360) / 360) * window(2 * n / order)
    expected /= expected @ (-1.0) ** n
    np.testing.assert_allclose(taps(name, 360), expected, atol=1e-12)


@pytest.mark.parametrize("name", WINDOWS)
def test_a_pulse_leaves_the_offset_of_its_area(name):
    # 3 mV × 0.1 s through a low-pass whose impulse response peaks at 2 × 0.5 Hz, less the guard.
    x = np.zeros(5000)
    x[2500:2550] = 3
    assert getattr(filters, f"fir_{name}")(x, 500)[2560] == pytest.approx(-0.295, abs=0.005)


def test_the_papers_phase_delay():
    assert 2 * np.pi * fir_designs.fir_kaiser_traits(360).latency_s == pytest.approx(3.92, abs=0.01)


def test_least_squares_equals_a_fit_on_a_grid():
    f = (np.arange(7200) + 0.5) / 40
    f = f[(f < 0.15) | (f > 0.85)]
    root_weight = np.sqrt(np.where(f < 0.5, 0.182, 1))
    basis = np.cos(2 * np.pi * np.outer(f, np.arange(201)) / 360) * root_weight[:, None]
    fit = np.linalg.lstsq(basis, (f > 0.5) * root_weight)[0]
    expected = np.concatenate([fit[:0:-1] / 2, fit[:1], fit[1:] / 2])
    np.testing.assert_allclose(taps("least_squares", 360), expected, atol=2e-6)


@pytest.mark.parametrize("fs", [360, 500, 8000])
def test_equiripple_equals_the_chebyshev_closed_form(fs):
    # With one extreme in the stopband, the optimum is 1 − ripple × a Chebyshev polynomial.
    design = taps("equiripple", fs)
    f = np.concatenate([[0.15], np.arange(0, 15, 0.05)])
    ratio = np.cos(np.pi * f / fs) / np.cos(np.pi * 0.85 / fs)
    chebyshev = np.cos((len(design) - 1) * np.arccos(ratio + 0j)).real
    ripple = 1 / (chebyshev[0] + 1 / 0.182)
    np.testing.assert_allclose(gain(design, fs, f), 1 - ripple * chebyshev, atol=0.002)


def test_a_stretched_design_equals_one_solved_at_its_rate():
    direct = signal.firls(1113, [0, 0.15, 0.85, 500], [0, 0, 1, 1], weight=[0.182, 1], fs=1000)
    f = np.arange(0, 500, 0.1)
    np.testing.assert_allclose(
        gain(taps("least_squares", 1000), 1000, f), gain(direct, 1000, f), atol=0.003
    )


@pytest.mark.parametrize("fs", [100, 257.5, 500, 32000])
@pytest.mark.parametrize("name", ORDERS)
def test_frequencies_and_duration_hold_at_any_rate(name, fs):
    design, f = taps(name, fs), [0, 0.15, 0.5, 1, 2]
    assert (len(design) - 1) / fs == pytest.approx(ORDERS[name] / 360, abs=1.001 / fs)
    np.testing.assert_allclose(design, design[::-1], atol=1e-15)
    rounding = 0.003 + 2 / fs  # of the length, to an odd number of taps
    np.testing.assert_allclose(gain(design, fs, f), gain(taps(name, 360), 360, f), atol=rounding)


def test_changing_returned_taps_does_not_change_the_design():
    for name in ("hann", "equiripple"):
        taps(name, 360)[:] = 0
        assert taps(name, 360).max() > 0.9


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"order": 321}, "even"),
        ({"cutoff_hz": 0.3}, "leaves no stopband"),
        ({"order": 20000}, "No design"),
        ({"cutoff_hz": 179.9}, "No design"),
    ],
)
def test_impossible_designs_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        fir_designs.fir_equiripple_traits(360, **params)
