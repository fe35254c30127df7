"""A record's rows, measured again from its tapes alone, by the method that the record names."""

from collections.abc import Mapping

from msgspec.structs import replace

from isoline.bench.abilities import stand_in
from isoline.bench.bench import Bench
from isoline.bench.tape import Tape
from isoline.core.record import Record, Result, RunKey, Tested
from isoline.engine.examiner import AGAINST_KEY
from isoline.standards.decision import judge


class Replay:
    def __init__(self, record: Record, tapes: Mapping[RunKey, Tape]) -> None:
        self._benches = {
            each.key: _bench(each, tapes.get(each.key, Tape()), record.provenance.method_version)
            for each in record.filters
        }
        self._checks = {(p.id, check.id): (p, check) for p in record.profiles for check in p.checks}

    def rows(self, stated: list[Result]) -> list[Result] | None:
        """What the tape gives for one check, or None if there is no tape or no such check."""
        key = stated[0].key
        bench = self._benches.get(RunKey(*key[:2]))
        if bench is None or key[2:] not in self._checks:
            return None
        profile, check = self._checks[key[2:]]
        if check.measurement == "match.difference":  # each filter has its own limit for this
            check = replace(check, high=stated[0].high)
        return judge(bench, profile, check)


def _bench(tested: Tested, tape: Tape, method: int) -> Bench | None:
    if tested.abilities is None:
        return None
    bench = Bench(
        stand_in(tested.fs_hz, tested.abilities), tested.settings, tape, draws=False, method=method
    )
    if tested.against:
        other = tape.part(tape.names(AGAINST_KEY), AGAINST_KEY)
        bench.reference = Bench(
            stand_in(tested.fs_hz, tested.against.abilities), tape=other, method=method
        )
    return bench
