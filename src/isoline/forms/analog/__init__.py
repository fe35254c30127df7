"""Analog filters as a Subject, and the model by which they are sampled."""
