"""The filters that the first release judged in ../folder-1."""

import numpy as np
from scipy import signal


def high(x, fs):
    return signal.lfilter(*signal.butter(1, 0.05, "highpass", fs=fs), x)


def st_mode(x, fs):
    return signal.lfilter(*signal.butter(2, 30, fs=fs), high(x, fs))


def rounded(x, fs):
    return np.rint(high(x, fs) * 200) / 200
