"""`isoline.filters.altamira`, as it was released."""

from isoline.filters.beat_based import *  # noqa: F403
