"""The generated Verilog against its Python model, through the Verilog adapter."""

import subprocess
import sys

import numpy as np
import pytest

from isoline.core.model import FilterSpec
from isoline.filters.distributed import fir_da_traits
from isoline.forms import open_subject


@pytest.fixture
def folder(root):
    return root / "filters" / "verilog" / "fir_da"


def generate(folder, path, *arguments):
    command = [sys.executable, folder / "generate.py", "--out", path, *arguments]
    subprocess.run(command, check=True, timeout=300)
    return path


def assert_bit_equal(path, fs, **params):
    rng = np.random.default_rng(0)
    full_scale = rng.integers(-32768, 32768, 1500)
    rails = np.repeat([32767, -32768, 32767, 0], 500)  # the steps between them saturate the output
    spec = FilterSpec(f"{path.name}:fir_da", "fir_da", options={"lsb_uv": 5.0}, root=path.parent)
    subject = open_subject(spec, fs)
    try:
        for counts in (full_scale, rails, np.concatenate([[-1234], rng.integers(-9, 9, 1500)])):
            expected = fir_da_traits(fs, **params).stream().process(0.005 * counts)
            got = subject.run(0.005 * counts)
            np.testing.assert_array_equal(np.rint(got / 0.005), np.rint(expected / 0.005))
    finally:
        subject.close()


def test_the_committed_file_is_current(folder, tmp_path):
    fresh = generate(folder, tmp_path / "fir_da.v")
    assert (folder / "fir_da.v").read_text("ascii") == fresh.read_text("ascii")


@pytest.mark.slow
def test_the_committed_file_is_bit_equal_to_the_model(folder, tool):
    tool("iverilog")
    assert_bit_equal(folder / "fir_da.v", 360)


@pytest.mark.slow
def test_another_rate_and_design_is_bit_equal_too(folder, tool, tmp_path):
    tool("iverilog")
    path = generate(folder, tmp_path / "other.v", "--fs", "500", "--design", "least-squares")
    assert_bit_equal(path, 500, design="least-squares")
