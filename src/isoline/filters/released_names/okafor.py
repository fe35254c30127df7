"""`isoline.filters.okafor`, as it was released."""

from isoline.filters.cosine_window import *  # noqa: F403
