"""WFDB. The library writes only what is whole in memory, so the header is made here."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from isoline.core.model import MV_PER_UNIT
from isoline.recordings.source import clean_name
from isoline.recordings.spool import Progress, Track
from isoline.recordings.write import counts

_COARSEST_16_BIT_MV = 0.0005


def write(path: Path, tracks: Sequence[Track], progress: Progress) -> counts.Written:
    peaks_mv = [counts.peak_mv(track) for track in tracks]
    bits = 16 if counts.step_mv(max(peaks_mv), 2**15 - 1) <= _COARSEST_16_BIT_MV else 32
    steps_mv = [counts.step_mv(peak, 2 ** (bits - 1) - 1) for peak in peaks_mv]
    sizes = counts.frame_sizes(tracks)
    starts = np.cumsum([0, *sizes[:-1]])
    sums = np.zeros(len(tracks), np.int64)
    signals = path.with_suffix(".dat")
    with signals.open("wb") as stream:
        for frames in counts.frames(tracks, sizes, steps_mv, progress):
            sums += np.add.reduceat(frames.sum(axis=0, dtype=np.int64), starts)
            stream.write(counts.packed(frames, bits // 8))

    frame_hz = np.format_float_positional(tracks[0].lead.fs_hz / sizes[0], trim="-")
    lines = [f"{path.stem} {len(tracks)} {frame_hz} {counts.frame_count(tracks, sizes)}"]
    for track, size, step, total in zip(tracks, sizes, steps_mv, sums, strict=True):
        lead = track.lead
        gain = np.format_float_positional(
            MV_PER_UNIT[lead.unit] / step, 12, fractional=False, trim="-"
        )
        layout = f"{bits}x{size}" if size > 1 else bits
        first, checksum = round(track.samples_mv[:1][0] / step), (total + 2**15) % 2**16 - 2**15
        lines.append(
            f"{signals.name} {layout} {gain}(0)/{lead.unit} {bits} 0 {first} {checksum} 0 "
            f"{clean_name(lead.name)}"
        )
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    notes = counts.padding_notes(tracks, sizes, "frames")
    return counts.Written(counts.microvolts(steps_mv), tuple(notes))
