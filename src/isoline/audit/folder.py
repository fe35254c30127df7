"""The output folder of a run, written all at once."""

from pathlib import Path

from isoline.audit import results_file
from isoline.audit.raw_file import Tapes, write_tapes
from isoline.errors import IsolineError
from isoline.files import staged
from isoline.model import SourceFile
from isoline.record import Record
from isoline.reports.junit import render_junit
from isoline.reports.markdown import render_summary

RESULTS, RAW, HASHES = "results.json", "raw.npz", "SHA256SUMS"
JUNIT, SUMMARY, REPORT, PDF = "junit.xml", "summary.md", "report.html", "report.pdf"
ALWAYS = (RESULTS, RAW, JUNIT, SUMMARY)


def publish(record: Record, tapes: Tapes, out: Path, report: bool, pdf: bool) -> list[str]:
    """Replace the folder's files. Returns what the user should know about them."""
    remarks = []
    with staged(out, stale=(REPORT, PDF)) as stage:
        (stage / RESULTS).write_bytes(results_file.encode(record))
        (stage / JUNIT).write_bytes(render_junit(record).encode())
        (stage / SUMMARY).write_bytes(render_summary(record).encode())
        write_tapes(stage / RAW, tapes)
        if report or pdf:
            from isoline.reports.html import render_report

            (stage / REPORT).write_bytes(render_report(record).encode())
        if pdf:
            from isoline.reports.pdf import print_pdf

            try:
                print_pdf(stage / REPORT, stage / PDF, record)
            except IsolineError as error:
                (stage / PDF).unlink(missing_ok=True)
                remarks.append(f"No PDF: {error} The HTML report is kept.")
        files = [SourceFile.of(path) for path in sorted(stage.iterdir())]
        (stage / HASHES).write_bytes("".join(f"{f.sha256}  {f.name}\n" for f in files).encode())
    return remarks
