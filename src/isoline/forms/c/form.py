"""A C function, in source or in a shared library, as a Subject."""

import shlex
from collections.abc import Sequence

import numpy as np

from isoline.core.errors import InputError
from isoline.core.model import Array, FilterSpec, Item, Subject
from isoline.forms.c import library
from isoline.forms.c.calls import Calls
from isoline.forms.c.compiler import Compiler
from isoline.forms.c.source import read_source
from isoline.forms.isolation.commands import Command
from isoline.forms.isolation.tools import Tools
from isoline.forms.settings import existing_file, source_files
from isoline.forms.wire import WIRE_DTYPES, Wire


def open_subject(spec: FilterSpec, fs_hz: float) -> Subject:
    def open_as(typed: FilterSpec) -> Subject:
        with Tools(typed).closed_on_error() as tools:
            return _open(typed, fs_hz, tools)

    if library.is_library(spec) and "c_header" not in spec.options:
        return library.open_bare(spec, open_as)
    return open_as(spec)


def _open(spec: FilterSpec, fs_hz: float, tools: Tools) -> Subject:
    path = existing_file(spec.root, spec.target.rpartition(":")[0])
    is_source = not library.is_library(spec)
    compiler = Compiler(spec, tools)
    version = compiler.version()
    extra = [existing_file(spec.root, name) for name in spec.options.get("c_source", ())]
    extra = [file for file in dict.fromkeys(extra) if is_source and file != path]
    header = path if is_source else library.header(spec, tools.scratch)
    texts = [header, *(file for file in extra if file.suffix.lower() == ".c")]
    source = read_source(spec, fs_hz, compiler, texts, compiled=is_source)
    functions = source.functions
    typed = [p for function in functions.all for p in (function.result, *function.parameters)]
    kinds = compiler.kinds(header, (p.base for p in typed), (p.base for p in typed if not p.stars))
    calls = Calls(functions, kinds, source.arguments)
    wire = _wire(spec, calls, functions.step.text)
    block = spec.options.get("c_block", calls.max_block or 1 << 30)
    if block < 1:
        raise InputError(f"--c-block must be 1 or more, not {block}.")
    block = min(block, calls.max_block or block, 1 << 30)
    program = compiler.program(header, calls.code(in_library=not is_source), extra)

    def feed(samples_mv: Array, sizes: Sequence[int] = (block,), reset_at: int = 0) -> Array:
        input_path, output_path = tools.scratch / "input", tools.scratch / "output"
        argv = [program, input_path, output_path, "" if is_source else path, len(samples_mv)]
        argv += [reset_at, *(max(1, min(size, block)) for size in sizes)]
        with tools.lock:
            wire.encode(samples_mv).tofile(input_path)
            output_path.write_bytes(b"")
            tools.run(Command([str(word) for word in argv], "drop"), "The filter")
            output = np.fromfile(output_path, calls.out_dtype)
            if len(output) != len(samples_mv):
                raise tools.error("The filter ended early: it called exit(0).", fatal=True)
        return wire.decode(output[reset_at:])

    def run_after_reset(before_mv: Array, samples_mv: Array) -> Array:
        return feed(np.concatenate([before_mv, samples_mv]), reset_at=len(before_mv))

    feed(np.zeros(0))  # a library that will not load says so once, not for each stimulus
    details = {
        "compiler": version,
        "flags": shlex.join([*compiler.command[1:], *compiler.define_flags, *compiler.flags]),
        "function": functions.step.text,
        "init": functions.init.text if functions.init else "none",
        "reset": functions.reset.text if functions.reset else "none",
        "samples": wire.description,
    }
    notes = []
    if source.uncalled_inits:
        flags = " or ".join(f"--c-init {name}" for name in source.uncalled_inits[:5])
        notes.append(f"No init function was called. If the filter needs one, give {flags}.")
    if calls.max_block and "c_block" in spec.options:
        details["block"] = f"{block} samples"
    elif calls.max_block:
        notes.append(
            "Each stimulus went to the function in blocks as long as it can take. To test the "
            "device's own block size, give --c-block."
        )
    if not is_source:
        details["compiler of the harness"] = details.pop("compiler")
        del details["flags"]
    files = [path, *source.files, *extra]
    return Subject(
        fs_hz=fs_hz,
        item=Item(
            form="C source" if is_source else "shared library",
            files=source_files(tools.root, (f for f in files if tools.scratch not in f.parents)),
            parameters=source.parameters,
            details=details,
            notes=tuple(notes),
        ),
        run=feed,
        run_blocks=feed if calls.max_block else None,
        run_after_reset=run_after_reset if functions.init or functions.reset else None,
        lsb_uv=wire.out_lsb_uv,
        input_lsb_uv=wire.lsb_uv,
        range_mv=wire.range_mv,
        any_rate=source.takes_rate,
        close=tools.close,
    )


def _wire(spec: FilterSpec, calls: Calls, prototype: str) -> Wire:
    """The prototype decides the type. --wire may only agree with it."""
    stated = spec.options.get("wire", "text")
    if stated != "text" and np.dtype(WIRE_DTYPES[stated]) != calls.in_dtype and not spec.shared:
        raise InputError(
            f"--wire {stated} does not match `{prototype}`, which takes "
            f"{np.dtype(calls.in_dtype).name}. Leave --wire out: the type comes from the source."
        )
    Wire.of(spec, calls.out_dtype)  # integer output needs --lsb-uv as much as input does
    return Wire.of(spec, calls.in_dtype)
