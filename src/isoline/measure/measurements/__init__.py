"""Every measurement, by id. Each sees only a Bench's traces, never which filter made them."""

from isoline.measure.measurements import (
    bands,
    beats,
    match,
    pulse,
    recording,
    response,
    robustness,
    sample_format,
    sanity,
)

# Raised whenever a figure's definition changes, so that a baseline can tell.
METHOD_VERSION = 1

_MODULES = (pulse, response, sample_format, bands, beats, robustness, sanity, match, recording)

MEASUREMENTS = {
    measurement.id: measurement for module in _MODULES for measurement in module.MEASUREMENTS
}
