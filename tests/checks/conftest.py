"""Judging a plain function in this process."""

import numpy as np
import pytest
from scipy import signal

from isoline.bench.bench import Bench
from isoline.core.model import Item, Subject
from isoline.core.record import worst
from isoline.measure.diagnosis import causes
from isoline.standards.decision import checks_for, judge, profile_verdict
from isoline.standards.profiles import builtin_profile


class Lab:
    def __init__(self, run, fs=500.0, settings=None, **declared):
        self.bench = Bench(Subject(fs, Item("test"), run, **declared), settings)

    def rows(self, profile, check=None):
        profile = builtin_profile(profile) if isinstance(profile, str) else profile
        chosen = [
            each for each in checks_for(profile, self.bench.settings) if check in (None, each.id)
        ]
        return [row for each in chosen for row in judge(self.bench, profile, each)]

    def worst(self, profile, check):
        return worst(self.rows(profile, check))

    def causes(self, check):
        (found,) = (each for each in builtin_profile("iec60601-2-51").checks if each.id == check)
        return causes(self.bench, found)

    def verdict(self, profile):
        return profile_verdict(self.rows(profile))


@pytest.fixture(scope="session")
def lab():
    return Lab


@pytest.fixture(scope="session")
def highpass():
    def make(cutoff_hz=0.05, order=1, fs=500, both_ways=False):
        sos = signal.butter(order, cutoff_hz, "highpass", fs=fs, output="sos")
        run = signal.sosfiltfilt if both_ways else signal.sosfilt
        return lambda x: run(sos, np.array(x))

    return make
