"""The terminal, summary.md and junit.xml."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.console import Console

from isoline.engine.gate import gated
from isoline.reports import terminal
from isoline.reports.junit import render_junit
from isoline.reports.markdown import MAX_LINES, render_summary


@pytest.mark.parametrize("width", [30, 69, 70, 120])
def test_no_width_cuts_a_name_or_a_figure(make_record, make_row, monkeypatch, capsys, width):
    monkeypatch.setattr(terminal, "console", lambda: Console(width=width, soft_wrap=True))
    row = make_row(check="pulse-slope-elsewhere", value=1234.0, uncertainty=12.0)
    terminal.print_record(make_record(row), Path(), has_report=False)
    shown = " ".join(capsys.readouterr().out.split())
    assert all(each in shown for each in ("pulse-slope-elsewhere", "1234 ± 12 µV", "≤ 100 µV"))


def test_a_long_summary_leads_with_its_failures(make_record, make_row):
    rows = [make_row(filter=f"f{n}") for n in range(MAX_LINES)]
    summary = render_summary(make_record(*rows, make_row(filter="last", verdict="fail")))
    assert summary.splitlines()[4].startswith("| last | 500 Hz | first | **FAIL**")


def test_an_error_at_one_rate_names_the_rate(make_record, make_row):
    record = make_record(make_row(), make_row(fs_hz=1000.0, verdict="error", note="It hung."))
    assert "- hp at 1000 Hz: It hung." in render_summary(record)


def test_junit_is_red_for_any_cut_down_run(make_record):
    assert ElementTree.fromstring(render_junit(make_record())).get("errors") == "0"
    assert (
        ElementTree.fromstring(render_junit(gated(make_record(complete=False)))).get("errors")
        == "1"
    )
