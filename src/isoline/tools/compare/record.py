"""What comes out of a comparison. A Comparison is compare.json."""

from msgspec import Struct

from isoline.core.model import Item, SourceFile
from isoline.core.record import Provenance

SCHEMA = 1
NO_WANDER = "none"  # the ECG as it is
EVERY = "all"  # the `ecg` and `wander` of a row that sums up a filter


class Figures(Struct, frozen=True, kw_only=True):
    """Null where a figure has no meaning, such as an SNR gain with no wander added."""

    snr_in_db: float | None = None
    snr_db: float | None = None
    snr_gain_db: float | None = None
    wander_removed_db: float | None = None
    st_median_uv: float | None = None
    st_p95_uv: float | None = None
    mse_mv2: float | None = None
    correlation: float | None = None
    nrmse: float | None = None
    max_error_uv: float | None = None
    offset_uv: float | None = None
    rms_attenuation_db: float | None = None
    sigma_attenuation_db: float | None = None
    low_power_in_mv2: float | None = None
    low_power_mv2: float | None = None
    qrs_gain: float | None = None


class Row(Figures, frozen=True, kw_only=True):
    """One filter on one ECG with one wander. `rank` is by SNR gain, among rows of that work."""

    filter: str
    ecg: str
    wander: str
    rank: int | None = None
    error: str = ""


class Entrant(Struct, frozen=True, kw_only=True):
    """A filter and its costs. One that is `offline` needs the whole recording, and has no delay."""

    filter: str
    item: Item | None = None
    delay_s: float | None = None
    offline: bool = False
    macs_per_sample: float | None = None
    msamples_per_s: float | None = None
    errors: list[str] = []


class Scored(Struct, frozen=True, kw_only=True):
    """An ECG, and the part of it that the figures cover."""

    ecg: str
    from_s: float
    to_s: float
    beats: int
    own_wander_uv: float


class Comparison(Struct, frozen=True, kw_only=True):
    """`ranking` sums up each filter's `results` with added wander, best first."""

    schema: int = SCHEMA
    fs_hz: float
    seed: int
    ranking: list[Row]
    results: list[Row]
    filters: list[Entrant]
    ecgs: list[Scored]
    files: list[SourceFile]
    notes: list[str]
    provenance: Provenance
