"""The test bench that drives a user's module."""

from collections.abc import Mapping

from isoline.forms.verilog.design import Port

TOP = "isoline_bench"
PATIENCE_CLOCKS = 100_000  # without an out_valid, before the design counts as stuck
# What the bench writes in place of a sample when it gives up.
STUCK, TOO_MANY, TOO_FEW, UNKNOWN_VALID = "stuck", "too-many", "too-few", "unknown-valid"
_RESET_CLOCKS = 16


def bench(
    module: str,
    roles: Mapping[str, Port],
    parameters: Mapping[str, str],
    tied: Mapping[str, str],
    clocks: int | None,
) -> str:
    """A bench that reads 64-bit samples from +in and writes one hex number a line to +out.

    It gives a sample every `clocks` clocks, or, with None, after each out_valid, and repeats the
    last until all are answered. Like a register, it reads outputs just before the rising edge.
    """
    overrides = ", ".join(f".{name}({value})" for name, value in parameters.items())
    wiring = {port.name: role for role, port in roles.items()} | dict(tied)
    ports = ", ".join(f".\\{name} ({signal})" for name, signal in wiring.items())
    return f"""\
`timescale 1ns / 1ps
module {TOP};
  reg clk = 0, rst = 1, in_valid = 0;
  wire rst_n = !rst;
  reg [{roles["in_sample"].bits - 1}:0] in_sample = 0;
  wire [{roles["out_sample"].bits - 1}:0] out_sample;
  wire out_valid;
  reg [63:0] word;
  reg [8 * 1024:1] path;
  integer source, sink, left, phase = 0, idle = 0, owed = 0, most_owed = 0;

  {module} {f"#({overrides})" if overrides else ""} dut ({ports});

  task give_up(input [8 * 16:1] why);
    begin $fdisplay(sink, "%0s", why); left = 0; end
  endtask

  initial begin
    if ($value$plusargs("in=%s", path)) source = $fopen(path, "rb");
    if ($value$plusargs("out=%s", path)) sink = $fopen(path, "w");
    if (!$value$plusargs("samples=%d", left)) left = 0;
    repeat ({_RESET_CLOCKS}) begin #500 clk = 1; #500 clk = 0; end
    rst = 0;
    repeat ({2 if "in_valid" in roles else 0}) begin #500 clk = 1; #500 clk = 0; end
    while (left > 0) begin
      in_valid = phase == 0;
      if (in_valid) begin
        if ($fread(word, source) == 8) in_sample = word;
        owed = owed + 1;
      end
      #500 phase = {f"(phase + 1) % {clocks}" if clocks else "!out_valid"};
      case ({"out_valid" if "out_valid" in roles else "in_valid"})
        1'b1: begin
          // The first answer shows how deep the pipeline is.
          if (most_owed == 0) most_owed = 2 * owed + 2;
          if (owed == 0) give_up("{TOO_MANY}");
          else if (owed > most_owed) give_up("{TOO_FEW}");
          else begin
            $fdisplay(sink, "%h", out_sample);
            left = ^out_sample === 1'bx ? 0 : left - 1;
            owed = owed - 1;
            idle = 0;
          end
        end
        1'b0: begin
          idle = idle + 1;
          if (idle > {PATIENCE_CLOCKS + (clocks or 0)}) give_up("{STUCK}");
        end
        default: give_up("{UNKNOWN_VALID}");
      endcase
      clk = 1;
      #500 clk = 0;
    end
    $fclose(sink);
    $finish;
  end
endmodule
"""
