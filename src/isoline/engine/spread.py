"""Examining every run of a plan, on as many cores as pay."""

import queue
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing

from isoline.core.errors import IsolineError
from isoline.core.model import FilterSpec
from isoline.core.parallel import cores
from isoline.core.record import RunKey
from isoline.engine.examiner import Examiner, Findings
from isoline.engine.plan import Run
from isoline.forms import form_of

# A new process takes about as long to start as one filter takes to check.
_RUNS_PER_PROCESS = 3
_NO_TIME_LIMIT_S = 1e6  # each form times its own filter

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
        _in_workers(spread, processes, take)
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
    checks = [(section, check) for section in run.sections for check in section.profile.checks]
    with closing(Examiner(run)) as examiner:
        results = []
        for done, (section, check) in enumerate(checks, 1):
            results += examiner.rows(section, check)
            progress(done / len(checks))
        return examiner.findings(results)


class Host:
    """What a worker process offers."""

    examine = staticmethod(_examine)


def _in_workers(runs: Sequence[Run], processes: int, take: Callable[[Findings], None]) -> None:
    """Not multiprocessing, which would import a user's script again in each process."""
    from isoline.forms.isolation.worker import Worker

    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def examine(run: Run) -> Findings:
        worker = idle.get()
        try:
            findings: Findings = worker.call(
                "examine", run, who="A worker process", timeout_s=_NO_TIME_LIMIT_S
            )
            return findings
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(processes)
        for _ in range(processes):
            idle.put(stack.enter_context(closing(Worker(__name__, FilterSpec("", "")))))
        # On an interrupt: start no more runs, and then end the workers under those that are going.
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        for future in as_completed([threads.submit(examine, run) for run in runs]):
            take(future.result())
