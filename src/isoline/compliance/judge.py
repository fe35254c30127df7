"""From a check to its rows: measure, hold against the limit, and settle alternative routes."""

import hashlib
from collections import defaultdict

import msgspec
import numpy as np
from msgspec.structs import replace

from isoline.compliance.bench import Bench
from isoline.compliance.limits import Figure, Limit, not_applicable, unmeasured
from isoline.compliance.low_gain import unless_attenuated
from isoline.compliance.measurements import MEASUREMENTS
from isoline.compliance.profiles import parameters
from isoline.errors import IsolineError
from isoline.record import Check, Panel, Profile, Result, Verdict, roll_up

_UNDECIDED = "Undecided: the limit lies within the uncertainty of the figure."


def plot_key(panels: list[Panel]) -> str:
    """Equal plots get one key, so profiles that share a check share its plot."""
    return hashlib.sha256(msgspec.json.encode(panels)).hexdigest()[:12]


def bare_row(
    name: str, fs_hz: float, profile: Profile, check: Check, verdict: Verdict, note: str
) -> Result:
    """A check's row before, or without, any figure."""
    return Result(
        filter=name,
        fs_hz=fs_hz,
        standard=profile.id,
        clause=check.clause,
        check=check.id,
        requirement=check.requirement,
        basis=check.basis,
        measurement=check.measurement,
        case="",
        unit=check.unit,
        low=check.low,
        high=check.high,
        verdict=verdict,
        note=note,
    )


class Judge:
    """Judges one filter at one rate. A figure is measured once, whatever profiles share it."""

    def __init__(self, name: str, bench: Bench, draws: bool = True) -> None:
        self.name, self.bench, self._draws = name, bench, draws
        self.plots: dict[str, list[Panel]] = {}
        self._measured: dict[tuple[str, str, Limit], list[tuple[Figure, str]]] = {}

    def rows(self, profile: Profile, check: Check) -> list[Result]:
        rows = self._own_rows(profile, check)
        return self._among_routes(profile, check, rows) if check.route else rows

    def keep(self, panels: list[Panel]) -> str:
        key = plot_key(panels)
        self.plots[key] = panels
        return key

    def _own_rows(self, profile: Profile, check: Check) -> list[Result]:
        limit = Limit(check.low, check.high)
        if check.unless and getattr(self.bench.settings, check.unless.replace("-", "_")):
            figures = [(not_applicable(f"The filter was declared {check.unless}."), "")]
        else:
            if check.or_lsb:
                limit = limit.widened(check.or_lsb * (self.bench.lsb_uv or 0.0))
            key = (check.measurement, repr(check.params), limit)
            if key not in self._measured:
                self._measured[key] = self._measure(check, limit)
            figures = self._measured[key]
        return [self._row(profile, check, limit, figure, plot) for figure, plot in figures]

    def _measure(self, check: Check, limit: Limit) -> list[tuple[Figure, str]]:
        """Each figure with its plot's key. Only the worst is drawn, but every lead of a record."""
        try:
            with np.errstate(all="ignore"):
                measurement = MEASUREMENTS[check.measurement]
                figures = measurement.measure(self.bench, limit, **parameters(check))
                if measurement.follows_gain:
                    figures = [unless_attenuated(self.bench, limit, each) for each in figures]
                drawable = [figure for figure in figures if figure.plot and self._draws]
                if drawable and not check.measurement.startswith("record."):
                    drawable = [limit.worst(drawable)]
                plots = {id(each): self.keep(each.plot()) for each in drawable if each.plot}
        except IsolineError as error:
            return [(unmeasured("", error), "")]
        except (ArithmeticError, LookupError, ValueError) as error:
            note = f"isoline could not read this output ({type(error).__name__}: {error})."
            return [(Figure("", verdict="error", note=note), "")]
        if not figures:
            return [(Figure("", verdict="error", note="The check's params leave no case."), "")]
        return [(figure, plots.get(id(figure), "")) for figure in figures]

    def _row(
        self, profile: Profile, check: Check, limit: Limit, figure: Figure, plot: str
    ) -> Result:
        verdict = limit.judge(figure)
        row = bare_row(self.name, self.bench.fs_hz, profile, check, verdict, figure.note)
        if figure.value is None or verdict == "error":
            note = figure.note or "The figure is not a finite number."
            return replace(row, case=figure.case, note=note)
        limit, notes = limit.widened(figure.allowance), [figure.note]
        if verdict == "incomplete":
            notes.append(figure.doubt or _UNDECIDED)
        if check.info:
            outcome = {"pass": "within", "fail": "outside"}.get(verdict)
            notes.append(f"For information: {outcome} the limit." if outcome else "")
            verdict = "info"
        graded = MEASUREMENTS[check.measurement].graded and not check.info
        margin = limit.margin(figure.value) if graded else None
        return replace(
            row,
            case=figure.case,
            value=_rounded(figure.value, 7),
            uncertainty=_rounded(figure.uncertainty, 3),
            high=limit.high,
            margin=_rounded(margin, 7),
            margin_percent=_rounded(100 * margin / limit.size, 5)
            if margin is not None and limit.size
            else None,
            verdict=verdict,
            note=" ".join(filter(None, notes)),
            deviation=figure.deviation,
            plot=plot,
        )

    def _among_routes(self, profile: Profile, check: Check, rows: list[Result]) -> list[Result]:
        """A route that is not met does not fail a clause that another route meets."""
        routes: dict[str, list[Check]] = defaultdict(list)
        for each in profile.checks:
            if each.route.split("/")[0] == check.route.split("/")[0]:
                routes[each.route].append(each)

        def verdict(route: str) -> Verdict:
            found = (row for each in routes[route] for row in self._own_rows(profile, each))
            return roll_up(row.verdict for row in found)

        if verdict(check.route) == "pass":
            return rows
        confirmed = {
            route.split("/")[1]: verdict(route)
            for route, checks in routes.items()
            if route != check.route and all(each.basis != "U" for each in checks)
        }
        if met := [name for name, found in confirmed.items() if found == "pass"]:
            note = f"Not met, and not needed: route '{met[0]}' meets the clause."
            unneeded = ("fail", "incomplete")
            return [_recast(row, "info", note) if row.verdict in unneeded else row for row in rows]
        if unsure := [n for n, found in confirmed.items() if found in ("error", "incomplete")]:
            note = f"Not met, but route '{unsure[0]}' might meet the clause and has no verdict."
            return [
                _recast(row, "incomplete", note) if row.verdict == "fail" else row for row in rows
            ]
        return rows


def _recast(row: Result, verdict: Verdict, note: str) -> Result:
    note = f"{row.note} {note}".strip()
    return replace(row, verdict=verdict, note=note, margin=None, margin_percent=None)


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")
