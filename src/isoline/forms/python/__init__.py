"""Python callables as a Subject."""
