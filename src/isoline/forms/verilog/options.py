"""The settings of this form. Kept light: `--help` imports it."""

from pathlib import Path

from isoline.core.model import Option

OPTIONS: tuple[Option, ...] = (
    Option(
        "verilog_source",
        Path,
        "Verilog: another file of the design.",
        multiple=True,
        metavar="FILE",
    ),
    Option(
        "verilog_port",
        str,
        "Verilog: the name of clk, rst, rst_n, in_valid, in_sample, out_valid or out_sample.",
        multiple=True,
        metavar="ROLE=NAME",
    ),
    Option(
        "verilog_clocks",
        int,
        "Verilog: clocks per sample (default: until out_valid, or 1).",
        metavar="N",
    ),
)
