"""WFDB, EDF, BDF and WAV, against files that other libraries write and read."""

import contextlib
import csv
import datetime
import hashlib
from dataclasses import replace

import edfio
import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from isoline.core.errors import InputError
from isoline.core.model import MV_PER_UNIT, Lead, ReadOptions, Recording
from isoline.recordings import read_recording
from isoline.recordings.write import write_recording

RAMP = np.arange(600) / 600


def edf_bytes(**extra):
    signals = [
        edfio.EdfSignal(1000 * RAMP, 200, label="ECG", physical_dimension="uV"),
        edfio.EdfSignal(RAMP[::2], 100, label="V1", physical_dimension="mV"),
        edfio.EdfSignal(RAMP[::4], 50, label="Motion", physical_dimension="g"),
    ]
    patient = edfio.Patient(name="Jane_Roe", birthdate=datetime.date(1980, 2, 3))
    return edfio.Edf(signals, data_record_duration=0.5, patient=patient, **extra).to_bytes()


def test_edf_with_short_records_and_two_rates(read, small_blocks):
    found = read(edf_bytes(annotations=[edfio.EdfAnnotation(1, None, "Jane Roe")]), "a.edf")
    assert [(lead.name, lead.fs_hz) for lead in found.leads] == [("ECG", 200), ("V1", 100)]
    np.testing.assert_allclose(found.leads[0].samples_mv, RAMP, atol=1e-5)
    assert "Motion (in g)" in found.notes[0]
    assert "Jane" not in repr(found)


def test_a_discontinuous_edf_has_its_gap_located_or_bridged(read):
    content = edf_bytes(annotations=[]).replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+2.5\x14\x14", b"+3.5\x14\x14")
    with pytest.raises(InputError, match=r"gap of 1 s at 2\.500 s"):
        read(content, "a.edf")
    filled = read(content, "a.edf", fill_gaps=True)
    assert [len(lead.samples_mv) for lead in filled.leads] == [800, 400]


def test_a_truncated_edf_says_so(read):
    found = read(edf_bytes()[:-10], "a.edf")
    assert len(found.leads[0].samples_mv) == 500
    assert "5 whole data records of the 6" in found.notes[0]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(176, 1100), st.sampled_from([b"0       ", b"-1  ", b"nan ", b"9e99", b"\xff"]))
@example(at=244, patch=b"0       ")
def test_a_damaged_edf_header_gives_a_recording_or_a_message(read, at, patch):
    content = bytearray(edf_bytes())
    content[at // 4 * 4 : at // 4 * 4 + len(patch)] = patch
    with contextlib.suppress(InputError):
        assert all(
            np.isfinite(lead.samples_mv).all() for lead in read(bytes(content), "a.edf").leads
        )


def wfdb_record(folder, header, counts):
    folder.mkdir(exist_ok=True)
    (folder / "r.hea").write_text(header, encoding="utf-8")
    (folder / "r.dat").write_bytes(np.asarray(counts, "<i2").tobytes())
    return folder / "r"


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_wfdb_by_any_of_its_names(tmp_path, suffix):
    header = (
        "r 2 250 2\nr.dat 16x2 100(10)/mV 16 0 0 0 0 II\nr.dat 16 2/µV 16 0 0 0 0 lead V5\n# Roe\n"
    )
    stem = wfdb_record(tmp_path / "a [1] b", header, [110, 210, 50, 310, 410, 70])
    found = read_recording(stem.with_suffix(suffix))
    assert [(lead.name, lead.fs_hz) for lead in found.leads] == [("II", 500), ("lead V5", 250)]
    np.testing.assert_allclose(found.leads[0].samples_mv, [1, 2, 3, 4])
    np.testing.assert_allclose(found.leads[1].samples_mv, [0.025, 0.035])
    assert [file.name for file in found.files] == ["r.hea", "r.dat"]
    assert (
        found.files[0].sha256 == hashlib.sha256(stem.with_suffix(".hea").read_bytes()).hexdigest()
    )
    assert "Roe" not in repr(found)


def test_wfdb_defaults_gaps_and_rails_are_said(tmp_path):
    stem = wfdb_record(tmp_path, "r 1\nr.dat 16\n", [200, -32768, 600, 32767, 32767])
    with pytest.raises(InputError, match=r"0\.004 s \(sample 1\)"):
        read_recording(stem)
    found = read_recording(stem, ReadOptions(fill_gaps=True))
    np.testing.assert_allclose(found.leads[0].samples_mv[:3], [1, 2, 3])
    for word in ("250 Hz", "uncalibrated", "filled 1", "2 samples are railed"):
        assert word in " ".join(found.notes)


def test_wfdb_in_segments(tmp_path):
    wfdb_record(tmp_path, "r 1 100 2\nr.dat 16 100/mV 16 0 0 0 0 II\n", [100, 200])
    (tmp_path / "all.hea").write_text("all/2 1 100 4\nr 2\nr 2\n")
    np.testing.assert_allclose(read_recording(tmp_path / "all").leads[0].samples_mv, [1, 2, 1, 2])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 500 9\nr.dat 16 200\n", "shorter than"),
        ("r 1 500 2\nother.dat 16 200\n", "no file .*other.dat"),
        ("r 2 500 2\nr.dat 16 200\n", "damaged"),
        ("", "damaged"),
        ("r 1 0 2\nr.dat 16 200\n", "rate of 0"),
        ("r 1 500 900000000\nr.dat 16 200\n", "limit is 600,000,000"),
    ],
)
def test_a_bad_wfdb_record_is_named(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(wfdb_record(tmp_path, header, [1, 2]))


def test_wav_needs_a_scale(tmp_path):
    wavfile.write(tmp_path / "a.wav", 1000, np.array([100, -200, 300], np.int16))
    with pytest.raises(InputError, match="--record-lsb-uv"):
        read_recording(tmp_path / "a.wav")
    (lead,) = read_recording(tmp_path / "a.wav", ReadOptions(lsb_uv=5)).leads
    assert (lead.fs_hz, lead.lsb_uv) == (1000, 5)
    np.testing.assert_allclose(lead.samples_mv, [0.5, -1, 1.5])


def foreign_read(path):
    """Each lead's name, unit, rate and values, by a reader that is not ours."""
    if path.suffix == ".hea":
        r = wfdb.rdrecord(str(path.with_suffix("")))
        digital = wfdb.rdrecord(str(path.with_suffix("")), physical=False)
        assert np.array_equal(np.mod(r.checksum, 65536), digital.d_signal.sum(axis=0) % 65536)
        return zip(r.sig_name, r.units, [r.fs] * r.n_sig, r.p_signal.T, strict=True)
    if path.suffix == ".csv":
        t, *columns = np.loadtxt(path, delimiter=",", skiprows=1).T
        heads = [h[:-1].split(" (") for h in path.read_text().split("\n")[0].split(",")[1:]]
        return [(*h, (len(t) - 1) / t[-1], c) for h, c in zip(heads, columns, strict=True)]
    with pyedflib.EdfReader(str(path)) as f:
        return [
            (f.getLabel(n), f.getPhysicalDimension(n), f.getSampleFrequency(n), f.readSignal(n))
            for n in range(f.signals_in_file)
        ]


@pytest.mark.parametrize("fs_hz", [500.0, 360.0, 486.19, 500 / 1.0284, 513.625])
@pytest.mark.parametrize("suffix", [".csv", ".edf", ".bdf", ".hea"])
def test_what_is_written_reads_back_here_and_elsewhere(
    tmp_path, recording, small_blocks, suffix, fs_hz
):
    given, path = recording(fs_hz, 1999, ("II", "V5", "aVF")), tmp_path / f"out{suffix}"
    written = write_recording(path, given)
    ours = [
        (lead.name, lead.unit, lead.fs_hz, lead.samples_mv / MV_PER_UNIT[lead.unit])
        for lead in read_recording(path).leads
    ]
    assert max(written.lsb_uv) <= 0.05
    for found in (ours, foreign_read(path)):
        for lead, lsb_uv, (name, unit, rate_hz, values) in zip(
            given.leads, written.lsb_uv, found, strict=True
        ):
            assert (name, unit, rate_hz) == (lead.name, lead.unit, pytest.approx(fs_hz, rel=1e-7))
            error_uv = 1000 * (values[:1999] * MV_PER_UNIT[unit] - lead.samples_mv)
            assert np.abs(error_uv).max() <= 0.501 * lsb_uv
            assert (len(values) > 1999) == (f"with {len(values) - 1999} more" in str(written.notes))
    before = [file.read_bytes() for file in written.paths]
    write_recording(path, given)
    assert [file.read_bytes() for file in written.paths] == before


@pytest.mark.parametrize("suffix", [".edf", ".hea"])
def test_leads_keep_their_own_rates(tmp_path, suffix):
    given = Recording("", (Lead("I", 300.0, RAMP), Lead("II", 200.0, RAMP[:400])))
    write_recording(tmp_path / f"a{suffix}", given)
    for lead, back in zip(given.leads, read_recording(tmp_path / f"a{suffix}").leads, strict=True):
        assert back.fs_hz == lead.fs_hz
        np.testing.assert_allclose(back.samples_mv, lead.samples_mv, atol=3e-5)
    with pytest.raises(InputError, match="one rate"):
        write_recording(tmp_path / "a.csv", given)


@pytest.mark.parametrize("peak_mv", [0, 1e-4, 3.2, 32.767, 303, 5000])
@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".hea", ".wav"])
def test_nothing_is_clipped(tmp_path, suffix, peak_mv):
    path, samples = tmp_path / f"a{suffix}", peak_mv * np.linspace(-1, 1, 500)
    (lsb_uv,) = write_recording(path, Recording("", (Lead("I", 500.0, samples),))).lsb_uv
    back = read_recording(path, ReadOptions(lsb_uv=lsb_uv))
    np.testing.assert_allclose(back.leads[0].samples_mv, samples, atol=0.501e-3 * lsb_uv, rtol=0)
    assert "is clipped" not in str(back.notes)


def test_wav_keeps_a_given_scale_or_refuses(tmp_path):
    lead = Lead("I", 500.0, np.array([0.0, 1, -3]), lsb_uv=0.5)
    write_recording(tmp_path / "a.wav", Recording("", (lead,)))
    rate_hz, counts = wavfile.read(tmp_path / "a.wav")
    assert (rate_hz, list(counts >> 8)) == (500, [0, 2000, -6000])
    before = (tmp_path / "a.wav").read_bytes()
    for change, cause in (
        ({"lsb_uv": 1e-4}, "does not fit"),
        ({"fs_hz": 486.19}, "whole rates"),
        ({"samples_mv": np.array([0, np.nan])}, "not finite"),
    ):
        with pytest.raises(InputError, match=cause):
            write_recording(tmp_path / "a.wav", Recording("", (replace(lead, **change),)))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("fs_hz", [500.0, 360.0, 32_000.0])
def test_a_playback_file_reads_back_with_no_flags(tmp_path, fs_hz):
    samples = np.repeat([0.0, 1, 0], [3000, 50, 100])
    write_recording(tmp_path / "playback.csv", Recording("", (Lead("mv", fs_hz, samples),)))
    assert (tmp_path / "playback.csv").read_text().startswith("time_s,mv\n")
    back = read_recording(tmp_path / "playback.csv")
    assert (back.leads[0].fs_hz, back.notes) == (fs_hz, ())
    assert np.array_equal(back.leads[0].samples_mv, samples)


def test_lead_names_stay_text_in_a_spreadsheet(tmp_path, recording):
    names = ("=1+1", "-aVR", 'a,"b"')
    write_recording(tmp_path / "a.csv", recording(names=names))
    with (tmp_path / "a.csv").open() as stream:
        assert next(csv.reader(stream))[1:] == ["'=1+1 (mV)", "'-aVR (uV)", 'a,"b" (V)']
    assert tuple(lead.name for lead in read_recording(tmp_path / "a.csv").leads) == names
