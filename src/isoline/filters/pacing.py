"""A smoothing stage that keeps a pacing spike's recharge tail out of the baseline.

A median hides the spike, but not the long tail of equal and opposite area that follows it. So
after a spike, the samples on the other side of the earlier level are held at that level, until
their area has used up the spike's.
"""

import numpy as np

from isoline.core.model import Array
from isoline.filters.polyphase import Decimator

SPIKE_MV = 15.0  # from the smoothed signal; no QRS is that far
SPIKE_S = 0.032  # the smoothed spike adds to the area for this long; after twice that, another may
TAIL_S = 0.28  # a longer hold hides more of a tail, and more of the wander under steady pacing


class TailHider:
    """A Decimator whose output lacks the tails. The steps are SPIKE_S and TAIL_S in outputs."""

    def __init__(self, taps: Array, factor: int, spike_steps: int, tail_steps: int) -> None:
        self._smooth, self._factor = Decimator(taps, factor), factor
        self._spike_steps, self._tail_steps = spike_steps, tail_steps
        self.memory = self._smooth.memory
        self._wait = 0  # samples until the next one that gives an output
        self._last_mv: tuple[float, float] | None = None  # smoothed, and with its tail hidden
        self._age, self._level_mv, self._area = tail_steps, 0.0, 0.0

    def __call__(self, samples: Array) -> Array:
        first = self._wait
        self._wait = (first - len(samples) + self.memory) % self._factor
        output = self._smooth(samples)
        if not len(output):
            return output
        smoothed_mv, output_mv = self._last_mv or (samples[0], samples[0])
        smoothed = np.append(smoothed_mv, output)
        start = self.memory + first + 1 - self._factor
        frames = samples[start : start + len(output) * self._factor].reshape(-1, self._factor)
        spikes = np.flatnonzero(np.abs(frames - smoothed[:-1, None]) > SPIKE_MV) // self._factor
        done = 0
        for at in np.unique(spikes).tolist():
            self._hide(output[done:at])
            done = at
            if self._age >= 2 * self._spike_steps:
                # The other chamber's tail may not be over. Halving keeps the area bounded.
                self._area = self._area / 2 if self._age < self._tail_steps else 0.0
                self._age = 0
                self._level_mv = float(output[at - 1] if at else output_mv)
        self._hide(output[done:])
        self._last_mv = smoothed[-1], output[-1]
        return output

    def _hide(self, smoothed: Array) -> None:
        """Go on with the current tail, in place."""
        for at in range(min(self._tail_steps - self._age, len(smoothed))):
            excess = float(smoothed[at]) - self._level_mv
            hidden = min(excess, -self._area, key=abs) if self._area * excess < 0 else 0.0
            smoothed[at] -= hidden
            self._area += excess if self._age < self._spike_steps else hidden
            self._age += 1
