"""Reading a C filter: its functions, its files, and where each `--set` value goes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from isoline.core.errors import InputError, suggest
from isoline.core.model import FilterSpec
from isoline.forms.c.calls import Functions
from isoline.forms.c.compiler import Compiler, Preprocessed
from isoline.forms.c.prototypes import Prototype, prototypes
from isoline.forms.settings import RATE_NAMES, as_text, known_params, plain_rate, refuse_set_rate

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.S)
_INIT_NAME = re.compile(r"(?<![a-z])(?:init|setup)|Init|Setup")


@dataclass(frozen=True)
class Source:
    functions: Functions
    files: tuple[Path, ...]
    parameters: dict[str, str]
    arguments: dict[str, str]  # those parameters that are passed to a function
    takes_rate: bool
    uncalled_inits: tuple[str, ...]  # what may set the filter up, where no init was found


def read_source(
    spec: FilterSpec, fs_hz: float, compiler: Compiler, paths: Sequence[Path], *, compiled: bool
) -> Source:
    """Read `paths`, of which the first declares the functions, and set `compiler.defines`.

    The header of a library is not `compiled` into the filter, so a macro would change nothing.
    """
    refuse_set_rate(spec, ("ISOLINE_FS", *RATE_NAMES))
    rate = {"ISOLINE_FS": str(plain_rate(fs_hz))}
    compiler.defines = rate
    # A value named like a function's parameter is an argument; as a macro it would break the code.
    bare = compiler.preprocess(paths[0], or_empty=True).own_text if spec.params else ""
    words = {p.name for function in prototypes(bare).values() for p in function.parameters}
    given = {name: as_text(value) for name, value in spec.params.items()}
    macros = {
        name: value
        for name, value in given.items()
        if compiled and name.isidentifier() and name not in words
    }
    compiler.defines = {**rate, **macros}
    units = [compiler.preprocess(path) for path in paths]
    code = "\n".join(_code(file) for unit in units for file in unit.files)
    for name, value in macros.items():
        _require_unchanged(name, value, units)
    declared = prototypes(units[0].own_text)
    functions = _functions(spec, declared)
    has_init = functions.init or "c_init" in spec.options
    takes = {p.name for function in functions.all for p in function.parameters if not p.stars}
    tested = re.findall(r"#\s*(?:ifndef|ifdef|(?:el)?if\b.*?defined)\W+(\w+)", code)
    mentioned = {name for name in macros if re.search(rf"\b{name}\b", code)}
    known = takes - {"", *RATE_NAMES} | (mentioned | set(tested) - words if compiled else set())
    parameters = {name: given[name] for name in known_params(spec, known)}
    compiler.defines = {**rate, **{name: macros[name] for name in parameters if name in macros}}
    return Source(
        functions=functions,
        files=tuple(file for unit in units for file in unit.files),
        parameters=parameters,
        arguments={name: value for name, value in parameters.items() if name not in macros},
        takes_rate=bool(takes & {*RATE_NAMES})
        or "ISOLINE_FS" in parameters.values()
        or (compiled and any("ISOLINE_FS" in text for text in (code, *compiler.flags))),
        uncalled_inits=() if has_init else tuple(filter(_INIT_NAME.search, declared)),
    )


def _code(path: Path) -> str:
    return _COMMENT.sub(" ", path.read_text("utf-8", "replace"))


def _require_unchanged(name: str, value: str, units: Sequence[Preprocessed]) -> None:
    """The compiler only warns when the source redefines a -D macro, and the source wins."""
    for unit in units:
        for own in re.findall(rf"^#define {name}\b(.*)", unit.own_text, re.M):
            if own.strip() != value:
                raise InputError(
                    f"--set {name} would have no effect: the source defines it as {own.strip()}. "
                    f"Put that line between #ifndef {name} and #endif."
                )


def _functions(spec: FilterSpec, declared: Mapping[str, Prototype]) -> Functions:
    def named(name: str) -> Prototype:
        if name not in declared:
            raise InputError(
                f"{spec.name}: there is no function '{name}'. {suggest(name, declared)}"
            )
        return declared[name]

    def companion(option: str, verbs: Sequence[str]) -> Prototype | None:
        if name := spec.options.get(option):
            return None if name == "none" else named(name)
        # For ecg_hp_step: ecg_hp_step_init, ecg_hp_init, init_ecg_hp, ecg_init, ..., init.
        ends = [match.end() for match in re.finditer(r"[^_](?=_|$)|[a-z\d](?=[A-Z])", step.name)]
        stems = [_folded(step.name[:end]) for end in (*reversed(ends), 0)]
        folded = {_folded(name): function for name, function in declared.items()}
        names = (name for stem in stems for verb in verbs for name in (stem + verb, verb + stem))
        return next((folded[name] for name in names if name in folded), None)

    step = named(spec.target.rpartition(":")[2])
    return Functions(
        step, companion("c_init", ("init", "create", "new")), companion("c_reset", ("reset",))
    )


def _folded(name: str) -> str:
    return name.replace("_", "").lower()
