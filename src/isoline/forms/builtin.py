"""A built-in filter as a Subject."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from isoline.core.errors import FilterError, InputError, IsolineError
from isoline.core.model import Array, FilterSpec, Item, SourceFile, Stream, Subject
from isoline.core.version import __version__
from isoline.filters.catalog import BUILTINS
from isoline.forms.settings import known_params
from isoline.forms.streams import feed_after_reset, feed_blocks


def parameters(spec: FilterSpec) -> dict[str, Any]:
    """The filter's defaults, overridden by what the user set."""
    signature = inspect.signature(BUILTINS[spec.target].function)
    defaults = {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name != "axis"
    }
    return defaults | known_params(spec, defaults)


def open_subject(spec: FilterSpec, fs_hz: float) -> Subject:
    builtin = BUILTINS[spec.target]
    params = parameters(spec)
    try:
        traits = builtin.traits(fs_hz, **params)
    except IsolineError:
        raise
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{spec.target} cannot be built with {spec.params}: {error}") from error
    function = builtin.function

    def run(samples_mv: Array) -> Array:
        try:
            return function(samples_mv, fs_hz, **params)
        except InputError as error:
            raise FilterError(str(error)) from error

    return Subject(
        fs_hz=fs_hz,
        item=Item(
            form="built-in",
            description=f"{builtin.summary} ({builtin.source})",
            files=(_sources(Path(inspect.getfile(function)).parent),),
            parameters={
                name: "automatic" if value is None else str(value) for name, value in params.items()
            },
            details={"version": __version__, **traits.details},
        ),
        run=run,
        run_blocks=partial(_blocks, traits.stream) if traits.stream else None,
        run_after_reset=partial(_after_reset, traits.stream) if traits.stream else None,
        delay_s=0.0,
        latency_s=traits.latency_s,
        macs_per_sample=traits.macs_per_sample,
        lsb_uv=traits.lsb_uv,
        range_mv=traits.range_mv,
        any_rate=True,
        needs_beats=builtin.needs_beats,
        stream=traits.stream,
    )


def _sources(folder: Path) -> SourceFile:
    """One hash of them all, in the order of their names, since the filters share their parts."""
    text = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return SourceFile("isoline/filters/*.py", hashlib.sha256(text).hexdigest())


def _blocks(make: Callable[[], Stream], samples_mv: Array, sizes: Sequence[int]) -> Array:
    return feed_blocks(make().process, samples_mv, sizes)


def _after_reset(make: Callable[[], Stream], before_mv: Array, samples_mv: Array) -> Array:
    stream = make()
    return feed_after_reset(stream.process, stream.reset, before_mv, samples_mv)
