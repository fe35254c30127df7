"""Rates, gaps and resampling from a time column."""

import numpy as np
import pytest

from isoline.core.errors import InputError


def tone(t):
    return np.sin(2 * np.pi * 3 * t)


def table(stamps, values, decimals=9):
    lines = (f"{t:.{decimals}f},{v:.6f}\n" for t, v in zip(stamps, values, strict=True))
    return "time (s),II (mV)\n" + "".join(lines)


@pytest.mark.parametrize("decimals", [3, 6])
@pytest.mark.parametrize("fs_hz", [128, 250, 360, 486.19, 500.1, 720, 800, 1000, 1024, 2000, 8000])
def test_rounded_stamps_give_the_true_rate_and_untouched_samples(read, fs_hz, decimals):
    t = np.arange(10_000) / fs_hz
    (lead,) = read(table(t + 7, tone(t), decimals)).leads
    whole = decimals == 6 or fs_hz in (128, 250, 360, 720, 800, 1000, 2000, 8000)
    assert lead.fs_hz == (fs_hz if whole else pytest.approx(fs_hz, rel=1e-4))
    np.testing.assert_allclose(lead.samples_mv, tone(t), atol=1e-6)


@pytest.mark.parametrize("jitter_steps", [0.05, 0.2, 0.35])
def test_jitter_is_noted_and_not_resampled(read, jitter_steps):
    t = np.arange(3000) / 250
    jitter = np.random.default_rng(1).uniform(-jitter_steps, jitter_steps, len(t)) / 250
    found = read(table(t + jitter, tone(t)))
    assert found.leads[0].fs_hz == 250
    np.testing.assert_allclose(found.leads[0].samples_mv, tone(t), atol=1e-6)
    assert "jitter" in found.notes[0]


@pytest.mark.parametrize(
    "stamps",
    [
        np.cumsum(np.exp(np.random.default_rng(2).uniform(-12, -6, 3000))),
        np.cumsum(np.random.default_rng(2).uniform(0.001, 0.003, 3000)),
        np.sort(np.append(np.arange(1000) / 500, [0.5001, 0.5002, 1.2])),
        np.cumsum(np.repeat([0.001, 0.002], [1500, 500])),
    ],
    ids=["adaptive", "random", "extra points", "two speeds"],
)
@pytest.mark.parametrize("fs_hz", [None, 1000])
def test_uneven_steps_are_resampled_and_said_to_be(read, small_blocks, stamps, fs_hz):
    found = read(table(stamps, tone(stamps)), fs_hz=fs_hz)
    (lead,) = found.leads
    t = stamps[0] + np.arange(len(lead.samples_mv)) / lead.fs_hz
    assert fs_hz in (None, lead.fs_hz)
    assert t[-1] == pytest.approx(stamps[-1], abs=1 / lead.fs_hz)
    # A chord of length h is within h²/8 of the greatest curvature.
    np.testing.assert_allclose(
        lead.samples_mv, tone(t), atol=0.003**2 / 8 * (6 * np.pi) ** 2 + 1e-6
    )
    assert "resampled" in found.notes[0]


@pytest.mark.parametrize("lost", [1, 2, 150])
@pytest.mark.parametrize(("fs_hz", "decimals"), [(500, 3), (1000, 3), (360, 3), (360, 6), (800, 4)])
def test_lost_rows_are_a_gap(read, small_blocks, fs_hz, decimals, lost):
    t = np.arange(3 * fs_hz) / fs_hz
    kept = np.delete(t, np.s_[fs_hz + 1 : fs_hz + 1 + lost])
    text = table(kept, kept, decimals)
    with pytest.raises(InputError, match=rf"gap at 1\.000 s.* {lost} sample.*--fill-gaps"):
        read(text)
    filled = read(text, fill_gaps=True)
    assert filled.leads[0].fs_hz == fs_hz
    np.testing.assert_allclose(filled.leads[0].samples_mv, t, atol=1e-6)
    assert f"filled {lost} missing" in filled.notes[-1]


def test_many_lost_rows_are_not_mistaken_for_a_lower_rate(read):
    t = np.flatnonzero(np.random.default_rng(3).random(3000) > 0.1) / 1000
    with pytest.raises(InputError, match="gap"):
        read(table(t, tone(t), 3))


@pytest.mark.parametrize("fs_hz", [720, 2000])
def test_a_gap_among_coarse_stamps_is_found_where_it_is(read, fs_hz):
    t = np.arange(3 * fs_hz) / fs_hz
    kept = np.delete(t, np.s_[fs_hz + 1 : fs_hz + 41])
    with pytest.raises(InputError, match=r"gap at 1\.000 s"):
        read(table(kept, kept, 3))
    assert read(table(kept, kept, 3), fill_gaps=True).leads[0].fs_hz == pytest.approx(fs_hz, 1e-3)


@pytest.mark.parametrize("per_packet", [10, 73, 500])
def test_rows_that_share_a_stamp(read, per_packet):
    n = np.arange(30_000)
    (lead,) = read(table(n // per_packet * per_packet / 500, tone(n / 500), 3)).leads
    assert lead.fs_hz == 500
    np.testing.assert_allclose(lead.samples_mv, tone(n / 500), atol=1e-6)


def test_the_clock_passes_midnight(read):
    stamps = ["23:59:59.996", "23:59:59.998", "00:00:00.000", "00:00:00.002"]
    found = read("time,II (mV)\n" + "".join(f"{t},0.{n}\n" for n, t in enumerate(stamps)))
    assert (found.leads[0].fs_hz, len(found.leads[0].samples_mv)) == (500, 4)


def test_steps_of_one_may_be_samples_or_milliseconds(read):
    with pytest.raises(InputError, match="--record-fs"):
        read("time,II (mV)\n" + "".join(f"{n},0.{n}\n" for n in range(9)))


def test_flat_tops_are_noted_but_a_pulse_is_not(read):
    t = np.arange(1000) / 500
    assert "may be clipped" in read(table(t, np.clip(tone(t), -2, 0.8))).notes[0]
    assert read(table(t, 3.0 * (abs(t - 1) < 0.05))).notes == ()
