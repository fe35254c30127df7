"""The settings that several forms share. registry.py says which form takes which."""

import math
from collections.abc import Mapping
from typing import Any

from isoline.core.errors import InputError
from isoline.core.model import MV_PER_UNIT, Option

DEFAULT_TIMEOUT_S = 60.0
MAX_DELAY_S = 30.0

WIRE = Option("wire", str, "The filter's sample type.", ("text", "f32", "f64", "i16", "i32"))
LSB = Option("lsb_uv", float, "Samples are integer counts of this many µV.", metavar="UV")
UNIT = Option("unit", str, "The unit that the filter works in (default mV).", tuple(MV_PER_UNIT))
DELAY = Option("delay", float, "The filter's delay (default: measured).", metavar="SECONDS")
TIMEOUT = Option(
    "timeout",
    float,
    f"The longest that one stimulus may take (default {DEFAULT_TIMEOUT_S:g}).",
    metavar="SECONDS",
)


def check_options(options: Mapping[str, Any]) -> None:
    for name in ("lsb_uv", "scale", "timeout"):
        if not 0 < options.get(name, 1) < math.inf:
            raise InputError(f"--{name.replace('_', '-')} must be above 0, not {options[name]:g}.")
    if not 0 <= options.get("delay", 0) <= MAX_DELAY_S:
        raise InputError(
            f"--delay is in seconds, from 0 to {MAX_DELAY_S:g}; {options['delay']:g} is not."
        )
