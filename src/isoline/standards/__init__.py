"""The profiles with their limits, and the rule that turns a figure into a verdict."""
