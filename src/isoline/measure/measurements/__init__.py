"""Every measurement, by id. Each sees only a Bench's traces, never which filter made them."""

from isoline.measure.measurements import (
    bands,
    beats,
    device,
    endurance,
    leads,
    mains,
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
    mains,
    leads,
    device,
    sanity,
    match,
    recording,
)

MEASUREMENTS = {
    measurement.id: measurement for module in _MODULES for measurement in module.MEASUREMENTS
}
