"""When, how and with what a run was made."""

import datetime
import hashlib
import os
import platform
import re
import shlex
import subprocess
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from pathlib import Path

from isoline.core.errors import InputError
from isoline.core.record import Provenance
from isoline.core.version import METHOD_VERSION, __version__

_BARE_PLACEMENT = r"-n(\d+|auto)|--(isoline-)?overwrite"
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "matplotlib",
    "jinja2",
    "pytest",
    "wfdb",
    "edfio",
    "pywavelets",
    "sleepecg",
)


def provenance(command: Sequence[str], root: Path, out: Path, sources: Sequence[str]) -> Provenance:
    commit = _git(root, "rev-parse", "HEAD")
    return Provenance(
        created=created(),
        command=shlex.join(_without_placement(command)),
        platform=machine(),
        versions=versions(),
        method_version=METHOD_VERSION,
        git_commit=commit,
        git_dirty=_dirty(root, out, sources) if commit else None,
        build=build(),
    )


def machine() -> str:
    return f"{platform.system()} {platform.machine()}"


def versions() -> dict[str, str]:
    own = {"isoline": __version__, "python": platform.python_version()}
    return own | {name: _version(name) for name in _LIBRARIES}


@cache
def build() -> str:
    """A hash of isoline's code, limits and templates, whatever line ends git gave them."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*"), key=Path.as_posix):
        if path.suffix in (".py", ".c", ".html", ".css") or path.match("builtin/*.toml"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def created() -> str:
    """Now, or SOURCE_DATE_EPOCH where that is set."""
    moment = datetime.datetime.now(datetime.UTC)
    if epoch := os.environ.get("SOURCE_DATE_EPOCH"):
        try:
            moment = datetime.datetime.fromtimestamp(int(epoch), datetime.UTC)
        except (ValueError, OverflowError, OSError) as error:
            raise InputError(
                f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not '{epoch}'."
            ) from error
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def _without_placement(command: Sequence[str]) -> list[str]:
    """Where a report was written, and on how many cores, is no part of what it says."""
    flags, words = ("--out", "--isoline-out", "-n", "--numprocesses", "--dist"), iter(command)
    kept = []
    for word in words:
        if word in flags:
            next(words, None)
        elif word.partition("=")[0] not in flags and not re.fullmatch(_BARE_PLACEMENT, word):
            kept.append(word)
    return kept


@cache
def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


def _dirty(root: Path, out: Path, sources: Sequence[str]) -> bool:
    """A tracked file outside the output is changed, or one of `sources` is not tracked."""
    top = Path(_git(root, "rev-parse", "--show-toplevel") or root).resolve()
    diff = _git(root, "diff", "HEAD", "--name-only", "--no-relative", "-z")
    if diff is None:
        return True  # what git could not compare is not called clean
    changed = diff.split("\0")
    output = out.resolve()
    if any(name and (output == top or (top / name).parent != output) for name in changed):
        return True
    paths = [(root / name).resolve() for name in sources]
    inside = [f":(literal){path}" for path in paths if path.is_file() and top in path.parents]
    return bool(inside and _git(root, "ls-files", "--others", "--exclude-standard", "--", *inside))


def _git(root: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["git", *arguments],
            cwd=root,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=20,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() if done.returncode == 0 else None
