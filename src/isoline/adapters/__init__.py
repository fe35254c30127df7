"""A filter as it ships, made into a Subject.

Each adapter module has `open_subject(spec, fs_hz)`. One whose files state a rate also has
`native_rate_hz(spec)`.
"""

import importlib
import os
import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from isoline.adapters.options import check_options, unused_options
from isoline.errors import InputError, suggest
from isoline.filters.catalog import BUILTINS
from isoline.model import DEFAULT_FS_HZ, FilterSpec, Subject

_BY_SUFFIX = {
    ".c": "c.adapter",
    ".h": "c.adapter",
    ".so": "c.adapter",
    ".dylib": "c.adapter",
    ".dll": "c.adapter",
    ".v": "verilog.adapter",
    ".sv": "verilog.adapter",
}


def open_subject(spec: FilterSpec, fs_hz: float) -> Subject:
    """The filter, ready to run. The caller closes it."""
    check_options(spec.options)
    unused = unused_options(spec.options, _adapter_name(spec).partition(".")[0])
    subject: Subject = _adapter(spec).open_subject(spec, fs_hz)
    if "delay" in spec.options and "delay" not in unused:
        subject = replace(subject, delay_s=spec.options["delay"])
    if unused:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        note = f"Not applied, being for another form of filter: {flags}."
        subject = replace(subject, item=replace(subject.item, notes=(*subject.item.notes, note)))
    return subject


def default_rate_hz(spec: FilterSpec) -> float:
    """The rate to test at when the user names none."""
    native_rate_hz = getattr(_adapter(spec), "native_rate_hz", None)
    return float(native_rate_hz(spec)) if native_rate_hz else DEFAULT_FS_HZ


def is_python(target: str) -> bool:
    """Whether the target is a built-in filter or a Python callable."""
    return _adapter_name(FilterSpec(target, target)) in ("builtin", "python.adapter")


def _adapter(spec: FilterSpec) -> ModuleType:
    return importlib.import_module(f"isoline.adapters.{_adapter_name(spec)}")


def _adapter_name(spec: FilterSpec) -> str:
    target = spec.target
    if target in BUILTINS:
        return "builtin"
    if target.startswith("exec:"):
        return "program"
    if target.startswith("capture:"):
        return "capture.adapter"
    if named := re.fullmatch(r"(.{2,}):([A-Za-z_][\w.$]*)", target):
        suffix = re.search(r"(\.[a-z]+)(\.\d+)*$", named[1].lower())
        adapter = _BY_SUFFIX.get(suffix[1] if suffix else "")
        if suffix and suffix[1] != ".py" and not adapter and _is_file(spec.root, named[1]):
            raise InputError(
                f"isoline cannot call into {named[1]}. Build it as a shared library with a C "
                "function (libfw.so:step), or as a program (exec:COMMAND). For a coefficient "
                f"file, write {named[1]} --array {named[2]}."
            )
        # `package.c:name` may be a Python module, but a missing C file is the likelier slip.
        return adapter or "python.adapter"
    if target.lower().endswith((".py", ".so", ".dylib", ".dll", ".v", ".sv")):
        raise InputError(f"Name the function or module in {target}, as in '{target}:name'.")
    if _is_file(spec.root, target) or re.search(r"[./\\]", target):
        return "coefficients.adapter"
    raise InputError(
        f"There is no filter named '{target}'. {suggest(target, BUILTINS)} "
        "Your own is named like path.py:function; `isoline list` shows the built-in ones."
    )


def _is_file(root: Path, name: str) -> bool:
    return os.path.isfile(root / name)  # noqa: PTH113 (Path.is_file raises on a long name)
