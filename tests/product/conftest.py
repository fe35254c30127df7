"""A cardiograph in Python, into which faults can be planted."""

import numpy as np
import pytest
from scipy import signal

INPUTS = ["I", "II", "V1", "V2", "V3"]
OUTPUTS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3"]


def chain(x, fs, hp=0.05, notch=0, lp=0, q=30):
    y = signal.lfilter(*signal.butter(1, hp, "high", fs=fs), x, axis=0)
    if notch:
        y = signal.lfilter(*signal.iirnotch(notch, q, fs), y, axis=0)
    return signal.lfilter(*signal.butter(2, lp, fs=fs), y, axis=0) if lp else y


def derived(y):
    one, two, *chest = y.T
    limbs = one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2
    return dict(zip(OUTPUTS, (*limbs, *chest), strict=True))


@pytest.fixture(scope="session")
def one_lead():
    return chain


@pytest.fixture(scope="session")
def cardiograph(check):
    """`fault(leads, x, fs)` gives the leads that it spoils."""

    def run(fault=lambda leads, x, fs: {}, **keys):
        def device(x, fs, hp=0.05, notch=0):
            leads = derived(chain(x, fs, hp, notch))
            return np.column_stack(list((leads | fault(leads, x, fs)).values()))

        asked = {"inputs": INPUTS, "outputs": OUTPUTS, "standards": ["iec60601-2-25"]}
        return check(device, **asked | keys)

    return run
