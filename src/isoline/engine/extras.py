"""Figures that a user asks for beside the standards: on recordings, and against another form.

They are no profiles, and nobody can name or extend them. results.json lists their checks in the
shape of one, under an id that is kept free for them, so that every row can be read the same way.
"""

from isoline.core.record import Check, Profile
from isoline.measure.measurements import MEASUREMENTS
from isoline.standards.profiles import RESERVED_IDS

_RECORDING, _COMPARISON = RESERVED_IDS


def recording_figures() -> Profile:
    checks = [
        Check(
            id=name.replace("_", "-"),
            clause=_RECORDING,
            requirement=requirement,
            measurement=f"record.{name}",
            unit=MEASUREMENTS[f"record.{name}"].unit,
            basis="own",
        )
        for name, requirement in (
            ("wander_removed", "Wander removed, rms below 0.5 Hz"),
            ("wander_before", "Wander in the recording"),
            ("wander_after", "Wander left in the output"),
            ("attenuation", "Wander before over wander after"),
        )
    ]
    return Profile(id=_RECORDING, title="Real recordings", checks=checks)


def comparison(other: str, limit_uv: float | None) -> Profile:
    check = Check(
        id="difference",
        clause=_COMPARISON,
        requirement=f"Difference from {other}",
        measurement="match.difference",
        unit="µV",
        basis="own",
        high=limit_uv,
    )
    return Profile(id=_COMPARISON, title="One form of the filter against another", checks=[check])
