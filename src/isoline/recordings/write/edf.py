"""EDF and BDF. edfio writes only what is whole in memory, so the header is made here."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import MV_PER_UNIT
from isoline.recordings.source import clean_name
from isoline.recordings.spool import Progress, Track
from isoline.recordings.write import counts

_MAX_RECORD_BYTES = 61_440  # as the EDF specification advises
_MAX_RECORDS = 99_999_999
_RATE_TOLERANCE = 1e-7  # 9 ms in a day


def write(path: Path, tracks: Sequence[Track], progress: Progress) -> counts.Written:
    bdf = path.suffix.lower() == ".bdf"
    # With these limits, every step of 1, 2 or 5 gives a range that 8 characters state exactly.
    width, limit, finest_mv = (3, 8_000_000, 1e-6) if bdf else (2, 32_000, 1e-5)
    steps_mv = [counts.step_mv(counts.peak_mv(track), limit, finest_mv) for track in tracks]
    sizes, record_s = _data_record(tracks, width)
    ranges = [_range(track, step * limit) for track, step in zip(tracks, steps_mv, strict=True)]
    labels = [clean_name(t.lead.name).encode("ascii", "replace").decode()[:16] for t in tracks]
    n = len(tracks)
    fields: list[tuple[int, Sequence[object]]] = [
        (8, ["\xffBIOSEMI" if bdf else "0"]),
        (80, ["X X X X", "Startdate X X X X"]),  # EDF+'s words for an unknown patient and date
        (8, ["01.01.85", "00.00.00", 256 * (n + 1)]),
        (44, ["24BIT" if bdf else ""]),
        (8, [counts.frame_count(tracks, sizes), record_s]),
        (4, [n]),
        (16, labels),
        (80, [""] * n),
        (8, [track.lead.unit for track in tracks]),
        (8, [f"-{text}" for text in ranges] + ranges + [-limit] * n + [limit] * n),
        (80, [""] * n),
        (8, sizes),
        (32, [""] * n),
    ]
    with path.open("wb") as stream:
        header = "".join(str(value).ljust(size) for size, values in fields for value in values)
        stream.write(header.encode("latin-1"))
        for records in counts.frames(tracks, sizes, steps_mv, progress):
            stream.write(counts.packed(records, width))

    notes = counts.padding_notes(tracks, sizes, f"data records of {record_s} s")
    for track, label, size in zip(tracks, labels, sizes, strict=True):
        if label != track.lead.name:
            notes.append(f"{track.lead.name} is named '{label}': EDF allows 16 ASCII characters.")
        if not math.isclose(stored_hz := size / float(record_s), track.lead.fs_hz, rel_tol=1e-12):
            notes.append(f"The rate of {track.lead.fs_hz:.12g} Hz is stored as {stored_hz:.12g}.")
    if not bdf and max(steps_mv) > 0.001:
        notes.append(
            f"EDF's 16 bits hold this range in steps of {1000 * max(steps_mv):g} µV. BDF is finer."
        )
    return counts.Written(counts.microvolts(steps_mv), tuple(dict.fromkeys(notes)))


def _range(track: Track, range_mv: float) -> str:
    text = np.format_float_positional(range_mv / MV_PER_UNIT[track.lead.unit], 6, trim="-")
    if len(text) > 7:
        raise InputError(f"Lead {track.lead.name} is too large for EDF to state. Write CSV.")
    return text


def _data_record(tracks: Sequence[Track], width: int) -> tuple[list[int], str]:
    """The samples and the seconds in a record: true to the rate, with least padding, near 1 s."""
    sizes = counts.frame_sizes(tracks)
    frame_s, frames = sizes[0] / tracks[0].lead.fs_hz, counts.frame_count(tracks, sizes)

    def duration(per_record: int) -> str:
        seconds = per_record * frame_s
        return np.format_float_positional(seconds, max(7 - len(str(int(seconds))), 0), trim="-")

    def cost(per_record: int) -> tuple[float, int, float]:
        error = abs(float(duration(per_record)) / (per_record * frame_s) - 1)
        error = max(error, _RATE_TOLERANCE) if error > 1e-12 else 0
        return error, -frames % per_record, abs(math.log(per_record * frame_s))

    fewest = -(-frames // _MAX_RECORDS)
    most = min(_MAX_RECORD_BYTES // (width * sum(sizes)), math.ceil(10 / frame_s))
    best = min(range(fewest, max(fewest, most) + 1), key=cost)
    return [size * best for size in sizes], duration(best)
