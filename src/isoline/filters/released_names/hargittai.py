"""`isoline.filters.hargittai`, as it was released."""

from isoline.filters.linear_phase import *  # noqa: F403
