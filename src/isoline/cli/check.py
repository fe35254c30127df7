"""`isoline check`."""

import sys
from pathlib import Path
from typing import Any

import click

from isoline.cli.options import (
    assignments,
    filter_flags,
    recording_flags,
    route_flag,
    whole_device_flag,
)
from isoline.forms.registry import FORMS

_PATH = click.Path(path_type=Path)


def _help() -> str:
    forms = "".join(f"\n  {form.example:<22} {form.summary}" for form in FORMS)
    return (
        "Check each FILTER and write results.json, report.html and junit.xml.\n\n"
        f"\b\nFILTER is one of:{forms}\n\n"
        "With no FILTER, the filters come from isoline.toml or [tool.isoline].\n\n"
        "Exit code 0: passed. 1: failed. 2: no verdict."
    )


@click.command(help=_help(), short_help="Check filters against standards, and write a report.")
@click.argument("filters", nargs=-1, metavar="[FILTER]...")
@click.option(
    "--standard",
    "standards",
    multiple=True,
    metavar="ID",
    help="A profile's id, a profile file, or all. Each one named decides the exit code "
    "(default: iec60601-2-51, with hargittai2008 for information).",
)
@click.option("--fs", "rates_hz", multiple=True, type=float, metavar="HZ", help="Default 500.")
@click.option("--out", type=_PATH, metavar="DIR", help="Where to write (default: reports).")
@click.option("--overwrite", is_flag=True, help="Replace files there that isoline did not write.")
@click.option("--no-report", is_flag=True, help="Leave out report.html.")
@click.option("--pdf", is_flag=True, help="Also print report.pdf, with Chromium, Chrome or Edge.")
@click.option("--config", type=_PATH, metavar="FILE", help="Read this, not the nearest config.")
@click.option("--baseline", type=_PATH, metavar="FILE", help="An earlier results.json to gate on.")
@click.option(
    "--selftest",
    type=_PATH,
    metavar="DIR",
    help="The selftest that the report cites (default: reports/selftest, if it is there).",
)
@click.option(
    "--tolerance",
    type=float,
    metavar="PERCENT",
    help="How much of a limit a margin may lose against the baseline (default 5).",
)
@click.option(
    "--guard-ms",
    type=float,
    metavar="MS",
    help="Ignored beside the pulse (default: 20 to 65, by the bandwidth).",
)
@route_flag
@click.option("--soak", type=int, metavar="MINUTES", help="The soak in robustness (default 60).")
@click.option("--dc-coupled", is_flag=True, help="The filter is meant to keep a constant offset.")
@click.option("--monitoring-only", is_flag=True, help="Leave out the pulse test of 60601-2-27.")
@click.option(
    "--sweep",
    multiple=True,
    metavar="NAME=V1,V2",
    callback=assignments,
    help="A menu's choices for a parameter. Every combination is checked.",
)
@click.option(
    "--corner",
    multiple=True,
    metavar="NAME=PERCENT",
    callback=assignments,
    help="A parameter's or component's tolerance. The worst extreme decides.",
)
@click.option(
    "--mains-off",
    multiple=True,
    metavar="NAME=VALUE",
    callback=assignments,
    help="The setting that switches the mains filter off.",
)
@whole_device_flag
@click.option("--against", metavar="FILTER", help="Show where another form's output differs.")
@click.option(
    "--against-uv", type=float, metavar="UV", help="Fail if it differs by more than this."
)
@click.option("--record", "records", multiple=True, type=_PATH, help="Also filter this recording.")
@click.option("--calibration", multiple=True, type=_PATH, help="Your own calibration ECG.")
@recording_flags
@filter_flags
def command(**flags: Any) -> None:
    from isoline.cli.check_run import run

    sys.exit(run(flags))
