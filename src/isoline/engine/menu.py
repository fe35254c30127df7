"""A product's menu: its settings, and the standards that the maker claims for each."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from isoline.core.errors import InputError, suggest
from isoline.core.menu import Choices, spelt
from isoline.core.model import Scalar

MAX_SETTINGS = 256


@dataclass(frozen=True)
class Claim:
    standards: tuple[str, ...]
    when: Choices = field(default_factory=dict)


def settings_of(sweep: Choices) -> list[dict[str, Scalar]]:
    """Every combination. Without a sweep there is one, which sets nothing."""
    choices = {name: list(dict.fromkeys(values)) for name, values in sweep.items()}
    for name, values in choices.items():
        if not values or "" in values or any(v != v or v in (math.inf, -math.inf) for v in values):
            raise InputError(f"The sweep of {name} needs values, as in --sweep {name}=0.05,0.67.")
    if (count := math.prod(map(len, choices.values()))) > MAX_SETTINGS:
        sizes = " × ".join(f"{len(values)} of {name}" for name, values in choices.items())
        raise InputError(
            f"The sweep has {count} settings ({sizes}), and isoline takes {MAX_SETTINGS} for one "
            "filter. List fewer values, fix a name that cannot affect the response with --set, or "
            "split the menu into several [[filter]] tables."
        )
    return [dict(zip(choices, each, strict=True)) for each in itertools.product(*choices.values())]


def require_claims(claims: Sequence[Claim], sweep: Choices, product: str) -> None:
    """A misspelt name or value would leave a setting unclaimed, and so unable to fail."""
    for number, claim in enumerate(claims, 1):
        where = f"Claim {number} of {product}"
        if not claim.standards:
            raise InputError(f"{where} names no standard. List one in `standards`.")
        for name, values in claim.when.items():
            if name not in sweep:
                raise InputError(
                    f"{where} selects no setting: the sweep has no '{name}'. {suggest(name, sweep)}"
                )
            if absent := [spelt(each) for each in values if each not in sweep[name]]:
                raise InputError(
                    f"{where} selects no setting with {name}={absent[0]}. The sweep has "
                    f"{', '.join(map(spelt, sweep[name]))}."
                )
            if not values:
                raise InputError(f"{where} selects no setting: it lists no value of {name}.")
