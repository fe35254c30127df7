"""SPICE subcircuits as a Subject, simulated by ngspice."""
