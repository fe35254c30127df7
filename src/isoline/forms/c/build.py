"""From a compiled filter's files to a program that runs it."""

import re
from dataclasses import dataclass
from pathlib import Path

from isoline.core.model import FilterSpec
from isoline.forms.c import library
from isoline.forms.c.c_functions import CFunctions
from isoline.forms.c.calls import Calls
from isoline.forms.c.compiler import Compiler, with_code
from isoline.forms.c.roles import Roles, is_value, roles_of
from isoline.forms.c.signature import Functions
from isoline.forms.c.source import read_source
from isoline.forms.isolation.tools import Tools
from isoline.forms.settings import RATE_NAMES, existing_file


@dataclass(frozen=True)
class Build:
    form: str
    program: Path
    library: Path | None
    compiler: Compiler
    functions: Functions
    roles: Roles
    files: list[Path]
    parameters: dict[str, str]
    takes_rate: bool
    cautions: tuple[str, ...] = ()


def build(spec: FilterSpec, fs_hz: float, tools: Tools) -> Build:
    path = existing_file(spec.root, spec.target.rpartition(":")[0])
    is_source = not library.is_library(spec)
    compiler = Compiler(spec, tools, "c")
    extra = [existing_file(spec.root, name) for name in spec.options.get("c_source", ())]
    extra = [file for file in dict.fromkeys(extra) if is_source and file != path]
    header = path if is_source else library.header(spec, tools.scratch)
    texts = [header, *(file for file in extra if file.suffix.lower() == ".c")]
    source = read_source(
        spec,
        fs_hz,
        compiler,
        lambda: [compiler.preprocess(t, "c") for t in texts],
        compiled=is_source,
    )
    main, *rest = source.units
    functions = CFunctions(spec, main, in_library=not is_source).typed(
        compiler, main, source.others
    )
    roles = roles_of(functions.step, source.others, spec.options)
    takes = {p.name for f in functions.all for p in f.parameters if is_value(p, [p.name])}
    rate = compiler.defines["ISOLINE_FS"]
    values = {
        name: compiler.expand(main, source.others[name]) for name in takes & source.others.keys()
    }
    calls = Calls(functions, roles, dict.fromkeys(RATE_NAMES, rate) | values, cpp=False)
    parameters = source.parameters(spec, takes)
    objects = [
        compiler.compile(t, "c") for t in (with_code(main, calls.code()), *(u.text for u in rest))
    ]
    program = compiler.link(objects, [file for file in extra if file not in texts], cpp=False)
    mentions = [*parameters.values(), *([source.code, *compiler.flags] if is_source else [])]
    return Build(
        "C source" if is_source else "shared library",
        program,
        None if is_source else path,
        compiler,
        functions,
        roles,
        [path, *source.files, *extra],
        parameters,
        bool(takes & {*RATE_NAMES}) or any(re.search("ISOLINE_FS", text) for text in mentions),
    )
