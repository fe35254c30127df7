"""The settings of this form. Kept light: `--help` imports it."""

from pathlib import Path

from isoline.core.model import Option

OPTIONS: tuple[Option, ...] = (
    Option("manifest", Path, "Capture: what `isoline stimuli` wrote.", metavar="FILE"),
    Option("capture_lead", str, "Capture: the lead, by name or column number.", metavar="NAME"),
)
