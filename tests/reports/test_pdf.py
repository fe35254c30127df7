"""Printing, with the real browser and with stand-ins that misbehave."""

import datetime
import sys

import psutil
import pytest
from pypdf import PdfReader

from isoline.core.errors import IsolineError
from isoline.reports import pdf
from isoline.reports.html import render_report


@pytest.fixture
def printed(tmp_path):
    def run(record, folder="it's a #1 folder"):
        (tmp_path / folder).mkdir()
        html, path = tmp_path / folder / "report.html", tmp_path / folder / "report.pdf"
        html.write_bytes(render_report(record).encode())
        pdf.print_pdf(html, path, record)
        assert sorted(path.parent.iterdir()) == [html, path]
        return path

    return run


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("the stand-in is a shell script")

    def make(script):
        path = tmp_path / "browser"
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("ISOLINE_BROWSER", str(path))

    return make


@pytest.mark.slow
def test_pages_are_numbered_whole_and_repeatable(real_record, printed, tool, monkeypatch):
    monkeypatch.setenv("ISOLINE_BROWSER", tool("chromium"))
    path = printed(real_record)
    reader = PdfReader(path, strict=True)
    pages = [" ".join(page.extract_text().split()) for page in reader.pages]
    for number, text in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in text
        assert f"Report {real_record.report_id}" in text
        # Each figure ends with its method, on the page where it began.
        assert text.count("Figure ") == text.count("Method:")
    assert real_record.filters[0].item.files[0].sha256 in "".join(pages).replace(" ", "")
    assert "End of report" in pages[-1]
    created = datetime.datetime.fromisoformat(real_record.provenance.created)
    assert reader.metadata.creation_date == reader.metadata.modification_date == created
    assert printed(real_record, "elsewhere").read_bytes() == path.read_bytes()


def test_no_browser_says_how_to_get_one(make_record, printed, monkeypatch):
    monkeypatch.delenv("ISOLINE_BROWSER", raising=False)
    monkeypatch.setattr(pdf.shutil, "which", lambda _: None)
    with pytest.raises(IsolineError, match=r"No browser.*Install Chromium.*ISOLINE_BROWSER"):
        printed(make_record())


def test_a_named_browser_that_is_missing_is_not_replaced(make_record, printed, monkeypatch):
    monkeypatch.setenv("ISOLINE_BROWSER", "no-such-browser")
    with pytest.raises(IsolineError, match="ISOLINE_BROWSER is 'no-such-browser'"):
        printed(make_record())


def test_a_browser_that_fails_is_quoted(make_record, printed, stand_in):
    stand_in("echo no display >&2; exit 1")
    with pytest.raises(IsolineError, match=r"printed nothing\. It said: no display"):
        printed(make_record())


def test_a_browser_too_old_to_number_pages_is_refused(make_record, printed, stand_in):
    stand_in(
        'for a; do case "$a" in --print-to-pdf=*) '
        'echo "%PDF /Producer (Skia/PDF m120) %%EOF" > "${a#*=}";; esac; done'
    )
    with pytest.raises(IsolineError, match=r"version 120.*131 or later"):
        printed(make_record())


def test_a_browser_that_hangs_is_ended_with_its_children(
    make_record, printed, stand_in, tmp_path, monkeypatch
):
    stand_in(f"sleep 600 & echo $$ $! > '{tmp_path}/pids'; wait")
    monkeypatch.setattr(pdf, "TIMEOUT_S", 1.0)
    with pytest.raises(IsolineError, match="had not finished"):
        printed(make_record())
    pids = [int(each) for each in (tmp_path / "pids").read_text().split()]
    left = [each for each in psutil.process_iter(["status"]) if each.pid in pids]
    assert [each for each in left if each.info["status"] != psutil.STATUS_ZOMBIE] == []
