"""`isoline selftest`."""

import sys
from pathlib import Path

import click

from isoline.cli import EXIT_FAIL, EXIT_PASS
from isoline.cli.progress import progress_bar


@click.command(short_help="Validate this installation, and write a report.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=Path("reports", "selftest"),
    metavar="DIR",
    help="Where to write (default: reports/selftest).",
)
def command(out: Path) -> None:
    """Try isoline on filters and signals whose truth is known.

    Writes selftest.json and selftest.html. Exit code 0: every result was as expected. 1: one
    was not. 2: the selftest could not finish.
    """
    from isoline.core.files import staged
    from isoline.engine.provenance import provenance
    from isoline.tools.selftest import report, run

    with staged(out):  # a folder that cannot be written is refused before the work, not after
        made = provenance(["isoline", "selftest"], Path(), out, [])
    with progress_bar("Validating") as progress:
        validation = run.validate(made, progress)
    run.write(validation, out)
    click.echo("\n".join(report.lines(validation)))
    click.echo(f"Report: {out / 'selftest.html'}")
    sys.exit(EXIT_PASS if validation.passed else EXIT_FAIL)
