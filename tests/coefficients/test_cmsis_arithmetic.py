"""float32, Q15 and Q31 against Arm's own library.

Q15 and Q31 are equal bit for bit. cmsisdsp is built with -ffast-math, so its compiler picks the
order of float32 sums. float32 is therefore equal to it wherever that order cannot matter, within
rounding elsewhere, and always equal to the sum written out from left to right.
"""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import signal

from isoline.core.errors import FilterError, InputError

BITS = {"q15": 15, "q31": 31}
COUNTS = {"lsb_uv": 1000.0}  # one count is 1 mV


def arm_biquads(cmsisdsp, kind, words, samples, *shift):
    stages = len(words) // (6 if kind == "q15" else 5)
    instance = getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{kind}")()
    init = getattr(cmsisdsp, f"arm_biquad_cascade_df1_init_{kind}")
    init(instance, stages, words, np.zeros(4 * stages), *shift)
    return getattr(cmsisdsp, f"arm_biquad_cascade_df1_{kind}")(instance, samples)


def arm_fir(cmsisdsp, kind, words, samples):
    instance = getattr(cmsisdsp, f"arm_fir_instance_{kind}")()
    state = np.zeros(len(words) + len(samples) - 1)
    getattr(cmsisdsp, f"arm_fir_init_{kind}")(instance, len(words), words, state)
    return getattr(cmsisdsp, f"arm_fir_{kind}")(instance, samples)


def declared(kind, words):
    values = ", ".join(f"{float(w)!r}f" if kind == "f32" else str(w) for w in words)
    return f"{'float32' if kind == 'f32' else kind}_t c[] = {{{values}}};"


def words_of(kind, count):
    """Any words, with the extremes that saturate and wrap made common."""
    top = 2 ** BITS[kind]
    word = st.integers(-top, top - 1) | st.sampled_from([-top, top - 1, 0])
    return st.lists(word, min_size=count[0], max_size=count[1])


def coefficients_of(kind, count):
    """Not two Q15 words of −1 in a row: cmsisdsp wraps their products' sum, which is 2^31."""
    words = words_of(kind, count).filter(any)
    return words.filter(lambda each: kind != "q15" or (-32768, -32768) not in pairwise(each))


@pytest.mark.parametrize("kind", BITS)
@settings(max_examples=60)
@given(data=st.data())
def test_fixed_point_biquads(load, cmsisdsp, kind, data):
    stages = data.draw(st.lists(coefficients_of(kind, (5, 5)), min_size=1, max_size=3))
    words = [w for s in stages for w in ([s[0], 0, *s[1:]] if kind == "q15" else s)]
    shift = data.draw(st.integers(0, 3) | st.integers(0, BITS[kind] - 1))
    samples = data.draw(words_of(kind, (1, 60)))
    subject = load("c.h", declared(kind, words), form="cmsis", post_shift=shift, **COUNTS)
    expected = arm_biquads(cmsisdsp, kind, words, samples, shift)
    assert subject.run(np.array(samples, float)).tolist() == expected.tolist()


@pytest.mark.parametrize("kind", BITS)
@settings(max_examples=60)
@given(data=st.data())
def test_fixed_point_fir(load, cmsisdsp, kind, data):
    words = data.draw(coefficients_of(kind, (4, 40)))
    words += [0] * (len(words) % 2)  # arm_fir_q15 needs an even count
    samples = data.draw(words_of(kind, (1, 80)))
    subject = load("c.h", declared(kind, words), form="cmsis-fir", **COUNTS)
    assert (
        subject.run(np.array(samples, float)).tolist()
        == arm_fir(cmsisdsp, kind, words, samples).tolist()
    )


@pytest.mark.parametrize(("kind", "expected"), [("q15", 32767), ("q31", -(2**30) - 2)])
def test_q15_saturates_and_q31_wraps(load, cmsisdsp, kind, expected):
    top = 2 ** BITS[kind]
    words = [3 * top // 4] + [0] * (5 if kind == "q15" else 4)  # a gain of 1.5
    subject = load("c.h", declared(kind, words), form="cmsis", post_shift=1, **COUNTS)
    assert subject.run(np.array([top - 1.0])).tolist() == [expected]
    assert arm_biquads(cmsisdsp, kind, words, [top - 1], 1).tolist() == [expected]


def left_to_right(words, samples):
    for b0, b1, b2, a1, a2 in words.reshape(-1, 5):
        x1 = x2 = y1 = y2 = np.float32(0)
        output = []
        for x0 in samples:
            output.append(b0 * x0 + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2)
            x1, x2, y1, y2 = x0, x1, output[-1], y1
        samples = output
    return np.array(samples)


@given(order=st.integers(1, 6), cutoff_hz=st.floats(0.02, 100), seed=st.integers(0, 999))
@example(order=1, cutoff_hz=0.05, seed=0)
def test_float32_biquads(load, order, cutoff_hz, seed):
    sos = signal.butter(order, cutoff_hz, "highpass", fs=500, output="sos")
    words = (np.delete(sos, 3, axis=1) * [1, 1, 1, -1, -1]).astype(np.float32).ravel()
    samples = np.random.default_rng(seed).normal(300, 2, 1000)
    expected = left_to_right(words, samples.astype(np.float32))
    assert np.array_equal(load("c.h", declared("f32", words), form="cmsis").run(samples), expected)
    from_sos = load("c.json", f'{{"sos": {sos.tolist()}}}', arithmetic="float32")
    assert np.array_equal(from_sos.run(samples), expected)


@given(order=st.integers(1, 6), cutoff_hz=st.floats(20, 100))
def test_float32_biquads_are_within_rounding_of_cmsisdsp(load, cmsisdsp, noise, order, cutoff_hz):
    sos = signal.butter(order, cutoff_hz, "highpass", fs=500, output="sos")
    words = (np.delete(sos, 3, axis=1) * [1, 1, 1, -1, -1]).astype(np.float32).ravel()
    expected = arm_biquads(cmsisdsp, "f32", words, noise.astype(np.float32))
    subject = load("c.h", declared("f32", words), form="cmsis")
    assert subject.run(noise) == pytest.approx(expected, abs=2e-5)


@given(
    forward=st.integers(0, 2),
    back=st.integers(3, 4),
    values=st.lists(st.sampled_from([1, -1, 0.5, -0.5, 0.25]), min_size=2, max_size=2),
)
def test_float32_sums_of_two_exact_products_equal_cmsisdsp(
    load, cmsisdsp, noise, forward, back, values
):
    words = np.zeros(5, np.float32)
    words[[forward, back]] = values
    samples = noise.astype(np.float32)
    for form, arm in (("cmsis", arm_biquads), ("cmsis-fir", arm_fir)):
        subject = load("c.h", declared("f32", words), form=form)
        assert np.array_equal(subject.run(noise), arm(cmsisdsp, "f32", words, samples))


@given(count=st.integers(2, 300), seed=st.integers(0, 999))
def test_float32_fir(load, cmsisdsp, count, seed):
    random = np.random.default_rng(seed)
    words, samples = (random.normal(size=size).astype(np.float32) for size in (count, 4500))
    output = load("c.h", declared("f32", words), form="cmsis-fir").run(samples.astype(float))
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (count - 1, 0)), count)
    assert np.array_equal(output, np.add.accumulate(windows * words, axis=1)[:, -1])
    assert np.abs(output - arm_fir(cmsisdsp, "f32", words, samples)).max() < 1e-4


def test_real_coefficients_are_rounded_with_the_smallest_shift_that_fits(load, cmsisdsp, noise):
    sos = signal.butter(2, 20, "highpass", fs=500, output="sos")
    subject = load("c.json", f'{{"sos": {sos.tolist()}}}', arithmetic="q15", lsb_uv=1.0)
    words = [13715, 0, -27430, 13715, 26992, -11483]
    expected = arm_biquads(cmsisdsp, "q15", words, np.rint(noise * 1000).astype(int), 1)
    assert subject.item.details["postShift"] == "1"
    assert np.rint(subject.run(noise) * 1000).tolist() == expected.tolist()


def test_fixed_point_subtraction_saturates(load, cmsisdsp):
    subject = load("c.json", '{"taps": [-0.5]}', arithmetic="q15", subtract=True, **COUNTS)
    samples = [30000, -30000, 101]
    expected = cmsisdsp.arm_sub_q15(samples, [-15000, 15000, -51])
    assert subject.run(np.array(samples, float)).tolist() == expected.tolist()


def test_an_input_that_does_not_fit_is_an_error(load):
    subject = load("c.txt", "b = 0.5 -0.5\na = 1 -0.5", arithmetic="q15", lsb_uv=5.0)
    assert subject.range_mv == pytest.approx((-163.84, 163.835))
    assert subject.run(np.array(subject.range_mv))[0] == pytest.approx(-81.92)
    with pytest.raises(FilterError, match="300 mV does not fit q15"):
        subject.run(np.array([0, 300.0]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("b = 1 -1\na = 1 -0.5", {}, "--lsb-uv"),
        ("b = 1 -1\na = 1 -0.5", {"post_shift": 0, **COUNTS}, "Raise --post-shift"),
        ("b = 1 -1\na = 1 -0.5", {"post_shift": 15, **COUNTS}, "0 to 14"),
        ("b = 1 -1\na = 1 -0.5 0.1 0.1", COUNTS, "one polynomial of order 3"),
        ("taps = 1.5 -1.5", COUNTS, "does not fit q15"),
    ],
)
def test_what_q15_cannot_run(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load("c.txt", text, arithmetic="q15", **options)


def test_transposed_biquads_are_run_transposed(load, cmsisdsp, noise):
    words = np.float32([0.9, -1.7, 0.85, 1.6, -0.7])
    b0, b1, b2, a1, a2 = words
    samples = (300 + noise).astype(np.float32)
    expected, d1, d2 = [], np.float32(0), np.float32(0)
    for x in samples:
        expected.append(y := b0 * x + d1)
        d1, d2 = b1 * x + d2 + a1 * y, b2 * x + a2 * y
    content = declared("f32", words) + "arm_biquad_cascade_df2T_init_f32(&s, 1, c, z);"
    output = load("c.h", content).run(samples.astype(float))
    assert np.array_equal(output, expected)
    instance = cmsisdsp.arm_biquad_cascade_df2T_instance_f32()
    cmsisdsp.arm_biquad_cascade_df2T_init_f32(instance, 1, words, np.zeros(2))
    assert output == pytest.approx(
        cmsisdsp.arm_biquad_cascade_df2T_f32(instance, samples), abs=2e-3
    )
