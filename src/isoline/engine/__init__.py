"""Turns a plan into a record. The command line, pytest and `isoline.check` all use it."""
