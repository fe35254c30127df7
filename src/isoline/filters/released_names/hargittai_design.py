"""`isoline.filters.hargittai_design`, as it was released."""

from isoline.filters.linear_phase_design import *  # noqa: F403
