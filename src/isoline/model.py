"""The public names of the types that go into a test. They are defined in `isoline.core.model`."""

from isoline.core.model import *  # noqa: F403
