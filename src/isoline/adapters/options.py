"""Every setting that says how a filter is run. Flags and isoline.toml keys both come from here."""

import math
from collections.abc import Mapping
from typing import Any

from isoline.adapters.c.options import OPTIONS as C_OPTIONS
from isoline.adapters.capture.options import OPTIONS as CAPTURE_OPTIONS
from isoline.adapters.coefficients.options import OPTIONS as COEFFICIENT_OPTIONS
from isoline.adapters.verilog.options import OPTIONS as VERILOG_OPTIONS
from isoline.errors import InputError
from isoline.model import MV_PER_UNIT, Option

DEFAULT_TIMEOUT_S = 60.0
MAX_DELAY_S = 30.0

COMMON_OPTIONS = (
    Option("wire", str, "The filter's sample type.", ("text", "f32", "f64", "i16", "i32")),
    Option("lsb_uv", float, "Samples are integer counts of this many µV.", metavar="UV"),
    Option("unit", str, "The unit that the filter works in (default mV).", tuple(MV_PER_UNIT)),
    Option("delay", float, "The filter's delay (default: measured).", metavar="SECONDS"),
    Option(
        "timeout",
        float,
        f"The longest that one stimulus may take (default {DEFAULT_TIMEOUT_S:g}).",
        metavar="SECONDS",
    ),
)

OPTIONS = {
    option.name: option
    for option in (
        *COMMON_OPTIONS,
        *COEFFICIENT_OPTIONS,
        *C_OPTIONS,
        *VERILOG_OPTIONS,
        *CAPTURE_OPTIONS,
    )
}

_NO_WIRE = tuple(option for option in COMMON_OPTIONS if option.name != "wire")
_TAKEN_BY_FORM = {
    "builtin": (),  # it works in mV, and its output is aligned already
    "python": COMMON_OPTIONS,
    "program": COMMON_OPTIONS,
    "c": (*COMMON_OPTIONS, *C_OPTIONS),
    "verilog": (*COMMON_OPTIONS, *VERILOG_OPTIONS),
    "coefficients": (*_NO_WIRE, *COEFFICIENT_OPTIONS),
    "capture": (*_NO_WIRE, *CAPTURE_OPTIONS),
}


def unused_options(options: Mapping[str, Any], form: str) -> list[str]:
    """Those that would seem to shape the result, but do nothing to this form."""
    taken = {"timeout", *(option.name for option in _TAKEN_BY_FORM[form])}
    return [name for name in options if name not in taken]


def check_options(options: Mapping[str, Any]) -> None:
    for name in ("lsb_uv", "scale", "timeout"):
        if not 0 < options.get(name, 1) < math.inf:
            raise InputError(f"--{name.replace('_', '-')} must be above 0, not {options[name]:g}.")
    if not 0 <= options.get("delay", 0) <= MAX_DELAY_S:
        raise InputError(
            f"--delay is in seconds, from 0 to {MAX_DELAY_S:g}; {options['delay']:g} is not."
        )
