"""Signals that may be too long for memory."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np

from isoline.core.model import Array, Lead

BLOCK = 1 << 18  # samples handled at a time
Progress: TypeAlias = Callable[[float], None]


class Spool:
    """Samples that are appended, then read back by slice."""

    def __init__(self, store: IO[bytes]) -> None:
        self._store = store
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        self._store.seek(8 * start)
        return np.frombuffer(self._store.read(8 * max(stop - start, 0)))

    def append(self, samples: Array) -> None:
        self._store.seek(8 * self._length)
        self._store.write(np.ascontiguousarray(samples, np.float64).data)
        self._length += len(samples)

    def close(self) -> None:
        self._store.close()


class Scratch(ExitStack):
    """Makes spools, in memory or as nameless files in `folder`, and discards them at the end."""

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__()
        self.folder = folder

    def spool(self) -> Spool:
        if self.folder is None:
            return Spool(self.enter_context(io.BytesIO()))
        return Spool(self.enter_context(tempfile.TemporaryFile(dir=self.folder)))


Samples: TypeAlias = "Array | Spool"


@dataclass(frozen=True)
class Track:
    """A lead whose samples, in mV, are held apart from it."""

    lead: Lead
    samples_mv: Samples


def blocks(samples: Samples, overlap: int = 0) -> Iterator[tuple[int, Array]]:
    """Each block with the index of its first sample, and `overlap` samples of the next."""
    for start in range(0, len(samples) - overlap, BLOCK):
        yield start, samples[start : start + BLOCK + overlap]


def extremes(samples: Samples) -> tuple[float, float]:
    """The least and the greatest sample; NaN if there is one."""
    found = np.array([(block.min(), block.max()) for _, block in blocks(samples)])
    return float(found.min()), float(found.max())


def share(progress: Progress, start: float, size: float) -> Progress:
    """The progress of a step that is a part of the whole."""
    return lambda fraction: progress(start + size * fraction)
