"""Which isoline this is."""

__version__ = "0.2.0"

# Raised whenever a figure's definition changes after a release. `verify` measures a folder again by
# the method that it names, so code that asks `bench.method` keeps each earlier one alive.
METHOD_VERSION = 2
