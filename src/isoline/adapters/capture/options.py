"""The settings of this adapter. Kept light: `--help` imports it."""

from isoline.model import Option

OPTIONS: tuple[Option, ...] = ()
