"""The settings of the analog forms. Kept light: `--help` imports it."""

from isoline.core.model import Option

GAIN = Option("gain", float, "Analog: the nominal gain, which is taken out.", metavar="N")
