"""The pytest front door, loaded once a test asks for a check."""
