"""Replacing files so that a kill or a full disk leaves the earlier ones whole."""

import errno
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from isoline.errors import InputError

_PREFIX = ".isoline-"
_ABANDONED_S = 24 * 3600


@contextmanager
def staged(directory: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into `directory` when the block ends well.

    Files named in `stale` that the block did not write are removed in the same step.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
        _sweep(directory)
        stage = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=directory))
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"Cannot write to {directory}: a file is in the way. Name a folder."
        ) from error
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


def _sweep(directory: Path) -> None:
    """Remove what killed runs left. A younger folder may belong to a run that is still going."""
    for path in directory.glob(_PREFIX + "?" * 8):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(path)


def _unwritable(directory: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    return InputError(
        f"Cannot write to {directory}: {error.strerror or error}. Earlier output there is "
        f"unchanged. {'Free some space, or choose' if full else 'Choose'} another place."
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
