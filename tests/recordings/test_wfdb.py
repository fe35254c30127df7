"""WFDB records as header(5) allows them."""

import zipfile

import numpy as np
import pytest
import wfdb

from isoline.core.errors import InputError
from isoline.core.model import ReadOptions
from isoline.recordings import read_recording

COUNTS = np.array([100, -200, 300, 400])


@pytest.fixture
def record(tmp_path):
    """Write headers (text) and 16-bit signal files (counts) by name, and read `r`."""

    def run(files, **options):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            data = content.encode() if isinstance(content, str) else np.int16(content).tobytes()
            (tmp_path / name).write_bytes(data)
        return read_recording(tmp_path / "r", ReadOptions(**options))

    return run


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("r 1 3.6e2 4", "r.dat 16 200"),
        ("r 1 360. 4", "r.dat 16 2.0E+02(0)/mV 16 0 100 600 0 II"),
        ("r 1 360 0", "r.dat 16 .2/uV"),
        ("r 1 360/1e3(5) 4", "r.dat 16 2e-4/nV"),
        ("r 1 360 4 2013-02-05 11:05:15", "s.v1.dat 16 200"),
        ("r 1 360 4 0:0:0 0/0/0", "sub/s.dat 16 200/mV II"),
        ("\ufeff# first\r\nr\t1 360\r", "r.dat 16 200\r\nextra.dat 16 200"),
    ],
)
def test_valid_headers(record, first, second):
    (lead,) = record({"r.hea": f"{first}\n{second}\n", second.split()[0]: COUNTS}).leads
    assert lead.fs_hz == 360
    np.testing.assert_allclose(lead.samples_mv, COUNTS / 200)


@pytest.mark.parametrize("line", ["r.dat 16 2OO/mV", "r.dat 16 200,5/mV", "r.dat 16 200 (5)/uV 16"])
def test_a_line_that_is_half_understood_is_refused(record, line):
    with pytest.raises(InputError, match="line 2"):
        record({"r.hea": f"r 1 360 4\n{line}\n", "r.dat": COUNTS})


@pytest.mark.parametrize("length", [0, 250])
def test_skew_is_taken_out_and_is_no_gap(record, small_blocks, length):
    frames = np.arange(750).reshape(-1, 3)
    header = f"r 3 500 {length}\nr.dat 16 1\nr.dat 16:2 1\nr.dat 16:5 1\n"
    found = record({"r.hea": header, "r.dat": frames})
    for n, skew in enumerate((0, 2, 5)):
        assert found.leads[n].samples_mv.tolist() == frames[skew : skew + 245, n].tolist()
    assert "by 5 frame(s)" in str(found.notes)


SEGMENTS = {
    "a.hea": "a 2 100 2\na.dat 16 100/mV 16 0 0 0 0 I\na.dat 16 100/mV 16 0 0 0 0 II\n",
    "a.dat": [100, 200, 300, 400],
    "b.hea": "b 2 100 1\nb.dat 16 1/uV 16 0 0 0 0 II\nb.dat 16 2(10)/uV 16 0 0 0 0 I\n",
    "b.dat": [8000, 14010],
    "all.hea": "all 2 100 0\n~ 0 1/mV 16 0 0 0 0 I\n~ 0 1/mV 16 0 0 0 0 II\n",
}


@pytest.mark.parametrize("layout", ["", "all 0\n"])
def test_segments_keep_their_own_scale_and_a_null_one_is_a_gap(record, layout):
    files = SEGMENTS | {"r.hea": f"r/{3 + bool(layout)} 2 100 4\n{layout}a 2\n~ 1\nb 1\n"}
    with pytest.raises(InputError, match=r"gap in I at 0\.020 s.*--fill-gaps"):
        record(files)
    leads = record(files, fill_gaps=True).leads
    np.testing.assert_allclose([lead.samples_mv for lead in leads], [[1, 3, 5, 7], [2, 4, 6, 8]])


@pytest.mark.parametrize(("old", "new"), [("1/uV", "1/mmHg"), ("2 100 1", "2 200 1")])
def test_segments_that_cannot_be_joined(record, old, new):
    files = SEGMENTS | {"r.hea": "r/2 2 100 3\na 2\nb 1\n"}
    with pytest.raises(InputError, match="segment"):
        record(files | {"b.hea": files["b.hea"].replace(old, new)})


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("fmt", ["80", "212", "16", "24", "32", "516"])
def test_storage_formats(tmp_path, small_blocks, fmt, stated):
    counts = np.random.default_rng(0).integers(-127, 128, (301, 3))
    same = {"units": ["mV"] * 3, "fmt": [fmt] * 3, "adc_gain": [50] * 3, "baseline": [7] * 3}
    wfdb.wrsamp("r", 500, sig_name=["I", "II", "V"], d_signal=counts, write_dir=tmp_path, **same)
    header = tmp_path / "r.hea"
    header.write_text(header.read_text().replace(" 500 301", " 500 301" if stated else " 500"))
    found = [lead.samples_mv for lead in read_recording(header).leads]
    np.testing.assert_allclose(np.transpose(found), (counts - 7) / 50)


def test_differences_add_up_across_blocks(tmp_path, small_blocks):
    steps = np.random.default_rng(0).integers(-9, 10, 300)
    (tmp_path / "r.hea").write_text("r 1 500 300\nr.dat 8+3 10 10 0 40\n")
    (tmp_path / "r.dat").write_bytes(b"abc" + np.int8(steps).tobytes())
    (lead,) = read_recording(tmp_path / "r").leads
    np.testing.assert_allclose(lead.samples_mv, (40 + np.cumsum(steps)) / 10)


def test_a_record_in_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        archive.writestr("db/r.hea", "r 1 360 4\nsub/r.dat 16 200\n")
        archive.writestr("db/sub/r.dat", np.int16(COUNTS).tobytes())
        archive.writestr("db/r.atr", "")
    found = read_recording(tmp_path / "r.zip")
    np.testing.assert_allclose(found.leads[0].samples_mv, COUNTS / 200)
    assert [file.name for file in found.files] == ["r.zip"]
