"""What Verilog and VHDL share: port roles, the rules of the test bench, and the Subject."""
