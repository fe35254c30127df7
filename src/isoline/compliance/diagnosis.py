"""The likely cause of a failure, named from the evidence."""

from isoline.compliance.bench import Bench
from isoline.errors import IsolineError


def diagnose(bench: Bench) -> list[str]:
    """One sentence for each fault that the responses point to. Never raises."""
    try:
        return ["The output is inverted."] if bench.found_pulse[1] < 0 else []
    except IsolineError:
        return []
