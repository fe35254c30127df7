"""Getting a decision out of a rounded or noisy output: more runs first, then a longer window."""

from collections.abc import Callable
from dataclasses import replace

from isoline.measure.figure import Figure, Limit

RUNS = (1, 16, 256)
MAX_WINDOW_S = 0.2
_MANY_TRIES = 0.5


def refined(limit: Limit, measure: Callable[[int], Figure], max_runs: int = RUNS[-1]) -> Figure:
    """Average more runs until the figure fails, or passes by the stated method."""
    for runs in RUNS:
        figure = measure(min(runs, max_runs))
        verdict = limit.judge(figure)
        if verdict in ("fail", "info") or (verdict == "pass" and not figure.deviation):
            break
    return figure


def windowed(
    limit: Limit,
    read: Callable[[int], tuple[Figure, float]],
    stated: int,
    longest: int,
    share: float,
    fs_hz: float,
) -> Figure:
    """Read with the stated window, or the shortest longer one that is certain enough.

    `read` takes a window in samples, and gives the figure and the part of its uncertainty that
    a longer window reduces. That part, never the outcome, picks the window: it must come under
    `share` of the limit. A shorter window that fails by more than its uncertainty still fails.
    """
    count, longest = stated, min(longest, round(MAX_WINDOW_S * fs_hz) + 1)
    failed: Figure | None = None
    while True:
        figure, reducible = read(count)
        if count > stated:
            figure = replace(
                figure,
                deviation=f"Read over {1000 * (count - 1) / fs_hz:.3g} ms instead of "
                + (f"{1000 * (stated - 1) / fs_hz:.3g} ms" if stated > 1 else "one sample")
                + " because of rounding or noise, which under-reads briefer events.",
            )
        if limit.high is None or reducible <= share * limit.size or count >= longest:
            return figure if limit.judge(figure) == "fail" else failed or figure
        # Noise alone reaches past the limit here, and it gets a try at every window and position.
        figure = replace(figure, uncertainty=figure.uncertainty + _MANY_TRIES * reducible)
        if limit.judge(figure) == "fail":
            failed = figure
        count = min(longest, max(count + 1, round(count * 1.15)))
