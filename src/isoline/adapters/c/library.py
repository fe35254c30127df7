"""A shared library that comes without a header, so that only the user can say its type."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from isoline.adapters.settings import existing_file
from isoline.errors import FilterError, InputError
from isoline.model import FilterSpec, Subject

_C_TYPES = {"f32": "float", "f64": "double", "i16": "short", "i32": "int"}


def header(spec: FilterSpec, scratch: Path) -> Path:
    """The user's header, or one that declares `T step(T)` with the type that --wire gives."""
    if "c_header" in spec.options:
        return existing_file(spec.root, spec.options["c_header"])
    sample = _C_TYPES.get(spec.options.get("wire", ""))
    name = spec.target.rpartition(":")[2]
    if sample is None:
        raise InputError(
            f"A shared library does not say what type {name} takes. Give its header with "
            f"--c-header, or, for `T {name}(T sample)`, the type with --wire {'|'.join(_C_TYPES)}."
        )
    others = (spec.options.get(option, "none") for option in ("c_init", "c_reset"))
    lines = [f"void {other}(void);\n" for other in others if other != "none"]
    path = scratch / "library.h"
    path.write_text("".join([f"{sample} {name}({sample});\n", *lines]), "utf-8")
    return path


def confirm_type(
    spec: FilterSpec, subject: Subject, open_other: Callable[[FilterSpec], Subject]
) -> None:
    """Refuse a --wire under which the function gives garbage, if another makes it a filter."""
    if _filters_a_tone(subject):
        return
    stated = spec.options["wire"]
    options = {name: value for name, value in spec.options.items() if name != "unit"}
    for wire in ("f32", "f64", "i32"):
        if wire != stated:
            trial = replace(spec, options={**options, "wire": wire, "lsb_uv": 1.0})
            with closing(open_other(trial)) as other:
                if _filters_a_tone(other):
                    raise InputError(
                        f"--wire {stated} does not match {spec.name}: it gives garbage that way, "
                        f"and filters with --wire {wire}. Correct that, or give --c-header."
                    )


def _filters_a_tone(subject: Subject) -> bool:
    """Whether 10 Hz comes out as 10 Hz. A wrong type gives noise, nothing, or the input back."""
    tone_mv = np.sin(2 * np.pi * 10 * np.arange(round(20 * subject.fs_hz)) / subject.fs_hz)
    with suppress(FilterError), np.errstate(all="ignore"):
        output = subject.run(tone_mv)
        power = np.abs(np.fft.rfft(output[len(output) // 2 :]))[1:] ** 2
        share = power[97:102].sum() / power.sum()  # the bins are 0.1 Hz apart
        untouched = np.allclose(output, tone_mv, rtol=0, atol=1e-5 + (subject.lsb_uv or 0) / 1999)
        return bool(share > 0.99 and 0.1 < np.std(output) < 10 and not untouched)
    return False
