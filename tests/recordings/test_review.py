"""Notes on clipping and on amplitude."""

import edfio
import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

TIME_S = np.arange(3000) / 500


@pytest.fixture
def notes(read):
    """As text, and as EDF whose range is fitted to the samples."""

    def run(samples_mv):
        text = "ecg (mV)\n" + "\n".join(f"{value:.6f}" for value in samples_mv)
        signal = edfio.EdfSignal(samples_mv, 500, label="II", physical_dimension="mV")
        edf = edfio.Edf([signal]).to_bytes()
        return [str(read(text, fs_hz=500).notes), str(read(edf, "a.edf").notes)]

    return run


def tone(frequency_hz, step_mv, phase=0.0, peak_mv=1.0):
    return step_mv * np.round(peak_mv * np.sin(2 * np.pi * frequency_hz * TIME_S + phase) / step_mv)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    frequency_hz=st.floats(0.3, 100) | st.sampled_from([1, 2, 5, 10, 25, 50]),
    step_mv=st.sampled_from([1e-6, 1e-4, 0.001, 0.0025, 0.005]),
    phase=st.floats(0, 7),
    peak_mv=st.floats(0.1, 5),
)
@example(frequency_hz=10, step_mv=0.001, phase=0, peak_mv=1)
@example(frequency_hz=0.5, step_mv=0.001, phase=0, peak_mv=3)
def test_a_clean_tone_is_not_clipped(notes, frequency_hz, step_mv, phase, peak_mv):
    assert "clipped" not in str(notes(tone(frequency_hz, step_mv, phase, peak_mv)))


@pytest.mark.parametrize("level_mv", [0.3, 0.58, 0.8, 0.95])
@pytest.mark.parametrize("frequency_hz", [1, 7.3, 10])
def test_a_clipped_tone_is(notes, frequency_hz, level_mv):
    assert all("clipped" in said for said in notes(np.minimum(tone(frequency_hz, 0.001), level_mv)))


@pytest.mark.parametrize(("factor", "noted"), [(1e-3, True), (0.1, False), (5, False), (1e3, True)])
def test_a_wrong_unit_shows_in_the_amplitude(notes, factor, noted):
    assert all(("no ECG has" in said) == noted for said in notes(factor * tone(10, 0.001)))


def test_an_offset_or_an_artefact_is_no_wrong_amplitude(notes):
    assert "no ECG has" not in str(notes(tone(10, 0.001) + 300 * (TIME_S > 0.5)))
