"""A filter's response to one stimulus, as a measurement sees it."""

from dataclasses import dataclass, replace

import numpy as np

from isoline.bench.noise import Noise
from isoline.core.memo import memoized
from isoline.core.model import Array, Stimulus


@dataclass(frozen=True, eq=False)
class Trace:
    """The measured span of the output, aligned with the input. Indices count from its start."""

    stimulus: Stimulus
    output_uv: Array
    noise: Noise
    runs: int = 1
    dithered: bool = False

    @property
    def fs_hz(self) -> float:
        return self.stimulus.fs_hz

    @memoized
    def input_uv(self) -> Array:
        return self.stimulus.build()[self.stimulus.start : self.stimulus.stop] * 1000

    @property
    def note(self) -> str:
        kind = "dithered runs" if self.dithered else "runs"
        return f"Mean of {self.runs} {kind}." if self.runs > 1 else ""

    def marks(self, name: str) -> list[int]:
        return [index - self.stimulus.start for index in self.stimulus.marks[name]]

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.fs_hz)

    def time_s(self, zero: int = 0) -> Array:
        return (np.arange(len(self.output_uv), dtype=np.float64) - zero) / self.fs_hz

    def less(self, control: "Trace") -> "Trace":
        return replace(
            self, output_uv=self.output_uv - control.output_uv, noise=self.noise + control.noise
        )
