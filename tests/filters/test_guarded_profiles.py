"""Both forms of `guarded` through the command line, against every profile."""

import json

import pytest

PASSED = [
    "iec60601-2-51",
    "iec60601-2-25",
    "iec60601-2-27",
    "iec60601-2-47",
    "aami-ec11",
    "calibration-ecg",
    "hargittai2008",
    "robustness",
]


@pytest.mark.parametrize("form", ["python", "c"])
@pytest.mark.slow
def test_passes_all_but_the_profile_for_linear_filters(form, isoline, root, tool, tmp_path):
    subject = ["guarded"]
    if form == "c":
        source = root / "filters" / "guarded" / "guarded.c"
        subject = [f"{source}:guarded_block", "--lsb-uv", 0.05, "--cc", tool("gcc")]
    options = ["--standard", "all", "--fs", 500, "--fs", 1000, "--no-report", "--out", "out"]
    done = isoline("check", *subject, *options)
    assert done.returncode == 1, done.stderr

    record = json.loads((tmp_path / "out" / "results.json").read_text("utf-8"))
    for fs_hz in (500, 1000):
        verdicts = {v["standard"]: v["verdict"] for v in record["verdicts"] if v["fs_hz"] == fs_hz}
        assert verdicts == {**dict.fromkeys(PASSED, "pass"), "aha2007": "fail"}
    # The block and reset checks must have applied.
    assert "not-applicable" not in {
        row["verdict"] for row in record["results"] if row["standard"] == "robustness"
    }
