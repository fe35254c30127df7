"""A Python callable or streaming class as a Subject. It runs in a worker process."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from isoline.adapters.isolation.worker import Worker
from isoline.adapters.settings import existing_file, source_files
from isoline.adapters.wire import Wire
from isoline.errors import InputError
from isoline.model import Array, FilterSpec, Item, Subject


def open_subject(spec: FilterSpec, fs_hz: float) -> Subject:
    source = spec.target.rpartition(":")[0]
    path = None
    if source.lower().endswith(".py"):
        path = existing_file(spec.root, source)
    elif not all(part.isidentifier() for part in source.split(".")):
        raise InputError(
            f"'{source}' is neither a module nor a .py, .c, .so or .v file. "
            "Name a filter like path.py:function."
        )
    wire = Wire.of(spec)
    # Under pytest, the path has folders that a test module needs for its imports.
    inherited = [str(Path(entry).resolve()) for entry in sys.path]

    with Worker("isoline.adapters.python.host", spec).closed_on_error() as worker:
        load = ("load", replace(spec, root=worker.root), path, fs_hz, inherited)
        who = f"Importing {source}"
        loaded = worker.call(*load, who=who, timeout_s=worker.load_timeout_s)
        worker.on_start = lambda: worker.call(*load, who=who, timeout_s=worker.load_timeout_s)
        files = source_files(worker.root, loaded.files)

    def run(samples_mv: Array) -> Array:
        return wire.decode(worker.call("run", wire.encode(samples_mv)))

    def run_blocks(samples_mv: Array, sizes: Sequence[int]) -> Array:
        return wire.decode(worker.call("run_blocks", wire.encode(samples_mv), list(sizes)))

    def run_after_reset(before_mv: Array, samples_mv: Array) -> Array:
        before, samples = wire.encode(before_mv), wire.encode(samples_mv)
        return wire.decode(worker.call("run_after_reset", before, samples))

    return Subject(
        fs_hz=fs_hz,
        item=Item(
            form="Python streaming filter" if loaded.streams else "Python callable",
            description=loaded.description,
            files=files,
            parameters=loaded.parameters,
            details={**loaded.details, "samples": wire.description},
        ),
        run=run,
        run_blocks=run_blocks if loaded.streams else None,
        run_after_reset=run_after_reset if loaded.resets else None,
        lsb_uv=wire.lsb_uv,
        range_mv=wire.range_mv,
        any_rate=loaded.takes_rate,
        close=worker.close,
    )
