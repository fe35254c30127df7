import itertools
import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoline.audit.verify import verify
from isoline.core.menu import boxes
from isoline.errors import InputError

SWEEP = {"cutoff_hz": [0.04, 0.05, 0.67]}
CONFIG = """
[[filter]]
name = "monitor"
target = "rc"
sweep = { cutoff_hz = [0.04, 0.05, 0.67] }

[[filter.claim]]
standards = ["iec60601-2-27"]
when = { cutoff_hz = [0.04, 0.05] }
"""


def verdicts(record):
    return {each.filter: (each.verdict, each.deciding) for each in record.verdicts}


def test_without_claims_every_setting_decides(check):
    record = check("rc", sweep=SWEEP, standards=["iec60601-2-27"])
    assert record.exit_code == 1
    assert verdicts(record) == {
        "rc/cutoff_hz=0.04": ("pass", True),
        "rc/cutoff_hz=0.05": ("pass", True),
        "rc/cutoff_hz=0.67": ("fail", True),
    }
    assert record.verdicts[2].settings == record.results[-1].settings == {"cutoff_hz": 0.67}


@pytest.mark.slow
def test_the_three_doors_agree_on_claims(check, isoline, tmp_path):
    (tmp_path / "isoline.toml").write_text(CONFIG)
    (tmp_path / "test_it.py").write_text(
        "def test_it(isoline_check):\n    isoline_check.verify()\n"
    )
    claim = {"standards": ["iec60601-2-27"], "when": {"cutoff_hz": [0.04, 0.05]}}
    record = check("rc", name="monitor", sweep=SWEEP, claim=claim)
    assert verdicts(record)["monitor/cutoff_hz=0.67"] == ("fail", False)
    assert record
    assert isoline("check", "--out", "cli").returncode == 0
    pytest_run = [sys.executable, "-m", "pytest", "-n", "2", "--isoline-out", "suite"]
    done = subprocess.run(pytest_run, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    record.save(tmp_path / "python", report=False)
    found = [
        json.loads((tmp_path / d / "results.json").read_text()) for d in ("cli", "suite", "python")
    ]
    assert found[0]["results"] == found[1]["results"] == found[2]["results"]
    assert verify(tmp_path / "suite").faults == []


@pytest.mark.slow
def test_flags_that_narrow_the_menu_say_so(isoline, tmp_path):
    (tmp_path / "isoline.toml").write_text(CONFIG)
    done = isoline("check", "--set", "cutoff_hz=0.05", "--no-report")
    assert done.returncode == 0
    assert "monitor was not checked with cutoff_hz=0.04,0.67" in done.stdout
    assert "PASS, PARTIAL RUN" in done.stdout


@pytest.mark.slow
def test_a_standard_named_on_the_command_line_decides_though_it_is_not_claimed(isoline, tmp_path):
    (tmp_path / "isoline.toml").write_text(CONFIG)
    both = "--standard", "iec60601-2-27", "--standard", "iec60601-2-51"
    assert isoline("check", *both, "--no-report").returncode == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"claim": {"standards": "aha2007", "when": {"cutoff_hz": [0.05, 0.5]}}},
            "no setting with",
        ),
        ({"claim": {"standards": "aha2007", "when": {"cutof_hz": 0.05}}}, "cutoff_hz"),
        ({"claim": {"standards": "aha2007", "when": {"cutoff_hz": []}}}, "selects no setting"),
        ({"claim": {"standards": []}}, "names no standard"),
        ({"sweep": {"cutoff_hz": []}}, "needs values"),
        ({"sweep": {"a": range(20), "b": range(20)}}, "400 settings .* takes 256"),
        ({"set": {"cutoff_hz": 1}}, "both set and swept"),
    ],
)
def test_a_faulty_menu_is_refused_at_once(check, keys, words):
    with pytest.raises(InputError, match=words):
        check("rc", **{"sweep": SWEEP} | keys)


@pytest.mark.parametrize("key", ["sweep", "mains_off", "corner"])
def test_a_misspelt_name_is_no_pass(check, key):
    record = check("rc", **{key: {"cutof_hz": 1}})
    assert record.exit_code == 2
    assert "cutoff_hz" in record.errors[0]


def test_a_waiver_names_settings(check):
    keys = {"sweep": {"cutoff_hz": [0.06, 0.07]}, "standards": ["iec60601-2-27"]}
    waiver = {"reason": "Labelled.", "filter": "rc", "check": "pulse-offset"}
    assert check("rc", waiver=waiver, **keys)
    record = check("rc", waiver=waiver | {"when": {"cutoff_hz": 0.07}}, **keys)
    assert [each.filter for each in record.blockers] == ["rc/cutoff_hz=0.06"]


def test_a_waiver_names_a_lead(check, one_lead):
    waiver = {"reason": "Not shown.", "check": "pulse-offset", "lead": "b"}
    record = check(one_lead, set={"hp": 0.06}, inputs="a,b", waiver=waiver)
    assert {row.lead for row in record.results if row.waiver} == {"b"}
    assert record.exit_code == 1


@pytest.mark.slow
def test_a_baseline_guards_each_setting_and_lead(check, one_lead, tmp_path):
    def worse(x, fs, hp):
        y = one_lead(x, fs, hp)
        y[:, 1] = one_lead(x[:, 1], fs, hp * (1.2 if hp == 0.04 else 1))
        return y

    keys = {
        "name": "f",
        "sweep": {"hp": [0.04, 0.05]},
        "inputs": "a,b",
        "standards": "iec60601-2-27",
    }
    base = check(one_lead, **keys).save(tmp_path / "base", report=False) / "results.json"
    record = check(worse, baseline=base, **keys)
    assert {(b.kind, b.filter) for b in record.blockers} == {("regression", "f/hp=0.04")}
    assert "lead b" in repr(record)
    for change in ({"sweep": {"hp": [0.05]}}, {"inputs": "a"}):
        assert "missing" in {
            b.kind for b in check(one_lead, baseline=base, **keys | change).blockers
        }


@given(st.sets(st.tuples(*[st.integers(0, 2)] * 3), min_size=1))
def test_merged_settings_are_just_those_given(points):
    merged = boxes([dict(zip("abc", each, strict=True)) for each in sorted(points)])
    assert sorted(p for box in merged for p in itertools.product(*box.values())) == sorted(points)
