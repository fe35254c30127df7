"""Samples as whole counts in frames, as the binary formats store them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isoline.core.errors import InputError
from isoline.recordings.spool import BLOCK, Progress, Track, extremes

FINEST_STEP_MV = 1e-6


@dataclass(frozen=True)
class Written:
    lsb_uv: tuple[float, ...]  # each lead's resolution in the file
    notes: tuple[str, ...] = ()  # what the format forced
    paths: tuple[Path, ...] = ()


def peak_mv(track: Track) -> float:
    low, high = extremes(track.samples_mv)
    if not math.isfinite(low + high):
        raise InputError(f"Lead {track.lead.name} has samples that are not finite.")
    return max(-low, high)


def step_mv(peak: float, max_count: int, finest_mv: float = FINEST_STEP_MV) -> float:
    """The finest step of 1, 2 or 5 times a power of ten that keeps `peak` off the last codes."""
    needed = max(peak / (max_count - 2), finest_mv)
    exponent = math.floor(math.log10(needed))
    return next(s for digit in (1, 2, 5, 10) if (s := float(f"{digit}e{exponent}")) >= needed)


def microvolts(steps_mv: Sequence[float]) -> tuple[float, ...]:
    return tuple(float(f"{1000 * step:.12g}") for step in steps_mv)


def require_one_rate(tracks: Sequence[Track], form: str) -> None:
    if len({(track.lead.fs_hz, len(track.samples_mv)) for track in tracks}) > 1:
        raise InputError(
            f"{form} holds leads of one rate and length, and these differ. Write EDF or WFDB, or "
            "pick leads with --lead."
        )


def frame_sizes(tracks: Sequence[Track]) -> list[int]:
    """Each lead's samples in the shortest time that holds a whole number of all."""
    ratios = [track.lead.fs_hz / tracks[0].lead.fs_hz for track in tracks]
    exact = [Fraction(ratio).limit_denominator(10_000) for ratio in ratios]
    if not np.allclose(ratios, [float(ratio) for ratio in exact], rtol=1e-9, atol=0):
        raise InputError("The leads' rates have no common period. Write each on its own.")
    common = math.lcm(*(ratio.denominator for ratio in exact))
    return [int(ratio * common) for ratio in exact]


def frame_count(tracks: Sequence[Track], sizes: Sequence[int]) -> int:
    return max(-(-len(t.samples_mv) // size) for t, size in zip(tracks, sizes, strict=True))


def padding_notes(tracks: Sequence[Track], sizes: Sequence[int], whole: str) -> list[str]:
    count = frame_count(tracks, sizes)
    added = {t.lead.name: count * n - len(t.samples_mv) for t, n in zip(tracks, sizes, strict=True)}
    return [
        f"Padded {', '.join(name for name in added if added[name] == n)} with {n} more of the "
        f"last sample, to make whole {whole}."
        for n in sorted(set(added.values()) - {0})
    ]


def frames(
    tracks: Sequence[Track], sizes: Sequence[int], steps_mv: Sequence[float], progress: Progress
) -> Iterator[NDArray[np.int32]]:
    """Runs of frames, one a row, each holding `sizes` counts of each lead in turn."""
    count, batch = frame_count(tracks, sizes), max(1, BLOCK // sum(sizes))
    for first in range(0, count, batch):
        rows, parts = min(batch, count - first), []
        for track, size, step in zip(tracks, sizes, steps_mv, strict=True):
            part = np.full(rows * size, track.samples_mv[-1:][0], np.float64)
            samples = track.samples_mv[first * size : (first + rows) * size]
            part[: len(samples)] = samples
            parts.append(np.rint(part / step).astype(np.int32).reshape(rows, size))
        yield np.hstack(parts)
        progress((first + rows) / count)


def packed(counts: NDArray[np.int32], width: int) -> bytes:
    """Little-endian, `width` bytes each."""
    return counts.astype("<i4").reshape(-1, 1).view(np.uint8)[:, :width].tobytes()
