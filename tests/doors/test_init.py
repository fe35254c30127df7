"""The CI workflows that `isoline init` writes."""

import os
import subprocess
import sys

import pytest
import yaml
from click.testing import CliRunner

from isoline.cli import cli


@pytest.fixture
def init(tmp_path):
    return lambda *words: CliRunner().invoke(cli, ["init", str(tmp_path), *words])


@pytest.mark.parametrize(
    ("keys", "packages"),
    [
        ('target = "rc"', ""),
        ('target = "taps.h"', ""),
        ('target = "misspelt"', ""),
        ('target = "fw.c:step"', "g++"),
        ('target = "fw.hpp:ns::Filter::step"\ncc = "clang++"', "clang g++"),
        ('target = "f.v:top"', "g++ iverilog verilator"),
        ('target = "f.vhd:top"\nagainst = "model.m:f"', "ghdl ghdl-llvm octave octave-signal"),
        ('stage = [{ target = "afe.cir:afe" }, { target = "fw.c:step" }]', "g++ ngspice"),
        ('target = "rc"\nmode.a = {}\nmode.b = { target = "f.vhd:top" }', "ghdl ghdl-llvm"),
        ('target = "exec:qemu-system-arm -kernel fw.elf"', "qemu-system-arm"),
    ],
)
def test_the_packages_follow_the_config(init, tmp_path, keys, packages):
    (tmp_path / "isoline.toml").write_text(f"[[filter]]\n{keys}\n")
    done = init("--packages")
    assert (done.exit_code, done.stdout.split()) == (0, packages.split())
    assert [path.name for path in tmp_path.iterdir()] == ["isoline.toml"]


def test_a_pdf_needs_chromium_where_there_is_no_browser(init, tmp_path, monkeypatch):
    (tmp_path / "isoline.toml").write_text('pdf = true\n[[filter]]\ntarget = "rc"\n')
    monkeypatch.setenv("ISOLINE_BROWSER", "absent-browser")
    assert init("--packages").stdout == "chromium\n"
    monkeypatch.setenv("ISOLINE_BROWSER", sys.executable)
    assert init("--packages").stdout == ""


def test_packages_need_a_config(init):
    done = init("--packages")
    assert (done.exit_code, done.stdout, "isoline init" in done.stderr) == (2, "", True)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the workflows run on Linux")
@pytest.mark.parametrize("name", [".gitlab-ci.yml", ".github/workflows/isoline.yml"])
def test_a_workflow_installs_what_the_config_came_to_need(init, tmp_path, tool, name):
    init()
    jobs = yaml.safe_load((tmp_path / name).read_text())
    job = jobs.get("jobs", jobs)["isoline"]
    steps = job.get("script") or [step.get("run", "") for step in job["steps"]]
    (install,) = [step for step in steps if "apt-get" in step]
    assert steps.index(install) < steps.index("isoline check")
    stand_ins = {
        "sudo": '"$@"',
        "apt-get": 'echo "$@"',
        "isoline": f'"{sys.executable}" -m isoline "$@"',
    }
    (tmp_path / "bin").mkdir()
    for program, line in stand_ins.items():
        (tmp_path / "bin" / program).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / "bin" / program).chmod(0o755)

    def asked():
        env = {**os.environ, "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
        command = [tool("bash"), "-ec", install]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).splitlines()

    assert asked() == []
    with (tmp_path / "isoline.toml").open("a") as config:
        config.write('[[filter]]\ntarget = "f.vhd:top"\nagainst = "afe.cir:afe"\n')
    assert asked() == ["update", "install -y --no-install-recommends ghdl ghdl-llvm ngspice"]


def test_an_existing_gitlab_file_is_kept_and_the_job_is_printed(init, tmp_path):
    assert "Paste" not in init().stdout
    path, own = tmp_path / ".gitlab-ci.yml", "build:\n  script: [make]\n"
    job = path.read_text()
    path.write_text(own)
    assert job in init().stdout
    assert path.read_text() == own
    path.write_text(own + job)
    assert list(yaml.safe_load(path.read_text())) == ["build", "isoline"]
    assert "Paste" not in init().stdout
