"""SPICE subcircuits under ngspice, against circuit theory."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from isoline.core.errors import FilterError, InputError
from isoline.forms.spice.circuit import Circuit
from isoline.forms.spice.fit import fit

AFE = """
    .subckt afe in out
    C1 in a 0.33u
    R1 a 0 964.6k
    E1 b 0 a 0 100
    C2 b c 0.33u
    R2 c 0 964.6k
    E2 d 0 c 0 1
    R3 d out 7.96k
    C3 out 0 0.1u
    .ends
"""


def afe_gain(hz, r1=964.6e3):
    s = 1j * math.tau * hz
    first, second = (s * r * 0.33e-6 for r in (r1, 964.6e3))
    return abs(first / (1 + first) * second / (1 + second) / (1 + s * 7.96e-4))


@pytest.fixture
def circuit(tool, write, subject):
    tool("ngspice")

    def open_(text, params=None, **options):
        write("f.cir", text)
        return subject("f.cir:AFE", params, **options)

    return open_


def test_a_linear_circuit_needs_ngspice_only_once(circuit, gain_at, monkeypatch):
    opened = circuit(AFE, {"r1": "1.1Meg"}, gain=100.0)
    monkeypatch.setenv("PATH", "")
    for hz in (0.5, 10, 40, 150):
        assert gain_at(opened, hz) == pytest.approx(afe_gain(hz, 1.1e6), rel=1e-4)
    assert opened.item.form == "SPICE subcircuit, linear"
    assert "0.438, 0.5, 200 Hz" in opened.item.description
    assert {name: float(text) for name, text in opened.item.parameters.items()} == {
        **{"C1": 0.33e-6, "R1": 1.1e6, "E1": 100, "C2": 0.33e-6, "R2": 964.6e3},
        **{"E2": 1, "R3": 7960, "C3": 1e-7},
    }
    assert "band-limited" in opened.item.details["sampling"]


@pytest.mark.slow
def test_the_time_domain_agrees_where_the_diode_is_off(circuit, gain_at):
    clamp = "D1 d top ideal\nV1 top 0 1\n.model ideal D(is=1e-18)\n.ends"
    clamped, plain = (circuit(text, gain=100.0) for text in (AFE.replace(".ends", clamp), AFE))
    assert clamped.item.form == "SPICE subcircuit, in the time domain"
    assert "D1" in clamped.item.description
    pulse_mv = np.repeat([0.0, 3, 0], [100, 50, 1000])
    difference_mv = clamped.run(pulse_mv) - plain.run(pulse_mv)
    assert difference_mv.sum() == pytest.approx(0, abs=0.15)  # 0.1 % of the pulse's area
    assert np.abs(difference_mv[160:]).max() < 0.001
    for hz, share in ((10, 0.001), (40, 0.002), (150, 0.02)):
        assert gain_at(clamped, hz, 14) == pytest.approx(afe_gain(hz), rel=share)


def test_a_rail_clips_and_a_bias_is_taken_as_zero(circuit):
    opened = circuit(
        """.subckt afe in out vdd gnd spare
        B1 out gnd V=min(v(vdd) / 2 + 100 * v(in), v(vdd))
        R1 spare 0 1k
        .ends""",
        {"VDD": 3, "spare": "open"},
        gain=100.0,
    )
    output_mv = opened.run(np.repeat([0.0, 10, 40, -40], 100))
    np.testing.assert_allclose(output_mv[50::100], [0, 10, 15, -40], atol=1e-3)
    assert "rests at 1.5 V" in opened.item.notes[0]


def test_the_edge_of_a_pulse_does_not_reach_a_rail_above_it(circuit):
    opened = circuit(".subckt afe in out\nB1 a 0 V=v(in) > 3.05m\nR1 a out 1k\nC1 out 0 1m\n.ends")
    assert not opened.run(np.repeat([0.0, 3, 0], 50)).any()
    assert opened.run(np.repeat([0.0, 3.1, 0], 50))[100] == pytest.approx(95, abs=3)


def test_a_netlist_as_people_write_it(circuit, write, gain_at):
    write("parts/op amp.lib", ".subckt buffer p o\nE1 o 0 p o 1e9\n.ends\n.end")
    opened = circuit(
        """A title, and a test bench of its own
        .include "parts/op amp.lib"
        .PARAM corner = 2, Cx=1µF  ; in Hz
        .subckt section a b params: R=1k
        C1 a m {Cx}
        R1 m 0 {R}
        R9 m 0 1T
        X1 m b buffer
        .ends section
        .SUBCKT afe in out params: share=0.5
        .param Rx = {1 / (2 * 3.14159265358979 * corner * Cx)}
        X1 in mid section
        * a comment between the lines
        + R={Rx}
        Rtop mid out 1k $ a divider
        Rlow out 0 R={1k * share / (1 - share)}
        .ENDS
        Vtest 1 0 SIN(0 1 10)
        Xtest 1 2 afe
        .tran 1m 1
        .control
        run
        .endc
        .end""",
        {"CORNER": 4, "share": 0.75},
    )
    assert gain_at(opened, 4) == pytest.approx(0.75 / math.sqrt(2), rel=1e-4)
    resistor = 1 / (math.tau * 4e-6)
    assert {name: float(text) for name, text in opened.item.parameters.items()} == pytest.approx(
        {"corner": 4, "Cx": 1e-6, "share": 0.75, "Rx": resistor, "X1.R": resistor}
        | {"Rtop": 1000, "Rlow": 3000, "section.R9": 1e12}
    )
    assert [file.name for file in opened.item.files] == ["f.cir", "parts/op amp.lib"]


@pytest.mark.parametrize(
    ("card", "linear"),
    [
        ("B1 out 0 V=1.5k * (v(in) - v(a, b)) / {gain} + sqrt(2)", True),
        ("E1 out 0 VALUE = {-1e5 * V(in, out)}", True),
        ("R1 in out 4k7 tc1=0.01", True),
        ("B1 out 0 V=v(in) * v(in)", False),
        ("B1 out 0 V=1 / v(in)", False),
        ("B1 out 0 V=v(in) * time", False),
        ("E1 out 0 VALUE={limit(v(in), -1, 1)}", False),
        ("E1 out 0 POLY(1) in 0 0 1 1", False),
        ("E1 out 0 TABLE {v(in)} = (-1,-1) (1,1)", False),
        ("R1 in out R={1k + v(in)}", False),
        ("V1 out in SIN(0 1m 50)", False),
        ("V1 out in DC 0 AC 1", False),
    ],
)
def test_only_what_is_certainly_linear_counts_as_linear(write, card, linear):
    parts = Circuit(write("f.cir", f".subckt f in out\n{card}\n.ends"), "f").nonlinear_parts()
    assert parts == ([] if linear else card.split()[:1])


def test_an_active_filter_with_amplifiers_of_high_gain(circuit, gain_at):
    """A Sallen-Key high-pass with equal capacitors, whose resistors make it a Butterworth."""
    opened = circuit(
        """.param R=220k
        .subckt afe in out
        C1 in a 1u0
        C2 a b 1u0
        R1 a out R
        R2 b 0 {2 * R}
        B1 out 0 V=1e7 * (v(b) - v(out))
        .ends"""
    )
    assert opened.item.form.endswith("linear")
    corner_hz = 1 / (math.tau * 0.22 * math.sqrt(2))
    for hz in (0.3, 1):
        assert gain_at(opened, hz) == pytest.approx((1 + (corner_hz / hz) ** 4) ** -0.5, rel=1e-4)


def test_an_unstable_circuit_is_not_run_by_its_frequency_response(circuit):
    with pytest.raises(FilterError, match=r"pole at 0\.05 Hz") as caught:
        circuit(".subckt afe in out\nC1 in out 1u\nG1 0 out out 0 314.16n\n.ends")
    assert caught.value.reason == "unstable"


@given(st.integers(1, 3), st.floats(0.01, 1), st.integers(1, 5), st.floats(30, 3000), st.booleans())
def test_poles_and_zeros_are_found_again(count, high_hz, order, low_hz, with_notch):
    _, poles, k = signal.butter(order, math.tau * low_hz, analog=True, output="zpk")
    notch = math.tau * np.array([50j, -50j] * with_notch)
    zeros = np.r_[[0] * count, notch]
    poles = np.r_[[-math.tau * high_hz] * count, poles, notch - 20]
    known_hz, other_hz = np.geomspace(1e-5, 1e5, 601), np.geomspace(0.003, 250, 57)
    known, other = (
        signal.freqs_zpk(zeros, poles, k, math.tau * f)[1] for f in (known_hz, other_hz)
    )
    found = fit(known_hz, known * np.random.default_rng(0).normal(1, 1e-8, 601), 500.0)
    np.testing.assert_allclose(found.at(other_hz), other, atol=3e-6)
    assert found.poles.real.max() < 0


@pytest.mark.parametrize(
    ("text", "params", "message"),
    [
        (AFE.replace("afe", "afe2"), {}, "Did you mean 'afe2'"),
        (AFE.replace(".ends", ""), {}, "no .ends"),
        (AFE, {"R11": 1}, "Did you mean 'R1'"),
        (AFE, {"R1": "1M"}, "Meg for mega"),
        (AFE, {"R1": "1,5k"}, "not a number"),
        (AFE.replace("in out", "in out vdd"), {}, "--set vdd=3.3"),
        (AFE.replace("E2 d 0 c 0 1", "X2 c d opamp"), {}, "X2 uses the subcircuit opamp"),
        (AFE.replace("E2 d 0 c 0 1", "D2 c d nowhere"), {}, "(?s)cannot simulate.*nowhere"),
        (AFE.replace("7.96k", "{missing}"), {}, "(?s)cannot simulate.*missing"),
        (AFE.replace("in out", "in other"), {}, "no output at the second node"),
        (".include gone.lib\n" + AFE, {}, "includes a file that is missing"),
        (".include f.cir\n" + AFE, {}, "includes itself"),
    ],
)
def test_refusals(circuit, text, params, message):
    with pytest.raises(InputError, match=message):
        circuit(text, params)
