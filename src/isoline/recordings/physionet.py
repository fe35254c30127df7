"""Reading WFDB records from the local disk, a run of frames at a time."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from isoline.core.errors import InputError, IsolineError
from isoline.core.text import file_size, read_text
from isoline.recordings.source import (
    MAX_FILE_BYTES,
    Blocks,
    Channel,
    OpenedRecording,
    checked_rate,
    clean_name,
)
from isoline.recordings.spool import BLOCK, Progress

_MAX_HEADER_BYTES = 4_000_000
_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names: itself, one of its signal files, or its stem."""
    if path.suffix == ".hea":
        return path
    # Unlike Path.is_file, this never raises for a name that cannot exist.
    is_file = os.path.isfile
    if not is_file(path) and is_file(f"{path}.hea"):
        return Path(f"{path}.hea")
    if path.suffix and is_file(header := path.with_suffix(".hea")):
        named = path.suffix == ".dat" or any(line[0] == path.name for line in _lines(header))
        return header if named else None
    return None


def open_source(header: Path) -> OpenedRecording:
    import wfdb

    # wfdb fetches what looks like a URL, and reads "::" as a chain of them.
    stem = str(header.absolute().with_suffix(""))
    if "::" in stem:
        raise InputError(f"{header} cannot be read from a path with '::' in it. Move the record.")
    lines = _lines(header)
    notes: list[str] = []
    with _damage(header):
        record = wfdb.rdheader(stem)
        headers, parts = [header], [record]
        if segments := [name for name in getattr(record, "seg_name", ()) if name != "~"]:
            headers += [header.with_name(f"{name}.hea") for name in segments]
            lines = [lines[0], *_lines(headers[1])[1:]]
            parts = [wfdb.rdheader(str(path.absolute().with_suffix(""))) for path in headers[1:]]
        names = [name for part in parts for name in part.file_name or () if name != "~"]
        files = [header.with_name(name) for name in dict.fromkeys(names)]
        for file in files:
            file_size(file, MAX_FILE_BYTES)
        if len(lines) - 1 != record.n_sig:
            raise ValueError
        if len(lines[0]) < 3:
            notes.append("The header has no rate, so WFDB's default of 250 Hz is used.")
        fs_hz = checked_rate(record.fs, header)
        channels = [
            _channel(parts[0], n, lines[n + 1], fs_hz, record.sig_len or 0, bool(segments))
            for n in range(record.n_sig)
        ]
        # wfdb cannot start in the middle of a record of unstated length or of differences.
        seekable = record.sig_len and all("8" not in (part.fmt or ()) for part in parts)

    def load(chosen: Sequence[Channel], progress: Progress) -> tuple[None, Blocks]:
        for channel in chosen:
            if not re.match(r"-?[0.]*[1-9]", "".join(lines[channel.number][2:3])):
                notes.append(f"{channel.name} is uncalibrated: WFDB's 200 counts a mV is used.")
        return None, _blocks(header, stem, record.sig_len if seekable else 0, chosen, progress)

    return OpenedRecording([*headers, *files], channels, load, notes)


def _lines(header: Path) -> list[list[str]]:
    lines = (line.split() for line in read_text(header, _MAX_HEADER_BYTES).split("\n"))
    return [line for line in lines if line and not line[0].startswith("#")]


@contextmanager
def _damage(header: Path) -> Iterator[None]:
    try:
        yield
    except IsolineError:
        raise
    except Exception as error:  # wfdb raises bare ones, and they may quote the header
        raise InputError(
            f"{header} cannot be read as WFDB: the header is damaged, or a signal file is "
            "unreadable or shorter than the header says. Copy the record again."
        ) from error


def _channel(
    record: Any, n: int, line: list[str], fs_hz: float, frames: int, segmented: bool
) -> Channel:
    gain, per_frame = record.adc_gain[n], record.samps_per_frame[n] or 1
    half = 2 ** (min(record.adc_res[n] or _BITS.get(record.fmt[n], 16), 32) - 1)
    middle = (record.adc_zero[n] or 0) - record.baseline[n]
    # wfdb drops every character outside ASCII, which would turn µV into V.
    unit = "".join(line[2:3]).partition("/")[2] or record.units[n]
    return Channel(
        number=n + 1,
        name=clean_name(" ".join(line[8:]) or record.sig_name[n] or "") or f"column {n + 1}",
        unit=clean_name(unit),
        fs_hz=fs_hz * per_frame,
        length=frames * per_frame,
        # Each segment has a gain of its own.
        step=None if segmented else 1 / abs(gain),
        span=None if segmented else ((middle - half) / gain, (middle + half - 1) / gain),
        whole=gain == 1,
    )


def _blocks(
    header: Path, stem: str, frames: int, chosen: Sequence[Channel], progress: Progress
) -> Blocks:
    import wfdb

    indices = [channel.number - 1 for channel in chosen]
    for start in range(0, frames or 1, BLOCK):
        stop = min(start + BLOCK, frames) or None
        with _damage(header):
            part = wfdb.rdrecord(stem, start, stop, channels=indices, smooth_frames=False)
        progress(stop / frames if stop else 1.0)
        yield part.e_p_signal
