"""Replacing files so that a kill or a full disk leaves the earlier ones whole."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from isoline.errors import InputError


@contextmanager
def staged(directory: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into `directory` when the block ends well.

    Files named in `stale` that the block did not write are removed in the same step.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".isoline-", dir=directory))
    except OSError as error:
        raise _unwritable(directory, error) from error
    try:
        yield stage
        written = sorted(stage.iterdir())
        for path in written:
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
            if (directory / path.name).is_dir():
                raise IsADirectoryError(0, f"{path.name} is a folder")
        with _uninterrupted():
            for name in set(stale) - {path.name for path in written}:
                (directory / name).unlink(missing_ok=True)
            for path in written:
                path.replace(directory / path.name)
    except OSError as error:
        raise _unwritable(directory, error) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _unwritable(directory: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {directory}: {error.strerror or error}. Earlier output there is "
        "unchanged. Free some space, or choose another place."
    )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    previous = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
