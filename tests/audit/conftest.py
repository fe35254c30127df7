import subprocess
import sys

import pytest


@pytest.fixture
def project(tmp_path):
    """Write an isoline.toml: `top` goes above the one filter, `below` after it."""

    def write(below="", top="", cutoff_hz=0.05, standard="iec60601-2-51"):
        text = (
            f'standards = ["{standard}"]\n{top}\n'
            f'[[filter]]\ntarget = "rc"\nset = {{ cutoff_hz = {cutoff_hz} }}\n{below}\n'
        )
        (tmp_path / "isoline.toml").write_text(text, encoding="utf-8")

    return write


@pytest.fixture
def run_pytest(tmp_path):
    def run(*args, report=False):
        flags = ["-p", "no:cacheprovider"] if "--lf" not in args and "-v" not in args else []
        return subprocess.run(
            [sys.executable, "-m", "pytest", *flags, *args]
            + ([] if report else ["--isoline-no-report"]),
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )

    return run
