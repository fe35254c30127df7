"""A compliance test suite for ECG baseline-wander filters."""

__version__ = "0.1.0"
