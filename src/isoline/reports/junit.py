"""junit.xml: one suite for each filter, rate and profile, and one case for each check."""

import re
from xml.etree import ElementTree

from isoline.record import Record, Result, by_check, worst
from isoline.reports import wording

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def render_junit(record: Record) -> str:
    """A CI server shows red for just what makes the exit code non-zero."""
    root = ElementTree.Element("testsuites", name="isoline")
    deciding = {(v.filter, v.fs_hz, v.standard): v.deciding for v in record.verdicts}
    suites: dict[str, ElementTree.Element] = {}

    def case(suite: str, name: str, tag: str, message: str, text: str = "") -> None:
        suite, name, message, text = (
            _NOT_XML.sub("\ufffd", s) for s in (suite, name, message, text)
        )
        if suite not in suites:
            suites[suite] = ElementTree.SubElement(root, "testsuite", name=suite)
        element = ElementTree.SubElement(suites[suite], "testcase", classname=suite, name=name)
        if tag:
            ElementTree.SubElement(element, tag, message=message)
        if text:
            ElementTree.SubElement(element, "system-out").text = text

    for (name, fs_hz, standard, check), rows in by_check(record.results).items():
        row = worst([each for each in rows if not each.waiver and each.verdict == "fail"] or rows)
        tag, prefix = _tag(row, deciding.get((name, fs_hz, standard), True))
        lines = "\n".join(f"{each.verdict}: {wording.sentence(each)}" for each in rows)
        case(
            f"{name} at {fs_hz:g} Hz, {standard}", check, tag, prefix + wording.sentence(row), lines
        )
    for each in record.verdicts:
        if each.deciding and each.verdict == "not-applicable":
            suite = f"{each.filter} at {each.fs_hz:g} Hz, {each.standard}"
            case(suite, "verdict", "error", "Nothing in the profile applies.")
    for change in record.baseline.changes if record.baseline else []:
        if change.regression:
            suite = f"{change.filter} at {change.fs_hz:g} Hz, baseline"
            case(suite, f"{change.standard}/{change.check}", "failure", wording.regression(change))
    for number, error in enumerate(record.errors, 1):
        case("run", f"error {number}", "error", error)
    if not record.complete:
        case("run", "complete", "error", "The run was cut down or stopped early.")

    for element in (root, *suites.values()):
        counted = {
            "tests": "testcase",
            "failures": "failure",
            "errors": "error",
            "skipped": "skipped",
        }
        for attribute, tag in counted.items():
            element.set(attribute, str(sum(1 for _ in element.iter(tag))))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _tag(row: Result, deciding: bool) -> tuple[str, str]:
    if row.verdict in ("pass", "info"):
        return "", ""
    if row.verdict == "not-applicable":
        return "skipped", "Not applicable: "
    if row.waiver:
        return "skipped", f"FAIL, waived ({row.waiver}): "
    if not deciding:
        return "skipped", f"{row.verdict.upper()}, shown for information: "
    return ("failure", "") if row.verdict == "fail" else ("error", f"{row.verdict.upper()}: ")
