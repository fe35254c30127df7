"""The commands other than `check` and `verify`."""
