"""The settings of Verilog and VHDL. Kept light: `--help` imports it."""

from pathlib import Path

from isoline.core.model import Option


def _options(language: str) -> tuple[Option, ...]:
    prefix = language.lower()
    return (
        Option(
            f"{prefix}_source",
            Path,
            f"{language}: another file of the design.",
            multiple=True,
            metavar="FILE",
        ),
        Option(
            f"{prefix}_port",
            str,
            f"{language}: the name of clk, rst, rst_n, in_valid, in_sample, out_valid or "
            "out_sample.",
            multiple=True,
            metavar="ROLE=NAME",
        ),
        Option(
            f"{prefix}_clocks",
            int,
            f"{language}: clocks per sample (default: until out_valid, or 1).",
            metavar="N",
        ),
    )


VERILOG = (
    *_options("Verilog"),
    Option(
        "verilog_simulator",
        str,
        "Verilog: the simulator (default: Verilator where it can, else Icarus).",
        ("verilator", "icarus"),
    ),
)
VHDL = _options("VHDL")
