"""A Verilog module as a Subject, simulated by Icarus."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isoline.core.errors import FilterError, InputError
from isoline.core.model import Array, FilterSpec, Item, Subject
from isoline.forms.isolation.commands import Command
from isoline.forms.isolation.tools import Tools
from isoline.forms.settings import as_text, existing_file, known_params, plain_rate, source_files
from isoline.forms.verilog import bench
from isoline.forms.verilog.design import Icarus, Port
from isoline.forms.verilog.ports import assign_roles, require_driven, unread_valid
from isoline.forms.wire import Wire

_MAX_CLOCKS = 1_000_000


def open_subject(spec: FilterSpec, fs_hz: float) -> Subject:
    with Tools(spec).closed_on_error() as tools:
        return _open(spec, fs_hz, tools)


def _open(spec: FilterSpec, fs_hz: float, tools: Tools) -> Subject:
    name, _, module = spec.target.rpartition(":")
    names = (*spec.options.get("verilog_source", ()), name)  # packages must come first
    sources = list(dict.fromkeys(existing_file(spec.root, each) for each in names))
    icarus = Icarus(tools, sources, str(plain_rate(fs_hz)))
    design = icarus.elaborate(module, {})
    port_settings = spec.options.get("verilog_port", ())
    roles = assign_roles(design.ports, port_settings, spec.params)
    spare = [p.name for p in design.ports.values() if p.is_input and p not in roles.values()]
    given = known_params(spec, {*design.parameters, *spare})
    values = {key: _literal(key, value) for key, value in given.items()}
    require_driven([design.ports[port] for port in spare if port not in values], roles)
    parameters = {key: value for key, value in values.items() if key not in spare}
    if parameters:  # they may change the widths
        design = icarus.elaborate(module, parameters)
        roles = assign_roles(design.ports, port_settings, spec.params)
    wire = _wire(spec, roles["in_sample"])
    clocks = _clocks(spec, design.ports, roles)
    bench_path = tools.scratch / "bench.v"
    tied = {port: values[port] for port in spare}
    bench_path.write_text(bench.bench(module, roles, parameters, tied, clocks), "utf-8")
    simulation = icarus.compile(bench.TOP, bench_path)

    def run(samples_mv: Array) -> Array:
        input_path, output_path = tools.scratch / "input", tools.scratch / "output"
        argv = ["vvp", "-n", str(simulation), f"+in={input_path}", f"+out={output_path}"]
        with tools.lock:
            wire.encode(samples_mv).astype(">i8").tofile(input_path)
            output_path.write_bytes(b"")
            # Its stdout has the messages of $display and $fatal.
            tools.run(Command([*argv, f"+samples={len(samples_mv)}"], "log"), "The simulation")
            try:
                counts = _counts(output_path.read_text("ascii").split(), len(samples_mv), roles)
            except FilterError as error:
                raise tools.error(str(error), fatal=True) from None
        return wire.decode(counts)

    details = {
        "simulator": icarus.version(),
        "flags": icarus.standard,
        "ports": ", ".join(f"{role}={port.name}" for role, port in roles.items()),
        "samples": f"{wire.description}; output int{roles['out_sample'].bits}",
        "clocks per sample": str(clocks or "until out_valid"),
    }
    return Subject(
        fs_hz=fs_hz,
        item=Item(
            form="Verilog",
            files=source_files(tools.root, [sources[-1], *design.files]),
            parameters=values,
            details=details,
        ),
        run=run,
        lsb_uv=wire.out_lsb_uv,
        input_lsb_uv=wire.lsb_uv,
        range_mv=wire.range_mv,
        max_repeats=1,
        close=tools.close,
    )


def _literal(name: str, value: object) -> str:
    text = as_text(value)
    if isinstance(value, int | float) and math.isfinite(value):
        return text
    if re.fullmatch(r"-?\d*'[sS]?[bodhBODH][\da-fA-F_]+", text):
        return text
    if not re.fullmatch(r'[^"\\\n]*', text) or re.fullmatch(r"[-+\d.,\s]*|inf|nan", text):
        raise InputError(f"--set {name}={text} is neither a Verilog number nor a plain string.")
    return f'"{text}"'


def _wire(spec: FilterSpec, port: Port) -> Wire:
    stated = spec.options.get("wire", "text")
    if stated not in ("text", f"i{port.bits}") and not spec.shared:
        raise InputError(
            f"--wire {stated} does not match port '{port.name}', a {port.bits}-bit integer. "
            "Leave --wire out: the width comes from the design."
        )
    return Wire.of(spec, "i8", port.bits)


def _clocks(spec: FilterSpec, ports: Mapping[str, Port], roles: Mapping[str, Port]) -> int | None:
    clocks: int | None = spec.options.get("verilog_clocks")
    if clocks is not None and not 1 <= clocks <= _MAX_CLOCKS:
        raise InputError(f"--verilog-clocks must be from 1 to {_MAX_CLOCKS}, not {clocks}.")
    if clocks is None and (valid := unread_valid(ports, roles)):
        flags = " or ".join(f"--verilog-port out_valid={name}" for name in valid)
        raise InputError(
            f"The output '{valid[0]}' looks like a valid signal. Add {flags}, or "
            "--verilog-clocks N to ignore it."
        )
    return clocks if {"in_valid", "out_valid"} <= roles.keys() else clocks or 1


def _counts(words: list[str], length: int, roles: Mapping[str, Port]) -> NDArray[Any]:
    """The bench's output as signed numbers. It stops at the first fault, so that is last."""
    last, where = words[-1] if words else "0", f"sample {len(words) - 1}"
    if last == bench.STUCK:
        raise FilterError(
            f"The design gave no {roles['out_valid'].name} for {where} in {bench.PATIENCE_CLOCKS} "
            "clocks. Check the reset's polarity. If it answers only after further samples, give "
            "--verilog-clocks."
        )
    if last in (bench.TOO_MANY, bench.TOO_FEW):
        raise FilterError(
            f"By {where} the design had given {'more' if last == bench.TOO_MANY else 'fewer'} "
            f"outputs than inputs. {roles['out_valid'].name} must be high for one clock a sample, "
            "and --verilog-clocks must leave it time for each."
        )
    if last == bench.UNKNOWN_VALID or re.search("[xz]", last.lower()):
        port = roles["out_valid" if last == bench.UNKNOWN_VALID else "out_sample"]
        raise FilterError(
            f"The output {port.name} is x or z at {where}. Drive every bit, reset every register, "
            "and check the reset's polarity."
        )
    if len(words) != length:
        raise FilterError(
            f"The simulation ended early, after {len(words)} of {length} samples. Look for a "
            "$finish or $stop in the design."
        )
    spare_bits = 64 - roles["out_sample"].bits
    unsigned = np.array([int(word, 16) << spare_bits for word in words], dtype=np.uint64)
    return unsigned.view(np.int64) >> spare_bits
