"""Recordings in WFDB, EDF/BDF, WAV and delimited text. Importing this loads no reader."""
