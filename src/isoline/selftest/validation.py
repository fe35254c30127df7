"""What comes out of a selftest. A Validation is selftest.json."""

from typing import Literal, TypeAlias

from msgspec import Struct

from isoline.record import Provenance

SCHEMA = 1
RATES_HZ = (250.0, 360.0, 500.0, 1000.0, 8000.0)

Part: TypeAlias = Literal["measurements", "stimuli", "broken", "conforming", "coverage"]
Status: TypeAlias = Literal["ok", "false pass", "false fail", "wrong diagnosis", "mismatch"]


class Outcome(Struct, frozen=True, kw_only=True):
    """One thing that was tried. `error` is the distance from a closed form, in tolerances."""

    part: Part
    name: str
    fs_hz: float | None = None
    expected: str
    found: str
    status: Status
    error: float | None = None
    caught_by: list[str] = []  # profile/check
    diagnosis: list[str] = []


class Validation(Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    passed: bool
    false_passes: int
    false_fails: int
    other_faults: int
    outcomes: list[Outcome]
    provenance: Provenance
