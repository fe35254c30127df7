"""Flags that several commands share, and the values that they make."""

import ast
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from isoline.core.model import MV_PER_UNIT, FilterSpec, Option, ReadOptions
from isoline.forms.registry import OPTIONS

Command = TypeVar("Command", bound=Callable[..., Any])


route_flag = click.option(
    "--route",
    type=click.Choice(["triangle", "calibration"], case_sensitive=False),
    help="The maker's route to conformity (default: tones and the pulse).",
)
whole_device_flag = click.option(
    "--whole-device",
    is_flag=True,
    help="The item is the whole path from the electrodes: add range, noise and pacemakers.",
)


def filter_flags(command: Command) -> Command:
    """Add `--set` and every form's flags. Pass the values to `filter_specs`."""
    for option in reversed(OPTIONS.values()):
        command = option_flag(option)(command)
    return click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        callback=assignments,
        help="Set a parameter of the filter; FILTER.NAME=VALUE sets it for one of several.",
    )(command)


def assignments(_: object, __: object, given: Sequence[str]) -> list[tuple[str, str]]:
    """Each NAME=VALUE as its two parts."""
    pairs = [each.partition("=") for each in given]
    for name, equals, text in pairs:
        if not (equals and name.strip().rpartition(".")[2]):
            raise click.BadParameter(
                f"it takes NAME=VALUE, as in cutoff_hz=0.05, not '{name}{equals}{text}'."
            )
    return [(name.strip(), text.strip()) for name, _, text in pairs]


def repeated(flag: str, pairs: Sequence[tuple[str, str]]) -> list[str]:
    """A sentence for each name that was given more than one value."""
    values: dict[str, list[str]] = {}
    for name, text in pairs:
        values.setdefault(name, []).append(text)
    return [
        f"{flag} {name} is given more than once ({', '.join(texts)}). Only the last value, "
        f"{texts[-1]}, is used."
        for name, texts in values.items()
        if texts[1:]
    ]


def option_flag(option: Option) -> Callable[[Command], Command]:
    flag = "--" + option.name.replace("_", "-")
    if option.kind is bool:
        return click.option(flag, is_flag=True, default=None, help=option.help)
    kind: Any = click.Path(path_type=Path) if option.kind is Path else option.kind
    return click.option(
        flag,
        type=click.Choice(option.choices, case_sensitive=False) if option.choices else kind,
        multiple=option.multiple,
        metavar=option.metavar,
        help=option.help,
    )


def filter_specs(targets: Sequence[str], flags: Mapping[str, Any]) -> list[FilterSpec]:
    options = {name: flags[name] for name in OPTIONS if flags.get(name) not in (None, ())}
    targets = list(dict.fromkeys(targets))
    params: dict[str, dict[str, Any]] = {target: {} for target in targets}
    for key, text in flags["settings"]:
        scope, _, name = key.rpartition(".")
        if scope not in params:  # a stage of a chain, or a part of a circuit, has such a name too
            scope = next((each for each in params if key.startswith(f"{each}.")), "")
            name = key.removeprefix(f"{scope}.") if scope else key
        for target in [scope] if scope else targets:
            params[target][name] = value_of(text)
    shared = len(targets) > 1
    return [FilterSpec(t, t, params[t], options, shared=shared) for t in targets]


def refuse_channels(flags: Mapping[str, Any]) -> None:
    """For the commands that give a filter one lead at a time."""
    if flags.get("inputs") or flags.get("outputs"):
        raise click.UsageError(
            "This command filters one lead at a time, so it takes no --inputs or --outputs. "
            "Name the function that filters one lead."
        )


def value_of(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
    # "0,05" is a decimal comma, not a tuple.
    return text if isinstance(value, tuple) and not text.startswith("(") else value


def recording_flags(command: Command) -> Command:
    """Add the flags that describe a recording. Pass the values to `read_options`."""
    for flag in (
        click.option("--fill-gaps", is_flag=True, help="Bridge gaps in a recording, and say so."),
        click.option(
            "--record-lsb-uv",
            type=float,
            metavar="UV",
            help="The recording holds counts of this many µV.",
        ),
        click.option(
            "--record-unit",
            type=click.Choice(list(MV_PER_UNIT), case_sensitive=False),
            help="The recording's unit, where its file has none.",
        ),
        click.option(
            "--record-fs",
            type=float,
            metavar="HZ",
            help="The recording's rate, where its file has none.",
        ),
        click.option(
            "--lead",
            "leads",
            multiple=True,
            metavar="NAME",
            help="A lead of the recording, by name or column number (default: all).",
        ),
    ):
        command = flag(command)
    return command


def read_options(flags: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions(
        leads=tuple(flags["leads"]),
        fs_hz=flags["record_fs"],
        unit=flags["record_unit"],
        lsb_uv=flags["record_lsb_uv"],
        fill_gaps=flags["fill_gaps"],
    )
