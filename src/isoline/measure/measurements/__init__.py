"""Every measurement, by id. Each sees only a Bench's traces, never which filter made them."""

from isoline.measure.measurements import (
    bands,
    beats,
    endurance,
    match,
    pulse,
    recording,
    response,
    robustness,
    sample_format,
    sanity,
)

_MODULES = (
    pulse,
    response,
    sample_format,
    bands,
    beats,
    robustness,
    endurance,
    sanity,
    match,
    recording,
)

MEASUREMENTS = {
    measurement.id: measurement for module in _MODULES for measurement in module.MEASUREMENTS
}
