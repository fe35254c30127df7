"""The one place where a filter is run: it turns a stimulus into an aligned Trace."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from isoline.bench import probes
from isoline.bench.abilities import abilities
from isoline.bench.noise import Noise, rms
from isoline.bench.tape import Tape
from isoline.bench.trace import Trace
from isoline.core.errors import FilterError, IsolineError, NotMeasuredError
from isoline.core.memo import memoized
from isoline.core.model import DEFAULT_FS_HZ, Array, Stimulus, Subject
from isoline.core.output import checked_output
from isoline.core.record import Panel, Settings, plot_key
from isoline.stimuli import pulses, tones
from isoline.stimuli.digest import digest

MAX_UNDECLARED_DELAY_S = 10.0
MAX_NOISE_UV = 10.0  # rms; averaging more than this away would hide what every record shows
MAX_REPEAT_SAMPLES = 20_000_000
_FLOAT32_ROUNDING = 2.0**-24

Derived = TypeVar("Derived")


class Bench:
    """Each stimulus runs once. With a full tape, nothing runs at all."""

    def __init__(
        self,
        subject: Subject,
        settings: Settings | None = None,
        tape: Tape | None = None,
        draws: bool = True,
    ) -> None:
        self.subject, self.can = subject, abilities(subject)
        self.settings = settings or Settings()
        self.tape = tape or Tape()
        self.fs_hz = subject.fs_hz
        self.draws = draws  # whether figures get their plots
        self.plots: dict[str, list[Panel]] = {}
        self.reference: Bench | None = None  # the other form, for `--against`
        self.exhibits: dict[str, tuple[str, list[Panel]]] = {}  # a tape key's note and plot
        self._pulse = pulses.pulse(self.fs_hz)
        self._fatal: FilterError | None = None
        self._derived: dict[Hashable, Any] = {}

    def once(self, key: Hashable, derive: Callable[[], Derived]) -> Derived:
        """Whatever follows from the responses is worked out once, and lives as long as they do."""
        if key not in self._derived:
            self._derived[key] = derive()
        return cast("Derived", self._derived[key])

    def keep(self, panels: list[Panel]) -> str:
        key = plot_key(panels)
        self.plots[key] = panels
        return key

    def trace(self, stimulus: Stimulus, runs: int = 1) -> Trace:
        """The response, or the mean of about `runs` responses where that is more certain."""
        output_uv = self._span_uv(stimulus)
        bound_uv = max(self._noise.bound_uv, float(np.abs(output_uv).max()) * _FLOAT32_ROUNDING)
        single = Trace(stimulus, output_uv, Noise(bound_uv, self._noise.specimen_uv))
        return self._averaged(single, runs) if runs > 1 else single

    # What the first pulse shows.

    @memoized
    def found_pulse(self) -> probes.FoundPulse:
        return probes.find_pulse(self._probe_mv(), self._pulse)

    @memoized
    def delay_samples(self) -> int:
        if self.subject.delay_s is not None:
            return round(self.subject.delay_s * self.fs_hz)
        lag = self.found_pulse.lag
        if abs(lag) > (MAX_UNDECLARED_DELAY_S + 0.05) * self.fs_hz:
            raise NotMeasuredError(
                f"The pulse appears {lag / self.fs_hz:.3f} s late, and a delay is taken out "
                f"unasked only up to {MAX_UNDECLARED_DELAY_S:g} s. If it is real, state it with "
                "--delay."
            )
        return lag

    @memoized
    def leftover_delay_s(self) -> float:
        """The half sample that aligning to whole ones leaves, if the pulse shows one."""
        left = self.found_pulse.lag + self.found_pulse.half - self.delay_samples
        return left / self.fs_hz if abs(left) == 0.5 and self.can.shared_clock else 0.0

    def measure_lsb_uv(self) -> float | None:
        """The output's step: as declared, unless it is seen to be coarser."""
        declared = self.subject.lsb_uv
        if not self.can.any_input or self.can.needs_beats:
            return declared
        seen = probes.find_lsb_uv(self._span_uv(tones.survey(self.fs_hz)))
        return seen if seen and seen > 1.5 * (declared or 0) else declared

    @memoized
    def lsb_uv(self) -> float | None:
        """The same without raising, so that other checks can still fail the filter."""
        try:
            return self.measure_lsb_uv()
        except IsolineError:
            return self.subject.lsb_uv

    @memoized
    def quiet_noise_uv(self) -> float:
        """The rms noise within one run, before the pulse."""
        return probes.quiet_noise_uv(self._span_uv(self._pulse)[: round(5 * self.fs_hz)])

    @memoized
    def line_uv(self) -> float:
        """The settled output for no input."""
        return float(np.mean(self._span_uv(self._pulse)[: round(self.fs_hz)]))

    def repeat_difference_uv(self) -> Array:
        """A second response to the pulse, less the first. It follows an unlike input."""

        def again() -> Array:
            if self.can.any_input:
                self.run(np.full(round(30 * self.fs_hz), 5.0))
            return self._respond(self._pulse, take=1)

        first_mv = self._probe_mv()
        difference_uv = (self.tape.take(f"{self._pulse.id}, again", again) - first_mv) * 1000
        if not self.can.shared_clock:
            # A device samples each edge at another moment, which is neither noise nor a fault.
            (onset,), margin = self._pulse.marks["onset"], round(0.05 * self.fs_hz)
            difference_uv[onset - margin : onset + pulses.width(self.fs_hz) + margin] = 0
        return difference_uv

    @memoized
    def _noise(self) -> Noise:
        lsb_uv = self.lsb_uv or 0.0
        if self.subject.needs_beats:
            return Noise(lsb_uv / 2)
        specimen_uv = self._aligned(self.repeat_difference_uv(), self._pulse) / 2**0.5
        specimen_uv -= specimen_uv.mean()
        # Noise this strong dithers the rounding, which is then part of the specimen.
        return Noise(0.0 if rms(specimen_uv) >= 0.55 * lsb_uv else lsb_uv / 2, specimen_uv)

    @property
    def noise_uv(self) -> float:
        """The rms noise between two runs."""
        return self._noise.rms_uv

    # Streaming.

    def in_blocks_uv(self, stimulus: Stimulus, sizes: Sequence[int]) -> Array:
        """The whole output, not aligned, when the input comes in blocks of these sizes."""
        run_blocks = self.subject.run_blocks
        assert run_blocks is not None
        key = f"{stimulus.id}, in blocks of {'/'.join(map(str, sizes))}"
        return self._whole_uv(key, stimulus, lambda samples_mv: run_blocks(samples_mv, sizes))

    def after_reset_uv(self, stimulus: Stimulus, before_mv: Array) -> Array:
        """The whole output, not aligned, when the filter was fed `before_mv` and then reset."""
        run_after_reset = self.subject.run_after_reset
        assert run_after_reset is not None
        key = f"{stimulus.id}, after a reset"
        return self._whole_uv(key, stimulus, lambda x: run_after_reset(before_mv, x))

    def fresh_uv(self, stimulus: Stimulus) -> Array:
        """The whole output, not aligned, of a new filter that gets the input in one block."""
        if self.subject.run_blocks:
            return self.in_blocks_uv(stimulus, [stimulus.stop])
        return self._whole_uv(f"{stimulus.id}, whole", stimulus, self.subject.run)

    def _whole_uv(self, key: str, stimulus: Stimulus, call: Callable[[Array], Array]) -> Array:
        return self.tape.take(key, lambda: self.run(self._samples(stimulus), call)) * 1000

    # Running.

    def run(self, samples_mv: Array, call: Callable[[Array], Array] | None = None) -> Array:
        """The checked output for any input. Nothing is kept."""
        if self._fatal:
            raise FilterError(str(self._fatal))
        if self.subject.range_mv:
            low_mv, high_mv = self.subject.range_mv
            if samples_mv.min() < low_mv or samples_mv.max() > high_mv:
                raise FilterError(
                    "The stimulus does not fit the filter's samples, which hold "
                    f"{low_mv:+.4g} to {high_mv:+.4g} mV. Use a wider type or a coarser step."
                )
        try:
            output = (call or self.subject.run)(samples_mv)
        except FilterError as error:
            self._fatal = error if error.fatal else None
            raise
        return checked_output(output, len(samples_mv), self.fs_hz)

    def _samples(self, stimulus: Stimulus) -> Array:
        samples_mv = stimulus.build()
        self.tape.stimuli[stimulus.id] = digest(samples_mv)
        return samples_mv

    def _respond(self, stimulus: Stimulus, take: int = 0) -> Array:
        if self.subject.needs_beats and not stimulus.has_beats:
            raise NotMeasuredError("This filter works on heartbeats, and the stimulus has none.")
        recorded = self.subject.recorded
        if recorded is None:
            return self.run(self._samples(stimulus))
        length = len(self._samples(stimulus))
        return checked_output(recorded(stimulus, take), length, self.fs_hz)

    def _probe_mv(self) -> Array:
        return self.tape.take(self._pulse.id, lambda: self._respond(self._pulse))

    def _aligned(self, output: Array, stimulus: Stimulus) -> Array:
        start, stop = stimulus.start + self.delay_samples, stimulus.stop + self.delay_samples
        if start < 0:
            return np.concatenate([np.full(-start, output[0]), output[:stop]])
        return output[start:stop]

    def _span_uv(self, stimulus: Stimulus) -> Array:
        if stimulus.id == self._pulse.id:
            return self._aligned(self._probe_mv(), stimulus) * 1000
        if not self.subject.needs_beats:
            self._probe_mv()  # a filter that cannot run this is not run a hundred times more
        span_mv = self.tape.take(
            stimulus.id, lambda: self._aligned(self._respond(stimulus), stimulus)
        )
        return span_mv * 1000

    # Averaging.

    def _averaged(self, single: Trace, runs: int) -> Trace:
        stimulus, noise_uv = single.stimulus, self.noise_uv
        dither_uv = 2 * self._noise.bound_uv
        # Noise needs several times the runs that rounding does, so a slow form gets them too.
        if dither_uv or self.subject.max_repeats == 1:
            runs = min(runs, self.subject.max_repeats)
        # At a low rate a window holds fewer samples, and more runs make up for them.
        runs = int(runs // 4 * 4 * max(1.0, DEFAULT_FS_HZ / self.fs_hz))
        runs = min(runs, MAX_REPEAT_SAMPLES // round(stimulus.stop + 40 * self.fs_hz)) // 4 * 4
        if (
            not runs
            or not self.can.any_input
            or noise_uv > MAX_NOISE_UV
            or not (noise_uv or dither_uv)
        ):
            return single
        key = f"{stimulus.id}, mean of {runs}"
        mean_uv, specimen_uv, spread_uv = 1000 * self.tape.take(
            key, lambda: self._repeat(single, runs, dither_uv)
        )
        noise = Noise(float(np.abs(mean_uv).max()) * _FLOAT32_ROUNDING, specimen_uv)
        lsb_uv = self.lsb_uv or 0.0
        steady = spread_uv.max() <= 10 * noise_uv + 2.01 * lsb_uv + 0.01
        if not dither_uv:
            if not steady:
                raise NotMeasuredError(
                    f"Runs on the same input differ by up to {spread_uv.max():.3g} µV, more than "
                    f"their {noise_uv:.2g} µV rms of noise explains. Look for a rare glitch."
                )
            return Trace(stimulus, mean_uv, noise, runs)
        # Dither cures a dead band and can fail to reach a rounding step. Either way the mean
        # would not describe the filter as it ships, so the plain response stands.
        alike = np.abs(mean_uv - single.output_uv).max() <= lsb_uv + 6 * (noise_uv + noise.sigma())
        reached = noise.sigma() > 0.05 * lsb_uv / runs**0.5
        return (
            Trace(stimulus, mean_uv, noise, runs, True) if steady and alike and reached else single
        )

    def _repeat(self, single: Trace, runs: int, dither_uv: float) -> Array:
        """The mean, a specimen of its noise, and the largest departure from the first run.

        Dither comes in opposite pairs, so that a linear filter's response to it cancels.
        """
        stimulus, first_mv = single.stimulus, single.output_uv / 1000
        samples_mv, random = stimulus.build(), np.random.RandomState(3)
        halves_mv, spread_mv = np.zeros((2, len(first_mv))), np.zeros(len(first_mv))
        for pair in range(runs // 2):
            dither_mv: Array | float = 0.0
            if dither_uv:
                steps = random.normal(random.uniform(-4, 4), 2, len(samples_mv))
                dither_mv = steps * dither_uv / 1000
            one_mv, other_mv = (
                self._aligned(self.run(samples_mv + sign * dither_mv), stimulus) for sign in (1, -1)
            )
            pair_mv = (one_mv + other_mv) / 2
            halves_mv[pair % 2] += pair_mv / (runs // 4)
            for response_mv in [pair_mv] if dither_uv else [one_mv, other_mv]:
                np.maximum(spread_mv, np.abs(response_mv - first_mv), out=spread_mv)
        return np.array([halves_mv.mean(axis=0), (halves_mv[0] - halves_mv[1]) / 2, spread_mv])
