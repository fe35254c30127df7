"""WFDB records on the local disk: their headers, then their signals."""
