"""The measurements, the profiles that set their limits, and the runner."""
