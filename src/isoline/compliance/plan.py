"""What a run is to do. Both front doors build one Plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from isoline.adapters import default_rate_hz
from isoline.adapters.options import check_options
from isoline.compliance import profiles
from isoline.errors import InputError, IsolineError
from isoline.model import DEFAULT_FS_HZ, MAX_FS_HZ, MIN_FS_HZ, FilterSpec, ReadOptions
from isoline.record import Identity, Profile, Settings, Waiver

DEFAULT_OUT = Path("reports")
MAX_GUARD_MS = 100.0


@dataclass(frozen=True)
class Source:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Entry:
    """A filter and what is asked of it, as the user put it. Empty fields mean the defaults."""

    spec: FilterSpec
    rates_hz: tuple[float, ...] = ()
    standards: tuple[str, ...] = ()
    informative: tuple[str, ...] = ()
    settings: Settings = field(default_factory=Settings)
    against: FilterSpec | None = None
    against_uv: float | None = None


@dataclass(frozen=True)
class Plan:
    """`narrowed` says that flags left out part of what the config lists."""

    entries: tuple[Entry, ...] = ()
    recordings: tuple[Source, ...] = ()
    calibration: tuple[Source, ...] = ()
    root: Path = Path()
    out: Path = DEFAULT_OUT
    report: bool = True
    pdf: bool = False
    baseline: Path | None = None
    tolerance_percent: float = 5.0
    identity: Identity = field(default_factory=Identity)
    requirements: Mapping[str, Sequence[str]] = field(default_factory=dict)
    waivers: tuple[Waiver, ...] = ()
    narrowed: bool = False


@dataclass(frozen=True)
class Target:
    """One filter at one rate. `error` is why it cannot be opened, where that is known already."""

    entry: Entry
    fs_hz: float
    profiles: tuple[Profile, ...]
    deciding: frozenset[str]
    recordings: tuple[Source, ...] = ()
    calibration: tuple[Source, ...] = ()
    error: str = ""

    @property
    def key(self) -> tuple[str, float]:
        return self.entry.spec.name, self.fs_hz


def targets(plan: Plan) -> list[Target]:
    """A fault in one filter stays with that filter. A fault in the request raises."""
    if not plan.entries:
        raise InputError('The config lists no filter. Add a [[filter]] table with target = "...".')
    found = [target for entry in plan.entries for target in _targets(entry, plan)]
    known: dict[str, Profile] = {}
    for profile in (profile for target in found for profile in target.profiles):
        if known.setdefault(profile.id, profile) != profile and profile.id != profiles.MATCH_ID:
            raise InputError(f"Two profiles of this run have the id '{profile.id}'. Change one.")
    names = [entry.spec.name for entry in plan.entries]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two filters are named '{name}'. Give each its own `name`.")
    if plan.calibration and not any(
        check.measurement.startswith("calibration.")
        for profile in known.values()
        for check in profile.checks
    ):
        raise InputError("Calibration recordings need --standard calibration-ecg to be used.")
    if not 0 <= plan.tolerance_percent <= 100:
        raise InputError("The baseline tolerance is a percentage of the limit, from 0 to 100.")
    return found


def _targets(entry: Entry, plan: Plan) -> list[Target]:
    _validate(entry)
    standards, informative = list(entry.standards), list(entry.informative)
    if not standards:
        standards = [profiles.DEFAULT_DECIDING]
        informative = informative or [profiles.DEFAULT_INFORMATIVE]
    deciding = profiles.load_profiles(standards, plan.root)
    shown = [
        each for each in profiles.load_profiles(informative, plan.root) if each not in deciding
    ]
    if entry.against:
        match = profiles.match_profile(entry.against.name, entry.against_uv)
        (shown if entry.against_uv is None else deciding).append(match)
    if plan.recordings:
        shown.append(profiles.recording_profile())
    rates_hz, error = entry.rates_hz, ""
    if not rates_hz:
        try:
            rates_hz = (default_rate_hz(entry.spec),)
            check_rate(rates_hz[0])
        except IsolineError as trouble:
            rates_hz, error = (DEFAULT_FS_HZ,), str(trouble)
    ids = frozenset(profile.id for profile in deciding)
    return [
        Target(entry, fs_hz, (*deciding, *shown), ids, plan.recordings, plan.calibration, error)
        for fs_hz in dict.fromkeys(map(float, rates_hz))
    ]


def check_rate(fs_hz: float) -> None:
    if not MIN_FS_HZ <= fs_hz <= MAX_FS_HZ:
        raise InputError(
            f"A rate of {fs_hz:g} Hz is outside what isoline tests, {MIN_FS_HZ:g} to "
            f"{MAX_FS_HZ:g} Hz. Give --fs in samples a second."
        )


def _validate(entry: Entry) -> None:
    check_options(entry.spec.options)
    for fs_hz in entry.rates_hz:
        check_rate(fs_hz)
    if not 0 <= entry.settings.guard_ms <= MAX_GUARD_MS:
        raise InputError(f"The guard interval must be from 0 to {MAX_GUARD_MS:g} ms.")
    if entry.against_uv is not None and not (entry.against and 0 < entry.against_uv < 1e9):
        raise InputError("--against-uv takes a positive number of µV, and goes with --against.")
