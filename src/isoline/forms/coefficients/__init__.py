"""Coefficient files as a Subject."""
