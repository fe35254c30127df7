"""These tests need Windows Python and MinGW. `.ci/windows` runs them under Wine."""

import sys

import pytest

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, as a user's is named."""
    path = tmp_path / "Jürgen's ECG"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


@pytest.fixture
def write(folder):
    def write(name, text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")

    return write
