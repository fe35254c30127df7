"""A simulated bench: a generator plays playback.csv into an ECG device, which records it.

    isoline stimuli --out bench
    python filters/capture/device.py bench/playback.csv bench/device.csv
    isoline check capture:bench/device.csv --manifest bench/manifest.json

The device is a first-order high-pass with its own rate and clock, noise and steps.
"""

import argparse

import numpy as np
from scipy import ndimage, signal


def record(
    playback_mv,
    playback_hz,
    *,
    fs_hz=360.0,
    cutoff_hz=0.05,
    gain=1.0,
    clock_ppm=200.0,
    start_s=7.3,
    noise_uv=3.0,
    lsb_uv=5.0,
    seed=0,
):
    """The device's samples in mV. It starts recording `start_s` before the playback begins."""
    true_hz = fs_hz * (1 + clock_ppm / 1e6)
    count = round((start_s + len(playback_mv) / playback_hz) * true_hz)
    time_s = np.arange(count) / true_hz - start_s
    # The generator joins its samples with a smooth curve.
    samples_mv = gain * ndimage.map_coordinates(playback_mv, [time_s * playback_hz], order=3)
    if cutoff_hz:
        samples_mv = signal.lfilter(*signal.butter(1, cutoff_hz, "high", fs=fs_hz), samples_mv)
    samples_mv += np.random.default_rng(seed).normal(0, noise_uv / 1000, count)
    return np.round(samples_mv * 1000 / lsb_uv) * lsb_uv / 1000 if lsb_uv else samples_mv


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("playback", help="playback.csv from `isoline stimuli`")
    parser.add_argument("output", help="the CSV file to write")
    for name, default in record.__kwdefaults__.items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, type=type(default), default=default, help=f"default {default:g}")
    settings = vars(parser.parse_args())
    time_s, playback_mv = np.loadtxt(settings.pop("playback"), delimiter=",", skiprows=1).T
    output = settings.pop("output")
    samples_mv = record(playback_mv, (len(time_s) - 1) / time_s[-1], **settings)
    rows = np.column_stack([np.arange(len(samples_mv)) / settings["fs_hz"], samples_mv])
    np.savetxt(output, rows, "%.6f", ",", header="time_s,mv", comments="")


if __name__ == "__main__":
    main()
