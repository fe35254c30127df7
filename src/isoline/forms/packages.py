"""The Debian packages that running a filter takes, so that a CI job can install them."""

from contextlib import suppress

from isoline.core.errors import InputError
from isoline.core.model import FilterSpec
from isoline.forms import form_of

# Programs that a target or an option may name, beyond those that its form always needs.
_BY_PROGRAM = {"clang": "clang", "clang++": "clang", "qemu-system-arm": "qemu-system-arm"}


def packages_for(spec: FilterSpec) -> set[str]:
    packages = {name for stage in spec.stages for name in packages_for(stage)}
    with suppress(InputError):  # the run itself says what is wrong with the target
        form = form_of(spec)
        texts = [spec.target.removeprefix(form.prefix), *map(str, spec.options.values())]
        words = " ".join(texts).split()
        packages |= {*form.packages, *(_BY_PROGRAM[word] for word in words if word in _BY_PROGRAM)}
    return packages
