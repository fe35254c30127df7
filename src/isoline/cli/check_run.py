"""What `isoline check` does with its flags."""

import itertools
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from isoline.adapters import is_python
from isoline.audit.finish import Measured, finish, measured, refused
from isoline.audit.folder import RESULTS
from isoline.cli.options import filter_specs, read_options
from isoline.cli.progress import progress_bar
from isoline.compliance.plan import Entry, Plan, Source, targets
from isoline.compliance.profiles import BUILTIN_IDS
from isoline.compliance.runner import run_targets
from isoline.config import configured_out, find_config, load_plan
from isoline.errors import InputError, IsolineError, suggest
from isoline.model import FilterSpec
from isoline.reports.terminal import print_record


def run(flags: Mapping[str, Any]) -> int:
    config = flags["config"] or (None if flags["filters"] else find_config(Path()))
    plan = Plan(out=flags["out"] or configured_out(config), report=not flags["no_report"])
    fault = None
    try:
        plan = _plan(flags, config)
    except Exception as error:
        fault = error

    def measure() -> Measured:
        if fault:
            raise fault
        wanted = targets(plan)
        with progress_bar("Checking") as progress:
            return measured(plan, wanted, run_targets(wanted, progress))

    record, remarks = finish(plan, _command(), measure)
    print_record(record, plan.out, plan.report or plan.pdf, remarks)
    return record.exit_code


def refuse(message: str, words: Sequence[str]) -> None:
    """Replace the earlier output, if there is any, of a command that could not be parsed."""
    pairs = [word.partition("=")[::2] for word in words] + list(itertools.pairwise(words))
    named = {flag: Path(value) for flag, value in pairs if flag in ("--out", "--config") and value}
    with suppress(IsolineError):
        out = named.get("--out") or configured_out(named.get("--config") or find_config(Path()))
        if (out / RESULTS).is_file():
            finish(Plan(out=out), _command(), lambda: refused(message))


def _command() -> list[str]:
    return ["isoline", *sys.argv[1:]]


def _plan(flags: Mapping[str, Any], config: Path | None) -> Plan:
    """Flags override the config."""
    names = flags["filters"]
    if config:
        plan = load_plan(config)
        entries = _chosen(plan.entries, names, config)
    elif names:
        plan = Plan()
        entries = [Entry(FilterSpec(name, name)) for name in dict.fromkeys(names)]
    else:
        raise InputError(
            "Name a filter, as in `isoline check rc`, or run `isoline init` to write an "
            "isoline.toml."
        )
    given = filter_specs([entry.spec.name for entry in entries], flags)
    options = read_options(flags)
    return replace(
        plan,
        entries=tuple(_overridden(*pair, flags) for pair in zip(entries, given, strict=True)),
        recordings=tuple(Source(path, options) for path in flags["records"]) or plan.recordings,
        calibration=tuple(Source(p, options) for p in flags["calibration"]) or plan.calibration,
        out=flags["out"] or plan.out,
        report=not flags["no_report"],
        pdf=flags["pdf"] or (plan.pdf and not flags["no_report"]),
        baseline=flags["baseline"] or plan.baseline,
        tolerance_percent=_first(flags["tolerance"], plan.tolerance_percent),
        narrowed=bool(config and (names or flags["standards"] or flags["rates_hz"])),
    )


def _chosen(entries: Sequence[Entry], names: Sequence[str], config: Path) -> list[Entry]:
    known = {entry.spec.name: entry for entry in entries}
    for name in names:
        if name not in known:
            raise InputError(f"{config} has no filter named '{name}'. {suggest(name, known)}")
    return [known[name] for name in dict.fromkeys(names)] or list(entries)


def _overridden(entry: Entry, given: FilterSpec, flags: Mapping[str, Any]) -> Entry:
    spec, settings = entry.spec, entry.settings
    elsewhere = spec.root != Path()
    standards = [
        str(Path(name).resolve()) if elsewhere and name not in (*BUILTIN_IDS, "all") else name
        for name in flags["standards"]
    ]
    options = {**spec.options, **given.options}
    if spec.target.startswith("capture:") and len(flags["leads"]) == 1 and not flags["records"]:
        options.setdefault("capture_lead", flags["leads"][0])
    against = entry.against
    if other := flags["against"]:
        # A Python model works in mV, whatever sample format the shipped form is given.
        its_options = {} if is_python(other) else given.options
        against = FilterSpec(other, other, given.params, its_options, shared=True)
    return replace(
        entry,
        spec=replace(
            spec,
            params={**spec.params, **given.params},
            options=options,
            shared=bool(given.params) and given.shared,
        ),
        rates_hz=flags["rates_hz"] or entry.rates_hz,
        standards=tuple(standards) or entry.standards,
        informative=() if standards else entry.informative,
        settings=msgspec.structs.replace(
            settings,
            guard_ms=_first(flags["guard_ms"], settings.guard_ms),
            dc_coupled=flags["dc_coupled"] or settings.dc_coupled,
            monitoring_only=flags["monitoring_only"] or settings.monitoring_only,
        ),
        against=against,
        against_uv=_first(flags["against_uv"], entry.against_uv),
    )


def _first(given: Any, default: Any) -> Any:
    return default if given is None else given
