"""Delimited text: layout, then headings, then rows."""
