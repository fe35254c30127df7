"""Findings as bytes, to travel from a pytest-xdist worker on any machine to the controller."""

import io

import msgspec

from isoline.audit.raw_file import read_tapes, write_tapes
from isoline.core.record import Panel, Result, Tested
from isoline.core.storable import storable
from isoline.engine.examiner import Findings
from isoline.engine.explanations import Commentary


class _Parcel(msgspec.Struct):
    tested: Tested
    results: list[Result]
    plots: dict[str, list[Panel]]
    tape: bytes
    commentary: Commentary


def pack(findings: Findings) -> bytes:
    tape = io.BytesIO()
    write_tapes(tape, {findings.tested.key: findings.tape}, compress=False)
    parcel = _Parcel(
        findings.tested, findings.results, findings.plots, tape.getvalue(), findings.commentary
    )
    return msgspec.msgpack.encode(storable(parcel))


def unpack(data: bytes) -> Findings:
    parcel = msgspec.msgpack.decode(data, type=_Parcel)
    (tape,) = read_tapes(io.BytesIO(parcel.tape)).values()
    return Findings(parcel.tested, parcel.results, parcel.plots, tape, parcel.commentary)
