"""`isoline check`."""

import sys
from pathlib import Path
from typing import Any

import click

from isoline.cli.options import filter_flags, recording_flags

_PATH = click.Path(path_type=Path)


class _Check(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Even a mistyped flag replaces the output, so that no earlier pass is left standing."""
        given = list(args)
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            from isoline.cli.check_run import refuse

            refuse(error.format_message(), given)
            raise


@click.command(cls=_Check, short_help="Check filters against standards, and write a report.")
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
@click.option("--no-report", is_flag=True, help="Leave out report.html.")
@click.option("--pdf", is_flag=True, help="Also print report.pdf, with Chromium, Chrome or Edge.")
@click.option("--config", type=_PATH, metavar="FILE", help="Read this, not the nearest config.")
@click.option("--baseline", type=_PATH, metavar="FILE", help="An earlier results.json to gate on.")
@click.option(
    "--tolerance",
    type=float,
    metavar="PERCENT",
    help="How much of a limit a margin may lose against the baseline (default 5).",
)
@click.option("--guard-ms", type=float, metavar="MS", help="Ignored beside the pulse (default 20).")
@click.option("--dc-coupled", is_flag=True, help="The filter is meant to keep a constant offset.")
@click.option("--monitoring-only", is_flag=True, help="Leave out the pulse test of 60601-2-27.")
@click.option("--against", metavar="FILTER", help="Show where another form's output differs.")
@click.option(
    "--against-uv", type=float, metavar="UV", help="Fail if it differs by more than this."
)
@click.option("--record", "records", multiple=True, type=_PATH, help="Also filter this recording.")
@click.option("--calibration", multiple=True, type=_PATH, help="Your own calibration ECG.")
@recording_flags
@filter_flags
def command(**flags: Any) -> None:
    """Check each FILTER and write results.json, report.html and junit.xml.

    \b
    FILTER is one of:
      multirate              a built-in filter (see `isoline list`)
      path.py:name           a Python callable, or package.module:name
      taps.csv, design.fcf   a coefficient file
      firmware.c:step        a C function, or libfw.so:step
      filter.v:module        a Verilog module
      exec:COMMAND           a program that filters standard input
      capture:FILE           a device's recording, with --manifest

    With no FILTER, the filters come from isoline.toml or [tool.isoline].

    Exit code 0: passed. 1: failed. 2: no verdict.
    """
    from isoline.cli.check_run import run

    sys.exit(run(flags))
