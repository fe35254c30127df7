"""`isoline init`."""

from pathlib import Path

import click

from isoline.core.errors import InputError

_TEMPLATES = Path(__file__).parents[1] / "templates" / "project"
_FILES = {
    "isoline.toml": "isoline.toml",
    "filters/highpass.py": "highpass.py.txt",
    "compliance/test_isoline.py": "test_isoline.py.txt",
    "reports/.gitignore": "gitignore.txt",
    ".github/workflows/isoline.yml": "github.yml",
    ".gitlab-ci.yml": "gitlab.yml",
}


@click.command(short_help="Lay out a project, with a CI workflow.")
@click.argument("directory", type=click.Path(path_type=Path), default=".", metavar="[DIR]")
def command(directory: Path) -> None:
    """Write a config, an example filter, a pytest suite and CI workflows. Overwrites nothing."""
    from isoline.engine.config import config_in

    files = dict(_FILES)
    if (config := config_in(directory)) and config.name != "isoline.toml":
        # A new isoline.toml would silently take its place.
        click.echo(f"kept     [tool.isoline] in {config.name}")
        del files["isoline.toml"]
    if (directory / "reports").exists() and not (directory / "reports/.gitignore").exists():
        del files["reports/.gitignore"]  # it would hide the user's own files from git
    for name, template in files.items():
        path = directory / name
        if path.exists() or path.is_symlink():
            click.echo(f"kept     {name}")
            continue
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                stream.write((_TEMPLATES / template).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Make room for it.") from error
        click.echo(f"created  {name}")
    click.echo("\nNext: `isoline check`, or `pytest compliance/`. Then open reports/report.html.")
