"""The settings of this form. Kept light: `--help` imports it."""

from pathlib import Path

from isoline.core.model import Option

OPTIONS: tuple[Option, ...] = (
    Option("matlab_path", Path, "MATLAB: a folder of functions.", multiple=True, metavar="FOLDER"),
)
