"""Which stimuli a capture is asked for, found by a dry run so that no list is kept twice."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec

from isoline.compliance.bench import Bench
from isoline.compliance.judge import Judge
from isoline.compliance.measurements import MEASUREMENTS
from isoline.model import Array, Item, Stimulus, Subject
from isoline.record import Check, Profile

Key = tuple[str, int]  # a stimulus's id, and which take of it


class Need(msgspec.Struct, omit_defaults=True):
    """As much of a check as decides its stimuli."""

    measurement: str
    params: dict[str, Any] = {}


def needs_of(profiles: Iterable[Profile]) -> list[Need]:
    needs = [Need(check.measurement, check.params) for each in profiles for check in each.checks]
    return [need for index, need in enumerate(needs) if need not in needs[:index]]


def stimuli_for(needs: Sequence[Need], fs_hz: float) -> dict[Key, Stimulus]:
    """In the order in which they are first asked for."""
    asked: dict[Key, Stimulus] = {}

    def recorded(stimulus: Stimulus, take: int) -> Array:
        asked[stimulus.id, take] = stimulus
        return stimulus.build()  # a plain wire: no measurement gives up on it half way

    subject = Subject(fs_hz, Item("dry run"), lambda x: x, recorded=recorded, delay_s=0.0)
    checks = [
        Check(
            id=need.measurement,
            clause="",
            requirement="",
            measurement=need.measurement,
            unit="",
            basis="own",
            params=need.params,
        )
        for need in needs
        if need.measurement in MEASUREMENTS
    ]
    judge, profile = Judge("", Bench(subject)), Profile(id="", title="", checks=checks)
    for check in checks:
        judge.rows(profile, check)
    return asked
