"""Compiling a kernel. Import this only when one is about to run: numba is slow to load."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel, fused: bool = False) -> Kernel:
    # "reassoc" lets a sum be taken several terms at a time; "contract" fuses multiply and add.
    liberties = {"reassoc", "contract"} if fused else {"reassoc"}
    options = {"nogil": True, "error_model": "numpy", "fastmath": liberties}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache can be written: compile in every process
        return cast(Kernel, numba.njit(**options)(function))
