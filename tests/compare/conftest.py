import json

import numpy as np
import pytest
from click.testing import CliRunner

from isoline.cli import cli


@pytest.fixture
def run(tmp_path, monkeypatch):
    """`isoline compare` in an empty folder. `.found` is its compare.json, if it wrote one."""
    monkeypatch.chdir(tmp_path)

    def invoke(*args):
        done = CliRunner().invoke(cli, ["compare", "--duration", "60", *map(str, args)])
        path = tmp_path / "reports/compare/compare.json"
        done.found = json.loads(path.read_bytes()) if path.exists() else None
        assert "isoline itself failed" not in done.stderr, done.stderr
        return done

    return invoke


@pytest.fixture
def recording(tmp_path):
    def write(name, fs, **leads_mv):
        columns = list(leads_mv.values())
        np.savetxt(
            tmp_path / name,
            np.column_stack([np.arange(len(columns[0])) / fs, *columns]),
            "%.6f",
            ",",
            header=",".join(["time_s", *(f"{lead} (mV)" for lead in leads_mv)]),
            comments="",
        )
        return name

    return write
