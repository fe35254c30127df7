"""A filter as it ships, made into a Subject. registry.py lists the forms."""

import importlib
import os
import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from isoline.core.errors import InputError, suggest
from isoline.core.model import DEFAULT_FS_HZ, FilterSpec, Subject
from isoline.filters.catalog import BUILTINS
from isoline.forms.options import INPUTS, check_options
from isoline.forms.registry import BUILTIN, COEFFICIENTS, EVERY_FORM, FORMS, PYTHON, Form

if TYPE_CHECKING:
    from isoline.stimuli.manifest import StimuliFor

_BY_SUFFIX = {suffix: form for form in FORMS for suffix in form.suffixes}


def open_subject(
    spec: FilterSpec, fs_hz: float, stimuli_for: "StimuliFor | None" = None
) -> Subject:
    """The filter, ready to run. The caller closes it."""
    check_options(spec.options)
    form = form_of(spec)
    if form.plays_back and stimuli_for is None:
        raise InputError("A capture is a device's recording, so it cannot filter another one.")
    if "inputs" in spec.options and INPUTS not in form.options:
        raise InputError(
            f"{spec.name} is a form of filter that takes one lead. Leave --inputs out."
        )
    arguments = (spec, fs_hz, stimuli_for) if form.plays_back else (spec, fs_hz)
    subject: Subject = _module(form).open_subject(*arguments)
    taken = {option.name for option in (*EVERY_FORM, *form.options)}
    if "delay" in spec.options and "delay" in taken:
        subject = replace(subject, delay_s=spec.options["delay"])
    if spec.options.get("needs_beats"):
        subject = replace(subject, needs_beats=True)
    if unused := [name for name in spec.options if name not in taken]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        note = f"Not applied, being for another form of filter: {flags}."
        subject = replace(subject, item=replace(subject.item, notes=(*subject.item.notes, note)))
    return subject


def default_rate_hz(spec: FilterSpec) -> float:
    """The rate to test at when the user names none."""
    native_rate_hz = getattr(_module(form_of(spec)), "native_rate_hz", None)
    return float(native_rate_hz(spec)) if native_rate_hz else DEFAULT_FS_HZ


def form_of(spec: FilterSpec) -> Form:
    target = spec.target
    if spec.function is not None:
        return PYTHON
    if target in BUILTINS:
        return BUILTIN
    for form in FORMS:
        if form.prefix and target.startswith(form.prefix):
            return form
    if named := re.fullmatch(r"(.{2,}?):([A-Za-z_][\w.$]*(?:::[^/\\]+|<[^/\\]+)?)", target):
        suffix = _suffix(named[1])
        if suffix and suffix not in _BY_SUFFIX and _is_file(spec.root, named[1]):
            raise InputError(
                f"isoline cannot call into {named[1]}. Build it as a shared library with a C "
                "function (libfw.so:step), or as a program (exec:COMMAND). For a coefficient "
                f"file, write {named[1]} --array {named[2]}."
            )
        # `package.c:name` may be a Python module, but a missing C file is the likelier slip.
        return _BY_SUFFIX.get(suffix, PYTHON)
    if _suffix(target) in _BY_SUFFIX.keys() - {".c", ".h"}:  # those two may hold coefficients
        raise InputError(f"Name the function or module in {target}, as in '{target}:name'.")
    if _is_file(spec.root, target) or re.search(r"[./\\]", target):
        return COEFFICIENTS
    raise InputError(
        f"There is no filter named '{target}'. {suggest(target, BUILTINS)} "
        "Your own is named like path.py:function; `isoline list` shows the built-in ones."
    )


def _suffix(name: str) -> str:
    """Without a version, as in libfw.so.2."""
    found = re.search(r"(\.[a-z]+)(\.\d+)*$", name.lower())
    return found[1] if found else ""


def _module(form: Form) -> ModuleType:
    return importlib.import_module(f"isoline.forms.{form.module}")


def _is_file(root: Path, name: str) -> bool:
    return os.path.isfile(root / name)  # noqa: PTH113 (Path.is_file raises on a long name)
