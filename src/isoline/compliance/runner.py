"""Running every check of every target, on as many cores as pay."""

from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from contextlib import closing

from isoline.compliance.plan import Target
from isoline.compliance.trial import Findings, Trial
from isoline.filters.catalog import BUILTINS
from isoline.parallel import cores, worker_pool

# A new process takes about as long to start as one filter takes to check.
_TARGETS_PER_PROCESS = 3

Progress = Callable[[float], None]


def run_target(target: Target, progress: Progress = lambda fraction: None) -> Findings:
    checks = [(profile, check) for profile in target.profiles for check in profile.checks]
    with closing(Trial(target)) as trial:
        results = []
        for done, (profile, check) in enumerate(checks, 1):
            results += trial.rows(profile, check)
            progress(done / len(checks))
        return trial.findings(results)


def run_targets(targets: Sequence[Target], progress: Progress) -> list[Findings]:
    # A user's filter may hold a port or a board, so only built-in ones run side by side.
    pooled = [target for target in targets if target.entry.spec.target in BUILTINS]
    processes = min(cores(), len(pooled) // _TARGETS_PER_PROCESS)
    found: dict[tuple[str, float], Findings] = {}

    def advance(fraction: float) -> None:
        progress((len(found) + fraction) / len(targets))

    if processes > 1:
        with worker_pool(processes) as pool:
            futures = {pool.submit(run_target, target): target for target in pooled}
            for future in as_completed(futures):
                found[futures[future].key] = future.result()
                advance(0)
    for target in targets:
        if target.key not in found:
            found[target.key] = run_target(target, advance)
    return [found[target.key] for target in targets]
