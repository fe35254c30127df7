"""Recordings in the formats that ECGs come in. Importing this loads no reader."""

from pathlib import Path

from isoline.core.model import ReadOptions, Recording

_NO_OPTIONS = ReadOptions()


def read_recording(path: Path, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """The chosen leads of a local file, in mV, or an InputError that says what it needs."""
    from isoline.recordings.read import read_whole

    return read_whole(Path(path), options)
