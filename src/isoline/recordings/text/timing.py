"""From time stamps to a rate and evenly spaced samples."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isoline.errors import InputError
from isoline.model import Array
from isoline.recordings.defects import FILL_REMEDY
from isoline.recordings.source import Blocks
from isoline.recordings.spool import BLOCK, Spool, blocks

_MAX_JITTER_STEPS = 0.45  # further from the grid, and a row is nearer to its neighbour's place
_MAX_GROWTH = 20  # of the number of samples, by filling or resampling


@dataclass(frozen=True)
class Timing:
    """What the stamps show, in their own unit. They start at 0."""

    step: float  # the mean, gaps aside
    stray: float  # how far they are from an even grid
    span: float
    longest: float
    gap_over: float  # a longer step is a gap
    first_gap: tuple[int, float, float] | None  # the row after it, its start and its length
    even: bool  # so the rows are taken as they are, not resampled

    def rate_hz(self, unit_s: float) -> float:
        """The roundest rate that the stamps allow: 360 Hz, not 360.08."""
        exact = 1 / (self.step * unit_s)
        slack = max(4 * self.stray / self.span, 1e-11) if self.even else 1e-3
        rounded = (float(f"{exact:.{digits}g}") for digits in range(1, 18))
        return next(r for r in rounded if abs(r - exact) <= min(slack, 5e-3) * exact)


def analyse(path: Path, stamps: Spool) -> Timing:
    rows, span = len(stamps), float(stamps[-1:][0])
    shortest, longest, sampled = math.inf, 0.0, []
    for start, block in blocks(stamps, overlap=1):
        steps = np.diff(block)
        if steps.min() < 0:
            row = start + int(np.argmax(steps < 0)) + 1
            raise InputError(
                f"{path}: the time goes backwards at sample {row}. "
                "Sort the rows by time; if two recordings are joined, split them."
            )
        shortest, longest = min(shortest, steps.min()), max(longest, steps.max())
        sampled.append(steps[: max(1000, BLOCK * BLOCK // rows)].copy())
    if not 0 < span < math.inf:
        raise InputError(f"{path}: the time does not advance. Save it with more digits.")
    steps = np.concatenate(sampled)
    moving = steps[steps > 0] if steps.any() else np.array([longest])
    low, usual, high = (float(q) for q in np.quantile(moving, [0.05, 0.5, 0.95], method="lower"))

    # Stamps rounded to a decimal place take two steps, one tick apart, and never drift.
    tick = 10.0 ** round(math.log10(longest - shortest)) if longest > shortest else 0.0
    two_steps = math.isclose(longest - shortest, tick, rel_tol=1e-3)
    # At 1 kHz in whole ms, a rare step of 2 is a lost sample.
    rare = longest > 1.5 * usual and np.sum(steps > 1.5 * usual) < max(3, 0.02 * len(steps))
    stray = _stray(stamps, span / (rows - 1), math.inf, span / (rows - 1))
    if two_steps and not rare and stray <= 1.01 * tick:
        return Timing(span / (rows - 1), stray, span, longest, math.inf, None, even=True)

    ratio = moving / usual
    on_grid = np.mean(np.abs(ratio - np.maximum(np.round(ratio), 1)) < 0.02) > 0.9
    on_grid &= np.mean(np.abs(ratio - 1) < 0.02) > 0.5
    if on_grid:
        gap_over = 1.5 * usual
    elif high > 3 * low:  # a simulator: a long step only means that little happened
        gap_over = math.inf
    else:
        gap_over = max(1.5 * usual, usual + 3 * (high - usual))
    gaps, lost, first_gap = 0, 0.0, None
    for start, block in blocks(stamps, overlap=1):
        steps = np.diff(block)
        if len(at := np.flatnonzero(steps > gap_over)):
            first_gap = first_gap or (start + int(at[0]) + 1, block[at[0]], steps[at[0]])
            gaps, lost = gaps + len(at), lost + float(steps[at].sum())
    step = rough = (span - lost) / (rows - 1 - gaps)
    if span / step > _MAX_GROWTH * rows and first_gap:
        raise InputError(
            f"{path} has a gap before sample {first_gap[0]}, and far more is missing than "
            "recorded. Split the recording there."
        )
    if gaps:
        *_, (_, _, places) = _places(stamps, rough, gap_over)
        step = span / float(places[-1])
        stray = _stray(stamps, rough, gap_over, step)
    # Extra points between regular ones are a simulator's, or rows that came twice.
    extra = bool(on_grid and shortest < 0.5 * usual and np.mean(steps == 0) < 0.3)
    even = not extra and stray <= max(
        _MAX_JITTER_STEPS * step, usual * (usual > 1.9 * step and low > usual / 3)
    )
    return Timing(usual if extra else step, stray, span, longest, gap_over, first_gap, even)


def check_gaps(path: Path, timing: Timing, unit_s: float) -> None:
    if timing.first_gap:
        row, start, length = timing.first_gap
        raise InputError(
            f"{path} has a gap at {start * unit_s:.3f} s, before sample {row}: "
            f"{max(1, round(length / timing.step) - 1)} sample(s) are missing. {FILL_REMEDY}"
        )


def spaced(stamps: Spool, columns: Sequence[Spool], timing: Timing) -> Blocks:
    """The rows as they are, with NaN for each that is missing."""
    for start, _, places in _places(stamps, timing.step, timing.gap_over):
        values = [column[start : start + len(places)] for column in columns]
        if places[-1] - places[0] >= len(places):
            index = (places - places[0]).astype(np.intp)
            wide = np.full((len(values), index[-1] + 1), np.nan)
            wide[:, index] = values
            values = list(wide)
        yield [v[1:] for v in values] if start else values


def resampled(
    path: Path, stamps: Spool, columns: Sequence[Spool], timing: Timing, step: float
) -> Blocks:
    """Straight lines between the rows, read every `step`, with NaN in each gap."""
    if timing.span / step > max(_MAX_GROWTH * len(stamps), 50_000_000):
        raise InputError(f"{path} would have too many samples at that rate. Lower --record-fs.")
    done = 0
    for start, block in blocks(stamps, overlap=1):
        values = [column[start : start + len(block)] for column in columns]
        stop = math.floor(block[-1] / step + 1e-6) + 1
        in_gap = np.append(np.diff(block) > timing.gap_over, False)
        for first in range(done, stop, BLOCK):
            grid = np.arange(first, min(first + BLOCK, stop)) * step
            before = np.maximum(np.searchsorted(block, grid, side="right") - 1, 0)
            lost = in_gap[before] & (grid > block[before])
            yield [np.where(lost, np.nan, np.interp(grid, block, v)) for v in values]
        done = max(done, stop)


def _places(stamps: Spool, step: float, gap_over: float) -> Iterator[tuple[int, Array, Array]]:
    """Overlapping blocks of stamps, with each row's place once the gaps are counted."""
    place = 0.0
    for start, block in blocks(stamps, overlap=1):
        steps = np.diff(block)
        advance = np.where(steps > gap_over, np.maximum(np.round(steps / step), 2), 1)
        places = np.concatenate([[place], place + np.cumsum(advance)])
        place = places[-1]
        yield start, block, places


def _stray(stamps: Spool, rough: float, gap_over: float, step: float) -> float:
    low = high = 0.0
    for _, block, places in _places(stamps, rough, gap_over):
        off = block - places * step
        low, high = min(low, off.min()), max(high, off.max())
    return float(high - low) / 2
