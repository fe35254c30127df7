"""The flags of `isoline check` that describe a whole product, laid over the config's keys."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from isoline.cli.options import value_of
from isoline.core.errors import InputError
from isoline.core.menu import Choices, spelt
from isoline.core.model import Scalar
from isoline.engine.menu import Claim, require_claims
from isoline.engine.plan import PlannedFilter
from isoline.standards.profiles import load_profiles, spelt_out


def with_menu(planned: PlannedFilter, flags: Mapping[str, Any], root: Path) -> PlannedFilter:
    """`planned` already has the other flags. --set narrows a sweep of the config to one value."""
    swept: dict[str, list[Scalar]] = {}
    for name, text in flags["sweep"]:
        swept.setdefault(name, []).extend(_scalar(each.strip()) for each in text.split(","))
    fixed = {n: [_scalar(text)] for n, text in flags["settings"] if n in planned.sweep}
    sweep = {**planned.sweep, **fixed, **swept}
    stated = {name for name, _ in flags["settings"]}
    taken = fixed.keys() - swept.keys() | swept.keys() - stated
    params = {name: value for name, value in planned.spec.params.items() if name not in taken}
    require_claims(planned.claims, {**swept, **planned.sweep}, planned.spec.name)
    claims = [_narrowed(claim, sweep) for claim in planned.claims]
    if flags["standards"]:
        every = [each for name in planned.standards or () for each in spelt_out(name)]
        claims = [
            replace(claim, standards=tuple(name for name in every if _among(name, claim, root)))
            for claim in claims
        ]
        # A standard that is named here decides, even if the config claims it for no setting.
        claimed = {name for claim in claims for name in claim.standards}
        claims += [Claim((name,)) for name in every if claimed and name not in claimed]
    return replace(
        planned,
        spec=replace(planned.spec, params=params),
        sweep=sweep,
        claims=tuple(c for c in claims if c.standards and all(c.when.values())),
        corner={**planned.corner, **{n: _percent(n, text) for n, text in flags["corner"]}},
        settings=msgspec.structs.replace(
            planned.settings,
            whole_device=flags["whole_device"] or planned.settings.whole_device,
            mains_off={n: _scalar(text) for n, text in flags["mains_off"]}
            or planned.settings.mains_off,
        ),
    )


def unswept(whole: PlannedFilter, part: PlannedFilter) -> list[str]:
    """The config's choices and tolerances that the flags took away."""
    lost = {n: [v for v in each if v not in part.sweep[n]] for n, each in whole.sweep.items()}
    return [
        *(f"with {name}={','.join(map(spelt, each))}" for name, each in lost.items() if each),
        *(f"at ±{each:g} % of {n}" for n, each in whole.corner.items() if part.corner[n] < each),
    ]


def _among(name: str, claim: Claim, root: Path) -> bool:
    return load_profiles([name], root)[0] in load_profiles(list(claim.standards), root)


def _narrowed(claim: Claim, sweep: Choices) -> Claim:
    when = {name: [v for v in values if v in sweep[name]] for name, values in claim.when.items()}
    return replace(claim, when=when)


def _scalar(text: str) -> Scalar:
    value = value_of(text)
    return value if isinstance(value, bool | int | float | str) else text


def _percent(name: str, text: str) -> float:
    try:
        return float(text.strip("±% "))
    except ValueError:
        raise InputError(f"--corner {name} takes a percentage, as in {name}=2.") from None
