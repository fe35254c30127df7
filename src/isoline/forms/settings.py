"""What a user tells a filter that runs in another process: its files, rate and parameters."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from isoline.core.errors import InputError, suggest
from isoline.core.model import FilterSpec, SourceFile

RATE_NAMES = ("fs", "fs_hz", "sampling_rate", "sample_rate")
MAX_SOURCE_BYTES = 20_000_000


def plain_rate(fs_hz: float) -> int | float:
    """A whole rate as an integer, so that a filter can size an array by it."""
    return int(fs_hz) if fs_hz == int(fs_hz) else float(fs_hz)


def as_text(value: object) -> str:
    """A `--set` value for C, Verilog or the environment, where true is 1."""
    return str(int(value) if isinstance(value, bool) else value)


def known_params(spec: FilterSpec, known: Collection[str]) -> dict[str, Any]:
    """The `--set` values that this filter has a use for."""
    for name in spec.params:
        if name not in known and not spec.shared:
            raise InputError(f"{spec.name} has no parameter '{name}'. {suggest(name, known)}")
    return {name: value for name, value in spec.params.items() if name in known}


def params_in_any_case(spec: FilterSpec, known: Collection[str]) -> dict[str, Any]:
    """The same for a language that ignores case. Each is named as `known` spells it."""
    spelt = {name.casefold(): name for name in known}
    params = {spelt.get(name.casefold(), name): value for name, value in spec.params.items()}
    return known_params(replace(spec, params=params), known)


def as_asked(spec: FilterSpec, parameters: Mapping[str, str]) -> dict[str, str]:
    """The parameters, with the user's spelling where the run checks that each was taken."""
    asked = {name.casefold(): name for name in spec.params if spec.shared}
    return {asked.get(name.casefold(), name): text for name, text in parameters.items()}


def refuse_set_rate(spec: FilterSpec, rate_names: Iterable[str]) -> None:
    if clash := sorted(spec.params.keys() & rate_names):
        raise InputError(f"'{clash[0]}' is the sampling rate: give it with --fs, not --set.")


def existing_file(root: Path, name: str | Path) -> Path:
    """The file's absolute path, or an InputError that offers the nearest name."""
    path = Path(os.path.normpath(root.resolve() / Path(name).expanduser()))
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if not os.access(path, os.R_OK):
            raise InputError(f"Cannot read {name}: permission denied.")
        return path
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"There is no file {name}: its folder does not exist.")
    others = [other.name for other in path.parent.glob(f"*{path.suffix}") if other.is_file()]
    hint = suggest(path.name, others) if others else "Check its name and folder."
    raise InputError(f"There is no file {name}. {hint}")


def files_named(folder: Path, words: Iterable[str]) -> list[Path]:
    """The readable files that these words name, such as the strings in a source."""
    paths = (folder / word for word in dict.fromkeys(words))
    return [path for path in paths if os.path.isfile(path) and os.access(path, os.R_OK)]  # noqa: PTH113


def source_files(root: Path, paths: Iterable[Path]) -> tuple[SourceFile, ...]:
    """Each file once, with its hash, named from `root`, or from the packages it is among."""
    root = root.resolve()
    files = []
    for path in dict.fromkeys(Path(os.path.normpath(root / path)) for path in paths):
        name = path
        if packages := [folder for folder in path.parents if folder.name.endswith("-packages")]:
            name = path.relative_to(packages[0])
        elif path.is_relative_to(root.parent if root.parent.name else root):
            name = Path(os.path.relpath(path, root))
        files.append(SourceFile.of(path, name.as_posix()))
    return tuple(files)
