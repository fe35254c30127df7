"""Gaps and clipping in a lead."""

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import Array
from isoline.recordings.spool import BLOCK, Samples, Spool, Track, blocks, extremes

FILL_REMEDY = "Give --fill-gaps to bridge it with a straight line, or cut the recording there."
_GAPS_LISTED = 5
_FLAT_TOP_S = 0.02


def position(index: int, fs_hz: float) -> str:
    return f"{index / fs_hz:.3f} s (sample {index})"


class Bridge:
    """Appends a lead's blocks to a spool, refusing missing samples or bridging them."""

    def __init__(self, spool: Spool, lead: str, file: str, fs_hz: float, fill: bool) -> None:
        self._spool, self._lead, self._file = spool, lead, file
        self._fs_hz, self._fill = fs_hz, fill
        self._last: float | None = None
        self._open = 0  # missing samples that wait for the next good one
        self._listed: list[tuple[int, int]] = []
        self._gaps = self._missing = 0

    def append(self, block: Array) -> None:
        good = np.isfinite(block)
        if not good.all() and not self._fill:
            where = position(len(self._spool) + int(good.argmin()), self._fs_hz)
            raise InputError(
                f"{self._file} has a gap in {self._lead} at {where}: the sample is missing or "
                f"NaN. {FILL_REMEDY}"
            )
        if not good.any():
            self._open += len(block)
            return
        first, stop = int(good.argmax()), len(block) - int(good[::-1].argmax())
        self._open += first
        self._close(float(block[first]))
        inner = block[first:stop]
        if not good[first:stop].all():
            known = np.flatnonzero(good[first:stop])
            for at in np.flatnonzero(np.diff(known) > 1):
                self._count(len(self._spool) + known[at] + 1, known[at + 1] - known[at] - 1)
            inner = np.interp(np.arange(len(inner)), known, inner[known])
        self._spool.append(inner)
        self._last, self._open = float(inner[-1]), len(block) - stop

    def finish(self) -> list[str]:
        """Notes on what was filled."""
        if self._last is None:
            raise InputError(f"{self._file} has no samples in {self._lead}.")
        self._close(self._last)
        if not self._gaps:
            return []
        places = ", ".join(f"{n} at {position(at, self._fs_hz)}" for at, n in self._listed)
        more = f", and {self._gaps - _GAPS_LISTED} more gaps" if self._gaps > _GAPS_LISTED else ""
        return [
            f"{self._lead}: filled {self._missing} missing sample(s) with straight lines: "
            f"{places}{more}."
        ]

    def _close(self, value: float) -> None:
        if self._open:
            self._count(len(self._spool), self._open)
        ends = [value if self._last is None else self._last, value]
        for start in range(0, self._open, BLOCK):
            index = np.arange(start, min(start + BLOCK, self._open))
            self._spool.append(np.interp(index, [-1, self._open], ends))
        self._open = 0

    def _count(self, start: int, length: int) -> None:
        self._gaps += 1
        self._missing += length
        if self._gaps <= _GAPS_LISTED:
            self._listed.append((start, length))


def clipping_notes(track: Track) -> list[str]:
    """Runs at the limits that the file states, or else flat tops in a lead that moves."""
    lead, samples = track.lead, track.samples_mv
    low, high = extremes(samples)
    if low == high:
        return [f"{lead.name} is constant, at {low:g} mV."]
    if lead.range_mv and lead.lsb_uv:
        # One count short of the limit, since the last code often marks a missing sample.
        margin_mv = 1.5 * lead.lsb_uv / 1000
        count, first, _ = _runs(samples, lead.range_mv[0] + margin_mv, lead.range_mv[1] - margin_mv)
        if count:
            return [
                f"{lead.name} is clipped: {count} samples are railed at the limit of its range, "
                f"the first at {position(first, lead.fs_hz)}."
            ]
    count, first, moves = _runs(samples, low, high)
    # A synthetic signal is flat in many places, and that is not clipping.
    if count < max(5, _FLAT_TOP_S * lead.fs_hz) or moves < len(samples) / 3:
        return []
    return [
        f"{lead.name} may be clipped: {count} samples are railed at its highest or lowest value, "
        f"the first at {position(first, lead.fs_hz)}."
    ]


def _runs(samples: Samples, floor: float, ceiling: float) -> tuple[int, int, int]:
    """How many samples stay at a limit, the first of them, and how often the lead changes.

    A lone sample there is only the peak: many writers fit the range to the signal.
    """
    count, first, moves, running = 0, 0, 0, False
    for start, block in blocks(samples, overlap=1):
        moves += int(np.count_nonzero(block[1:] != block[:-1]))
        under, over = block <= floor, block >= ceiling
        pairs = (under[1:] & under[:-1]) | (over[1:] & over[:-1])
        if pairs.any():
            first = first if count else start + int(pairs.argmax())
            count += int(pairs.sum() + np.sum(pairs & ~np.append(running, pairs[:-1])))
        running = bool(pairs[-1])
    return count, first, moves
