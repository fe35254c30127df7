"""A flag that does nothing to a form of filter never seems to have been applied."""

import pytest


@pytest.mark.parametrize(
    ("target", "options", "flags"),
    [
        ("rc", {"arithmetic": "q15", "lsb_uv": 5.0, "timeout": 9.0}, "--arithmetic, --lsb-uv"),
        ("f.py:f", {"forward_backward": True, "unit": "V"}, "--forward-backward"),
        ("taps.csv", {"wire": "i16", "subtract": True}, "--wire"),
        ("taps.csv", {"delay": 0.0, "scale": 2.0}, None),
    ],
)
def test_an_unused_flag_is_noted(write, subject, target, options, flags):
    write("f.py", "def f(x): return x")
    write("taps.csv", "0.25\n0.5\n0.25\n")
    notes = subject(target, **options).item.notes
    said = [note.rpartition(": ")[2] for note in notes if note.startswith("Not applied")]
    assert said == ([f"{flags}."] if flags else [])


def test_the_delay_of_another_filter_in_the_run_leaves_a_built_in_one_aligned(subject):
    assert subject("multirate", delay=2.47).delay_s == 0
