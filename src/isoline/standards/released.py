"""The built-in profiles as each release had them, so that `verify` can tell when one was cut."""

from pathlib import Path

import msgspec

from isoline.core.record import Check, Profile
from isoline.core.version import METHOD_VERSION
from isoline.standards.profiles import BUILTIN_IDS, RESERVED_IDS, builtin_profile

_FOLDER = Path(__file__).with_name("builtin") / "released"


def released_checks(method_version: int) -> dict[str, list[Check]]:
    if method_version == METHOD_VERSION:
        return {name: builtin_profile(name).checks for name in BUILTIN_IDS}
    text = (_FOLDER / f"method-{method_version}.json").read_bytes()
    return msgspec.json.decode(text, type=dict[str, list[Check]])


def departures(profile: Profile, method_version: int) -> list[str]:
    """How a profile that a record calls built-in differs from the released one."""
    if profile.id in RESERVED_IDS:
        return []
    released = released_checks(method_version).get(profile.id)
    if released is None:
        return [f"{profile.id} is stated as a built-in profile, but there is none of that name."]
    stated, wanted = ({each.id: each for each in checks} for checks in (profile.checks, released))
    changes = {
        name: "cut" if name not in stated else "changed" if name in wanted else "added"
        for name in wanted | stated
        if stated.get(name) != wanted.get(name)
    }
    return [
        f"{profile.id} is not the released profile: the check {name} was {change}."
        for name, change in changes.items()
    ]
