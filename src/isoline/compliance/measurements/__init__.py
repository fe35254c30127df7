"""Every measurement, by id. Each sees only a Bench's traces, never which filter made them."""

from isoline.compliance.measurements import (
    bands,
    beats,
    match,
    pulse,
    recording,
    response,
    robustness,
    sanity,
)

# Raised whenever a figure's definition changes, so that a baseline can tell.
METHOD_VERSION = 1

MEASUREMENTS = {
    measurement.id: measurement
    for module in (pulse, response, bands, beats, robustness, sanity, match, recording)
    for measurement in module.MEASUREMENTS
}
