"""Reads figures from a bench's traces, names the cause of a failure, and makes plot data."""
