"""Verilog under Icarus."""

import numpy as np
import pytest

from isoline.core.errors import FilterError, InputError

X = np.array([1.0, -2, 3, -128, 127, 0, 5, 6, 7, 8, 9, 10])
PORTS = """input clk, input rst, input in_valid, input signed [7:0] in_sample,
           output reg out_valid, output reg signed [7:0] out_sample"""


@pytest.fixture
def design(tool, write, subject):
    tool("iverilog")

    def open_(body, ports=PORTS, **arguments):
        write("f.v", f"module f({ports});\n{body}\nendmodule")
        return subject("f.v:f", **{"lsb_uv": 1000.0, **arguments})

    return open_


def test_a_design_that_takes_several_clocks_and_prints(design):
    opened = design(
        """reg [3:0] busy;
        always @(posedge clk) begin
          $display("%d", busy);
          {out_valid, busy} <= rst ? 0 : {busy, in_valid};
          if (busy[3]) out_sample <= in_sample;
        end"""
    )
    assert list(opened.run(X)) == list(X)
    assert opened.range_mv == (-128, 127)
    with pytest.raises(FilterError, match="128 mV does not fit"):
        opened.run(-X)


def test_a_pipeline_that_moves_only_with_its_input(design):
    body = """reg full; reg [7:0] held;
        always @(posedge clk) begin
          out_valid <= !rst && in_valid && full;
          full <= !rst && (full || in_valid);
          if (in_valid) {out_sample, held} <= {held, in_sample};
        end"""
    assert list(design(body, verilog_clocks=3).run(X)) == list(X)


def test_own_names_parameters_includes_and_a_combinational_output(tool, write, subject):
    tool("iverilog")
    write("rtl/width.vh", "`define WIDTH 4")
    write(
        "rtl/sub.v", "module sub(input [39:0] a, b, output [39:0] y); assign y = a - b; endmodule"
    )
    write(
        "rtl/my top.v",
        """
        `include "width.vh"
        module top #(parameter W = `WIDTH)
          (input c, n, en, input signed [W-1:0] x, output [39:0] y);
          reg signed [39:0] last;
          wire signed [39:0] wide = x;
          sub s(wide, last, y);
          always @(posedge c or negedge n) if (!n) last <= 0; else if (en) last <= x;
        endmodule
        """,
    )
    opened = subject(
        "rtl/my top.v:top",
        {"W": 12, "en": 1},
        lsb_uv=1000.0,
        verilog_source=["rtl/sub.v"],
        verilog_port=["clk=c,rst_n=n", "in_sample=x", "out_sample=y"],
    )
    assert list(opened.run(X)) == list(np.diff(X, prepend=0))
    assert {file.name for file in opened.item.files} == {
        "rtl/my top.v",
        "rtl/sub.v",
        "rtl/width.vh",
    }


@pytest.mark.parametrize(
    ("clock", "reset", "x", "y"),
    [
        ("clk", "rst", "x", "y"),
        ("clock", "reset", "din", "dout"),
        ("CLK", "!RST_N", "sample_in", "sample_out"),
        ("clk_i", "!rst_ni", "data_i", "data_o"),
        ("aclk", "!aresetn", "y", "x"),
        ("sys_clk", "!nreset", "a", "b"),
        ("i_clk", "rst_in", "i_data", "o_data"),
    ],
)
def test_usual_port_names_need_no_flags(design, clock, reset, x, y):
    ports = f"input {clock}, {reset.lstrip('!')}, input [7:0] {x}, output reg [7:0] {y}, output ok"
    opened = design(f"always @(posedge {clock}) {y} <= {reset} ? 0 : {x};", ports)
    assert list(opened.run(X)) == [0, *X[:-1]]


def test_valid_signals_are_found_and_a_tied_input_is_not_the_sample(design):
    opened = design(
        """reg busy;
        always @(posedge clk) begin
          {valid_out, busy} <= rst ? 0 : {busy, din_vld};
          if (busy) dout <= din ^ mask;
        end""",
        "input clk, rst, din_vld, input [7:0] mask, din, output reg [7:0] dout, "
        "output reg valid_out",
        params={"mask": 255},
    )
    assert list(opened.run(X)) == list(-X - 1)


@pytest.mark.parametrize(
    ("statement", "options", "message"),
    [
        ("out_valid <= 0", {}, "no out_valid for sample 0"),
        ("out_valid <= 1'bz", {}, "out_valid is x or z"),
        ("if (in_sample == 3) out_sample[2] <= 1'bx", {}, "out_sample is x or z at sample 2"),
        ("out_valid <= 1", {"verilog_clocks": 2}, "more outputs"),
        ("if (out_valid) out_valid <= 0", {"verilog_clocks": 1}, "fewer outputs"),
        ("if (in_sample == 3) $finish", {}, "ended early, after 2 of 12"),
        ('if (in_sample == 3) $fatal(1, "overflow")', {}, "(?s)status 1.*overflow"),
        ("while (1) out_sample = 0", {"timeout": 0.5}, "timed out"),
    ],
)
def test_faults(design, statement, options, message):
    body = f"always @(posedge clk) begin out_valid <= in_valid; out_sample <= 0; {statement}; end"
    with pytest.raises(FilterError, match=message) as caught:
        design(body, **options).run(X)
    assert caught.value.fatal


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"body": "wrong"}, r"(?s)does not compile.*f.v:\d"),
        ({"ports": "input clock"}, "No port can be the input sample; the module has clock"),
        (
            {"ports": "input c, input [7:0] x, k, output [7:0] y, baseline"},
            "--verilog-port clk=c[.].* in_sample=x or .*in_sample=k.* out_sample=y or .*=baseline",
        ),
        (
            {"ports": "input clk, clear, input [7:0] x, output [7:0] y"},
            "--set clear=1.*--verilog-port rst=clear or --verilog-port rst_n=clear",
        ),
        ({"ports": PORTS + ", input enable"}, "Nothing drives the input 'enable'"),
        (
            {"ports": PORTS.replace("out_valid", "y_valid, z_valid")},
            "out_valid=y_valid or .*=z_valid",
        ),
        ({"verilog_port": ["clock=clk"]}, "Did you mean 'clk'"),
        ({"params": {"K": 1}, "body": "localparam K = 0;"}, "no parameter 'K'"),
        ({"wire": "i16"}, "8-bit"),
    ],
)
def test_refusals(design, arguments, message):
    with pytest.raises(InputError, match=message):
        design(**{"body": "", **arguments})


def test_a_missing_module_or_simulator_is_named(tool, write, subject, monkeypatch):
    tool("iverilog")
    write("f.v", "module highpass; endmodule")
    with pytest.raises(InputError, match="Did you mean 'highpass'"):
        subject("f.v:hipass")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="apt install iverilog"):
        subject("f.v:highpass")


def test_tables_are_hashed(design, write):
    write("a.hex", "01")
    write("b.hex", "02")
    body = """parameter FILE = "b.hex"; reg [7:0] a [0:0], b [0:0];
        initial begin $readmemh("a.hex", a); $readmemh(FILE, b); end
        always @(posedge clk) {out_valid, out_sample} <= {in_valid, a[0] + b[0]};"""
    opened = design(body)
    assert set(opened.run(X)) == {3}
    assert {file.name for file in opened.item.files} == {"f.v", "a.hex", "b.hex"}


@pytest.mark.parametrize("name", ['it\'s "µ".v', 'a "b"/top.v'])
def test_quotes_in_a_path(tool, write, subject, tmp_path, name):
    tool("iverilog")
    path = write(name, '`include "body.vh"')
    write(
        path.with_name("body.vh"),
        "module f(input clk, input [7:0] x, output [7:0] y); assign y = x; endmodule",
    )
    (tmp_path / "elsewhere").mkdir()
    opened = subject(f"{path}:f", root=tmp_path / "elsewhere", lsb_uv=1000.0)
    assert list(opened.run(X)) == list(X)
    assert len(opened.item.files) == 2
