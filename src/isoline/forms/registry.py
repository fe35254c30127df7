"""Every form in which a filter ships: how it is named, what it takes, and what it allows.

A form's module has `open_subject(spec, fs_hz)`. One whose files state a rate also has
`native_rate_hz(spec)`. This table imports none of them, since `--help` reads it.
"""

from dataclasses import dataclass

from isoline.core.model import Option
from isoline.forms.analog.options import GAIN
from isoline.forms.c import options as c
from isoline.forms.capture import options as capture
from isoline.forms.chain.options import RANGE
from isoline.forms.coefficients import options as coefficients
from isoline.forms.hdl import options as hdl
from isoline.forms.matlab import options as matlab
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
    is_command: bool = False  # it takes any --set name, and isoline cannot see what it runs
    packages: tuple[str, ...] = ()  # what it needs, as Debian and Ubuntu name it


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
CONVERTER = Form(
    "chain.converter", "converter", "a chain's converter: rate, step and range", (LSB, RANGE)
)
CHAIN = Form("chain.form", "[[filter.stage]]", "several forms in a row, in isoline.toml", (DELAY,))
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
        packages=("g++",),
    ),
    Form(
        "verilog.form",
        "filter.v:module",
        "a Verilog module",
        (*_SAMPLES, *hdl.VERILOG),
        suffixes=(".v", ".sv"),
        packages=("g++", "iverilog", "verilator"),
    ),
    Form(
        "vhdl.form",
        "filter.vhd:entity",
        "a VHDL entity",
        (*_SAMPLES, *hdl.VHDL),
        suffixes=(".vhd", ".vhdl"),
        packages=("ghdl", "ghdl-llvm"),
    ),
    Form(
        "matlab.form",
        "filter.m:function",
        "a MATLAB function, run by Octave",
        (*_SAMPLES, *_FRAMES, BLOCK, *matlab.OPTIONS),
        suffixes=(".m",),
        is_model=True,
        packages=("octave", "octave-signal"),
    ),
    Form(
        "spice.form",
        "afe.cir:subcircuit",
        "a SPICE subcircuit, run by ngspice",
        (GAIN, DELAY),
        suffixes=(".cir", ".ckt", ".lib", ".mod", ".net", ".sp", ".spi", ".spice", ".sub"),
        packages=("ngspice",),
    ),
    Form(
        "analog.form",
        "analog:FILE",
        "an analog filter's poles and zeros",
        (GAIN, DELAY),
        prefix="analog:",
        side_by_side=True,
    ),
    Form(
        "program",
        "exec:COMMAND",
        "a program that filters standard input",
        (*_SAMPLES, *_FRAMES),
        prefix="exec:",
        is_command=True,
    ),
    Form(
        "capture.form",
        "capture:FILE",
        "a device's recording, with --manifest",
        (LSB, UNIT, DELAY, *_FRAMES, *capture.OPTIONS),
        prefix="capture:",
        plays_back=True,
    ),
    CHAIN,
    CONVERTER,
)

# Flags and the keys of isoline.toml both come from here.
OPTIONS = {
    option.name: option
    for option in (*_SAMPLES, *EVERY_FORM, *(each for form in FORMS for each in form.options))
}
