"""`isoline.filters.pawar`, as it was released."""

from isoline.filters.fir_designs import *  # noqa: F403
