"""Examining every run of a plan, on as many cores as pay."""

from collections.abc import Callable, Sequence
from contextlib import closing

from isoline.core.errors import IsolineError
from isoline.core.parallel import cores, each_result
from isoline.core.record import RunKey
from isoline.engine.examiner import Examiner, Findings
from isoline.engine.plan import Run
from isoline.forms import form_of

# A new process takes about as long to start as one filter takes to check.
_RUNS_PER_PROCESS = 3

Progress = Callable[[float], None]


def examine_all(
    runs: Sequence[Run], progress: Progress = lambda fraction: None
) -> dict[RunKey, Findings]:
    spread = [run for run in runs if _side_by_side(run)]
    processes = min(cores(), len(spread) // _RUNS_PER_PROCESS)
    found: dict[RunKey, Findings] = {}

    def advance(fraction: float) -> None:
        progress((len(found) + fraction) / len(runs))

    def take(findings: Findings) -> None:
        found[findings.tested.key] = findings
        advance(0)

    if processes > 1:
        for findings in each_result(_examine, [(run,) for run in spread], processes):
            take(findings)
    for run in runs:
        if run.key not in found:
            take(_examine(run, advance))
    return found


def _side_by_side(run: Run) -> bool:
    specs = filter(None, (run.planned.spec, run.planned.against))
    try:
        return all(form_of(spec).side_by_side for spec in specs)
    except IsolineError:
        return False


def _examine(run: Run, progress: Progress = lambda fraction: None) -> Findings:
    checks = [(section, check) for section in run.sections for check in section.checks]
    with closing(Examiner(run)) as examiner:
        results = []
        for done, (section, check) in enumerate(checks, 1):
            results += examiner.rows(section, check)
            progress(done / len(checks))
        return examiner.findings(results)
