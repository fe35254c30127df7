"""An audit folder that the first release wrote must verify under every later method."""

from pathlib import Path

FOLDER = Path(__file__).parent / "released" / "folder-1"


def test_it_verifies_by_the_method_that_it_names(isoline):
    done = isoline("verify", FOLDER)
    assert done.returncode == 0, done.stdout
    assert "5 files match their hashes" in done.stdout
    assert "says FAIL" in done.stdout
