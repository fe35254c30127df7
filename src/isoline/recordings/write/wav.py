"""WAV as 24-bit PCM, with one scale for all leads."""

import wave
from collections.abc import Sequence
from pathlib import Path

from isoline.core.errors import InputError
from isoline.recordings.spool import Progress, Track
from isoline.recordings.write import counts

_MAX_COUNT = 2**23 - 1
_MAX_BYTES = 2**32 - 64


def write(path: Path, tracks: Sequence[Track], progress: Progress) -> counts.Written:
    counts.require_one_rate(tracks, "WAV")
    fs_hz, n = tracks[0].lead.fs_hz, len(tracks)
    if fs_hz != round(fs_hz):
        raise InputError(f"WAV holds only whole rates, not {fs_hz:.10g} Hz. Choose another format.")
    if 3 * n * max(len(tracks[0].samples_mv), fs_hz) > _MAX_BYTES:
        raise InputError("WAV holds at most 4 GB. Choose another format.")
    peak_mv = max(counts.peak_mv(track) for track in tracks)
    given_uv = [track.lead.lsb_uv for track in tracks if track.lead.lsb_uv]
    step_mv = min(given_uv) / 1000 if given_uv else counts.step_mv(peak_mv, _MAX_COUNT)
    if round(peak_mv / step_mv) > _MAX_COUNT:
        raise InputError(
            f"{peak_mv:g} mV does not fit 24 bits of {1000 * step_mv:g} µV. Use a larger count."
        )
    with path.open("wb") as stream, wave.open(stream, "wb") as sound:
        sound.setparams((n, 3, round(fs_hz), len(tracks[0].samples_mv), "NONE", ""))
        for frames in counts.frames(tracks, [1] * n, [step_mv] * n, progress):
            sound.writeframesraw(counts.packed(frames, 3))
    lsb_uv = counts.microvolts([step_mv] * n)
    note = (
        f"WAV keeps no lead names and no scale. Full scale is ±{step_mv * 2**23:.7g} mV: read it "
        f"with --record-lsb-uv {lsb_uv[0]:.12g}."
    )
    return counts.Written(lsb_uv, (note,))
