"""The textbook first-order high-pass, as a function and as a streaming class. Samples are in mV.

y[n] = g·(x[n] − x[n−1]) + (2g − 1)·y[n−1],  g = 1 / (1 + tan(π·cutoff/fs))
"""

import math

import numpy as np
from scipy.signal import lfilter


def coefficients(fs, cutoff_hz):
    gain = 1 / (1 + math.tan(math.pi * cutoff_hz / fs))
    return [gain, -gain], [1, 1 - 2 * gain]


def highpass(x, fs, cutoff_hz=0.05):
    """First-order high-pass."""
    return lfilter(*coefficients(fs, cutoff_hz), x)


class HighPass:
    """First-order high-pass, block by block."""

    def __init__(self, fs, cutoff_hz=0.05):
        self.b, self.a = coefficients(fs, cutoff_hz)
        self.reset()

    def reset(self):
        self.state = np.zeros(1)

    def process(self, block):
        output, self.state = lfilter(self.b, self.a, block, zi=self.state)
        return output
