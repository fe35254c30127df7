"""The audit folder: writing it, and verifying it."""
