"""The public names of isoline's errors. They are defined in `isoline.core.errors`."""

from isoline.core.errors import *  # noqa: F403
