"""What a user's program may rely on stays. `python tests/test_released_surface.py` adds to it."""

import importlib
import inspect
from pathlib import Path

import click

from isoline import filters, testing
from isoline.cli import cli
from isoline.compliance.measurements import MEASUREMENTS
from isoline.compliance.profiles import BUILTIN_IDS, builtin_profile

RELEASED = Path(__file__).with_name("released_surface.txt")
PAWAR = ("blackman", "equiripple", "hamming", "hann", "kaiser", "least_squares", "rectangular")
PYTHON = {
    "isoline.filters": filters.__all__,
    "isoline.filters.distributed": ["fir_da_coefficients"],
    "isoline.filters.hargittai_design": ["multirate_plan", "single_rate_length"],
    "isoline.filters.okafor": ["fir_cosine_taps"],
    "isoline.filters.pawar": [f"fir_{name}_taps" for name in PAWAR],
    "isoline.model": ["ReadOptions"],
    "isoline.recordings": ["read_recording"],
    "isoline.recordings.write": ["write_recording"],
    "isoline.testing": testing.__all__,
}


def parameters(thing):
    """A positional one keeps its place too."""
    if isinstance(thing, type) and issubclass(thing, Exception):
        return []
    found = enumerate(inspect.signature(thing).parameters.values())
    return [p.name if p.kind is p.KEYWORD_ONLY else f"{place}:{p.name}" for place, p in found]


def surface():
    context, found = click.Context(cli), {"measurements": list(MEASUREMENTS)}
    for name in cli.list_commands(context):
        options = cli.get_command(context, name).params
        found[f"command:{name}"] = [f for each in options for f in each.opts if f[0] == "-"]
    for name in BUILTIN_IDS:
        found[f"profile:{name}"] = [check.id for check in builtin_profile(name).checks]
    for module, names in PYTHON.items():
        for name in names:
            found[f"{module}.{name}"] = parameters(getattr(importlib.import_module(module), name))
    return found


def released():
    lines = RELEASED.read_text(encoding="utf-8").splitlines()
    return {name: parts for name, *parts in map(str.split, lines)}


def test_nothing_released_is_gone():
    now = surface()
    assert [name for name in released() if name not in now] == []
    assert [(n, p) for n, parts in released().items() for p in parts if p not in now[n]] == []


def test_everything_public_is_on_the_list():
    listed = released()
    new = [n for n, parts in surface().items() if n not in listed or set(parts) - set(listed[n])]
    assert new == [], "run python tests/test_released_surface.py"


if __name__ == "__main__":
    kept = released()
    for name, parts in surface().items():
        kept[name] = list(dict.fromkeys([*kept.get(name, []), *parts]))
    RELEASED.write_bytes("".join(f"{' '.join([n, *p])}\n" for n, p in kept.items()).encode())
