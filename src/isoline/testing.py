"""For tests: a decorator that checks a filter defined in the test file, and how a check fails."""

import sys
from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar

__all__ = ["NoVerdictError", "NonConformityError", "check_filter"]

Filter = TypeVar("Filter", bound=Callable[..., Any])


class NonConformityError(AssertionError):
    """A figure is outside its limit, or worse than the baseline allows."""


class NoVerdictError(AssertionError):
    """A check ended in `error` or `incomplete`."""


def check_filter(**keys: Any) -> Callable[[Filter], Filter]:
    """Add tests of a module-level function or class to its module. It stays as it is.

    The keywords are the keys of a `[[filter]]` table in isoline.toml:

        @check_filter(standards=["iec60601-2-25"], fs=[500, 1000], set={"cutoff_hz": 0.04})
        def highpass(x, fs, cutoff_hz): ...
    """
    module = sys._getframe(1).f_globals

    def decorate(function: Filter) -> Filter:
        name = function.__name__
        if function.__qualname__ != name:
            raise TypeError(f"check_filter needs {name} at module level, where it can be imported.")

        def test(isoline_check: Any) -> None:
            isoline_check.verify()

        # A second decorator on one function must not take the place of the first.
        names = (f"test_{name}_compliance{f'_{n}' if n > 1 else ''}" for n in count(1))
        test.__name__ = test.__qualname__ = next(each for each in names if each not in module)
        vars(test)["isoline_filter"] = (module["__file__"], name, keys)
        module[test.__name__] = test
        return function

    return decorate
