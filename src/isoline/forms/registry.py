"""Every form in which a filter ships: how it is named, what it takes, and what it allows.

A form's module has `open_subject(spec, fs_hz)`. One whose files state a rate also has
`native_rate_hz(spec)`. This table imports none of them, since `--help` reads it.
"""

from dataclasses import dataclass

from isoline.core.model import Option
from isoline.forms.c import options as c
from isoline.forms.capture import options as capture
from isoline.forms.coefficients import options as coefficients
from isoline.forms.options import (
    ALSO_HASH,
    BLOCK,
    DELAY,
    INPUTS,
    LSB,
    NEEDS_BEATS,
    OUT_LSB,
    OUTPUTS,
    TIMEOUT,
    UNIT,
    WIRE,
)
from isoline.forms.verilog import options as verilog


@dataclass(frozen=True)
class Form:
    """A target is of this form if it starts with `prefix`, or is FILE:name with a suffix here."""

    module: str  # under isoline.forms
    example: str
    summary: str
    options: tuple[Option, ...] = ()
    prefix: str = ""
    suffixes: tuple[str, ...] = ()
    is_model: bool = False  # it works in mV unless told otherwise, whatever a form beside it takes
    side_by_side: bool = False  # it holds no port or board, so several can run at once
    plays_back: bool = False  # `open_subject` also takes what finds a manifest's stimuli


EVERY_FORM = (TIMEOUT, ALSO_HASH, NEEDS_BEATS)
_SAMPLES = (WIRE, LSB, OUT_LSB, UNIT, DELAY)
_FRAMES = (INPUTS, OUTPUTS)

BUILTIN = Form(
    "builtin",
    "multirate",
    "a built-in filter (see `isoline list`)",
    is_model=True,
    side_by_side=True,
)
PYTHON = Form(
    "python.form",
    "path.py:name",
    "a Python callable, or package.module:name",
    (*_SAMPLES, *_FRAMES, BLOCK),
    suffixes=(".py",),
    is_model=True,
)
COEFFICIENTS = Form(
    "coefficients.form",
    "taps.csv, design.fcf",
    "a coefficient file",
    (LSB, UNIT, DELAY, *coefficients.OPTIONS),
)
FORMS = (
    BUILTIN,
    PYTHON,
    COEFFICIENTS,
    Form(
        "c.form",
        "firmware.c:step",
        "C, C++ (chain.hpp:ns::Class::method), a sketch, or libfw.so:step",
        (*_SAMPLES, *_FRAMES, BLOCK, *c.OPTIONS),
        suffixes=c.SUFFIXES,
        side_by_side=True,
    ),
    Form(
        "verilog.form",
        "filter.v:module",
        "a Verilog module",
        (*_SAMPLES, *verilog.OPTIONS),
        suffixes=(".v", ".sv"),
    ),
    Form(
        "program",
        "exec:COMMAND",
        "a program that filters standard input",
        (*_SAMPLES, *_FRAMES),
        prefix="exec:",
    ),
    Form(
        "capture.form",
        "capture:FILE",
        "a device's recording, with --manifest",
        (LSB, UNIT, DELAY, *capture.OPTIONS),
        prefix="capture:",
        plays_back=True,
    ),
)

# Flags and the keys of isoline.toml both come from here.
OPTIONS = {
    option.name: option
    for option in (*_SAMPLES, *EVERY_FORM, *(each for form in FORMS for each in form.options))
}
