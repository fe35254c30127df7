"""MATLAB functions as a Subject, run by GNU Octave."""
