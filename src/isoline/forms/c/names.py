"""The function that the user named, and the init, reset and objects that go with it."""

import re
from collections.abc import Collection, Iterable, Sequence

from isoline.core.model import FilterSpec
from isoline.forms.c.outline import Outline, words_in
from isoline.forms.c.signature import Signature

INIT_VERBS = ("init", "create", "new")
_INIT_NAME = re.compile(r"(?<![a-z])(?:init|setup)|Init|Setup")


def target_of(spec: FilterSpec) -> tuple[str, str]:
    """The file and the name. A single colon parts them, as in `chain.hpp:acme::Chain::step`."""
    file, name = re.split(r"(?<!:):(?!:)(?!.*[^:]:[^:])", spec.target, maxsplit=1)
    return file, name


def companion(
    named: str | None, step: str, verbs: Sequence[str], declared: Iterable[str]
) -> str | None:
    """The function that the user `named`, or else the one whose name goes with `step`."""
    if named:
        return None if named == "none" else named
    # For ecg_hp_step: ecg_hp_step_init, ecg_hp_init, init_ecg_hp, ecg_init, ..., init.
    ends = [match.end() for match in re.finditer(r"[^_](?=_|$)|[a-z\d](?=[A-Z])", step)]
    stems = [_folded(step[:end]) for end in (*reversed(ends), 0)]
    folded = {_folded(name): name for name in declared}
    names = (name for stem in stems for verb in verbs for name in (stem + verb, verb + stem))
    return next((folded[name] for name in names if name in folded), None)


def uncalled_inits(declared: Iterable[str]) -> tuple[str, ...]:
    """A note on what may set the filter up, for when no init was found."""
    names = list(dict.fromkeys(filter(_INIT_NAME.search, declared)))
    flags = " or ".join(f"--c-init {name}" for name in names[:5])
    return (f"No init function was called. If the filter needs one, give {flags}.",) * bool(names)


def context_types(step: Signature, outlines: Sequence[Outline]) -> set[str]:
    """The structs that a function's prototype names, if it takes a context."""
    if not any(slot.is_context for slot in step.parameters):
        return set()
    structs = (
        each for outline in outlines for each in outline.declarations if each.kind == "class"
    )
    return words_in(step.text)[0] & {name for each in structs for name in each.names}


def objects_of(types: Collection[str], outlines: Sequence[Outline]) -> list[str]:
    """The global variables that are declared with one of these types."""
    declarations = [each for outline in outlines for each in outline.declarations]
    functions = {each.name for each in declarations if each.kind == "function"}
    found = []
    for each in declarations:
        typed = re.match(r"(?:(?:static|extern|struct)\s+)*(?:\w+::)*(\w+)\s+\w", each.head)
        if each.kind == "other" and typed and typed[1] in types:
            found += [name for name in each.names if name not in functions]
    return list(dict.fromkeys(found))


def _folded(name: str) -> str:
    return name.replace("_", "").lower()
