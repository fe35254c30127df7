import math

import numpy as np
import pytest
from scipy import signal

from isoline.audit.verify import verify

STANDARD = {"standards": ["iec60601-2-25"]}


def rows(record, check):
    return [row for row in record.results if row.check == check]


def test_a_released_command_runs_no_new_clause(check):
    families = {row.measurement.split(".")[0] for row in check("rc", standards="all").results}
    assert not families & {"mains", "leads", "range", "noise", "pace"}


def test_the_mains_filter_is_off_where_a_laboratory_has_it_off(check, one_lead, tmp_path):
    as_given = check(one_lead, set={"notch": 50}, **STANDARD)
    assert as_given.exit_code == 1
    assert "--mains-off" in " ".join(as_given.filters[0].diagnosis)
    keys = {"sweep": {"notch": [0, 50]}, "mains_off": {"notch": 0}, "whole_device": True}
    record = check(one_lead, **keys, **STANDARD)
    assert record, record
    on = {row.check for row in record.results if row.mains == "on"}
    assert on == {"mains-distortion", "mains-rejection", "noise", "sanity-mains"}
    assert rows(record, "mains-distortion")[0].verdict == "not-applicable"
    assert verify(record.save(tmp_path / "audit")).faults == []


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.slow
def test_a_wide_notch_rings(check, one_lead, mains_hz):
    keys = {"set": {"notch": mains_hz}, "sweep": {"q": [30, 3]}, "mains_off": {"notch": 0}}
    record = check(one_lead, **keys, **STANDARD)
    assert [(each.filter, each.check) for each in record.blockers] == [
        ("chain/q=3", "mains-distortion")
    ]
    below = rows(record, "mains-rejection")[0]
    _, (gain,) = signal.freqz(*signal.iirnotch(mains_hz, 30, 500), [0.99 * mains_hz], fs=500)
    assert below.value == pytest.approx(-20 * math.log10(abs(gain)), abs=0.02)


def test_a_supplied_test_ecg_is_used_for_the_distortion(check, one_lead, tmp_path):
    time_s = np.arange(5000) / 500
    knots = [0.3, 0.31, 0.32, 0.34, 0.5, 0.6, 0.7], [0, 3, -3, 0, 0, 0.3, 0]
    table = np.column_stack([time_s, np.interp(time_s % 1, *knots)])
    np.savetxt(tmp_path / "ane.csv", table, "%.4f", ",", header="time_s,V2 (mV)", comments="")
    keys = {"set": {"notch": 50}, "mains_off": {"notch": 0}, "calibration": tmp_path / "ane.csv"}
    record = check(one_lead, **keys, **STANDARD)
    assert [r.case for r in record.results if r.verdict == "fail"] == ["ane.csv V2"]


def test_a_switch_that_does_nothing_is_no_pass(check, one_lead):
    def deaf(x, fs, notch=50):
        return one_lead(x, fs)

    record = check(deaf, mains_off={"notch": 0}, **STANDARD)
    assert record.exit_code == 2
    assert "--mains-off" in rows(record, "mains-distortion")[0].note


@pytest.mark.parametrize("fs_hz", [250, 500, 2000])
def test_the_textbook_filter_meets_the_whole_device_rows(check, fs_hz):
    standards = ["iec60601-2-51", "iec60601-2-27", "iec60601-2-47"]
    record = check("rc", fs=fs_hz, whole_device=True, standards=standards)
    assert record, record
    # Each pulse leaves its area times 2π·0.05. Seventeen tails add up, and are read after 100 ms.
    rate = 2 * math.pi * 0.05
    tails_uv = sum(200 * rate * math.exp(-rate * (0.1 + 0.6 * n)) for n in range(17))
    assert rows(record, "pace-drift")[0].value == pytest.approx(tails_uv, rel=0.01)
    assert "digital path alone" in rows(record, "noise")[0].note
