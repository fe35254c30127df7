"""Running every part of the selftest, and writing its report."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import msgspec

from isoline.files import staged
from isoline.record import Provenance
from isoline.selftest import catalog, frozen, report
from isoline.selftest.closed_forms import closed_forms
from isoline.selftest.trials import coverage, trial
from isoline.selftest.validation import RATES_HZ, Outcome, Validation


def validate(provenance: Provenance, progress: Callable[[float], None]) -> Validation:
    steps: list[Callable[[], Outcome]] = [
        *(partial(frozen.check, definition) for definition in frozen.definitions()),
        *(partial(trial, case) for case in (*catalog.broken(), *catalog.conforming())),
    ]
    outcomes: list[Outcome] = []
    for done, fs_hz in enumerate(RATES_HZ, 1):
        outcomes += closed_forms(fs_hz)
        progress(0.3 * done / len(RATES_HZ))
    for done, step in enumerate(steps, 1):
        outcomes.append(step())
        progress(0.3 + 0.7 * done / len(steps))
    outcomes += coverage(outcomes.copy())
    statuses = Counter(outcome.status for outcome in outcomes)
    return Validation(
        passed=statuses["ok"] == len(outcomes),
        false_passes=statuses["false pass"],
        false_fails=statuses["false fail"],
        other_faults=statuses["wrong diagnosis"] + statuses["mismatch"],
        outcomes=outcomes,
        provenance=provenance,
    )


def write(validation: Validation, out: Path) -> None:
    json = msgspec.json.format(msgspec.json.encode(validation), indent=1) + b"\n"
    html = report.page(validation, json).encode()
    with staged(out) as stage:
        (stage / "selftest.json").write_bytes(json)
        (stage / "selftest.html").write_bytes(html)
