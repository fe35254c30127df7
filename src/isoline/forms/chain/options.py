"""The settings of a converter. Kept light: `--help` imports it."""

from isoline.core.model import Option

RANGE = Option(
    "range_mv",
    float,
    "Converter: it clips beyond ± this. Give it twice for the lowest and the highest input.",
    multiple=True,
    metavar="MV",
)
