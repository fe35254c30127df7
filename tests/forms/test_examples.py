"""Every example under filters/ is the same 0.05 Hz filter."""

import shlex
import subprocess

import numpy as np
import pytest

QEMU = "qemu-system-arm -M mps2-an386 -display none -serial none -monitor none -semihosting"


@pytest.mark.parametrize(
    ("target", "needs", "options"),
    [
        ("python/highpass.py:highpass", None, {}),
        ("python/highpass.py:HighPass", None, {}),
        ("c/highpass_float.c:step", "cc", {}),
        ("c/highpass_fixed.c:highpass_process", "cc", {"lsb_uv": 0.1}),
        ("verilog/highpass.v:highpass", "iverilog", {"lsb_uv": 0.1}),
    ],
)
def test_example(root, tool, subject, assert_textbook, target, needs, options):
    if needs:
        tool(needs)
    opened = subject(target, root=root / "filters", **options)
    assert_textbook(opened.run)
    swing_mv = np.repeat([300.0, -300.0], [10_000, 1])
    assert opened.run(swing_mv)[-1] == pytest.approx(-600 + 300 * np.exp(-2 * np.pi), abs=0.5)


def test_firmware_gives_the_same_bits_as_the_host(root, tmp_path, tool, subject, assert_textbook):
    for name in ("cc", "make", "arm-none-eabi-gcc", "qemu-system-arm"):
        tool(name)
    image = tmp_path / "highpass.elf"
    subprocess.run(["make", "-C", root / "filters/firmware", f"OUT={image}"], check=True)
    firmware = subject(f"exec:{QEMU} -kernel {shlex.quote(str(image))}", wire="i32", lsb_uv=0.1)
    assert_textbook(firmware.run)
    host = subject("filters/c/highpass_fixed.c:highpass_process", root=root, lsb_uv=0.1)
    noise_mv = np.random.default_rng(1).uniform(-300, 300, 50_001)
    np.testing.assert_array_equal(firmware.run(noise_mv), host.run(noise_mv))
