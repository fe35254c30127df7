"""The likely cause of a failure, named from the responses alone."""

from contextlib import suppress

import numpy as np

from isoline.bench.bench import Bench
from isoline.core.errors import IsolineError
from isoline.measure.diagnosis import arithmetic, band, cutoff, state, wiring
from isoline.measure.diagnosis.clues import Clues

# Each of these spoils every other clue, so the first one found stands alone.
_OVERRIDING = {
    "unstable": arithmetic.unstable,
    "feedback sign": wiring.feedback_sign,
    "lost state": state.lost_state,
    "no output": wiring.no_output,
    "baseline only": wiring.baseline_only,
}
_INDEPENDENT = {
    "inverted": wiring.inverted,
    "scale": wiring.scale,
    "no filter": wiring.no_filter,
    "fixed level": wiring.fixed_level,
    "dead band": arithmetic.dead_band,
    "overflow": arithmetic.overflow,
    "cutoff": cutoff.too_high,
    "rate": cutoff.other_rate,
    "notch": band.notch,
    "low-pass": band.low_pass,
}


def diagnose(bench: Bench) -> list[str]:
    """A sentence or two for each fault that the responses point to. Never raises."""
    return list(causes(bench).values())


def causes(bench: Bench) -> dict[str, str]:
    """The same, by the name of each cause."""
    clues, found = Clues(bench), {}
    for name, rule in (_OVERRIDING | _INDEPENDENT).items():
        # A rule whose evidence is missing or unreadable has nothing to say.
        unreadable = suppress(IsolineError, ArithmeticError, LookupError, ValueError)
        with unreadable, np.errstate(all="ignore"):
            if sentence := rule(clues):
                found[name] = sentence
                if name in _OVERRIDING:
                    break
    return found
