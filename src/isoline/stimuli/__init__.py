"""The test signals."""
