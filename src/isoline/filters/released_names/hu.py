"""`isoline.filters.hu`, as it was released."""

from isoline.filters.averages import *  # noqa: F403
from isoline.filters.wavelet import *  # noqa: F403
