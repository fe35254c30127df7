"""What the hashes cover, and which form a name means."""

import hashlib
import subprocess
import sys
from pathlib import Path

import pytest

from isoline.core.errors import InputError
from isoline.core.model import FilterSpec
from isoline.forms import form_of, identity

PYTHON = f"exec:'{sys.executable}'"


def test_also_hash_takes_files_and_folders_in_any_form(write, subject, chain):
    for name in ("src/b.c", "src/sub/a.h", "notes.txt", "src/.git/HEAD", "src/__pycache__/a.pyc"):
        write(name, name)
    write("src/reports/SHA256SUMS", ""), write("src/reports/results.json", "")
    names = ["src/b.c", "src/sub/a.h", "notes.txt"]
    wanted = [(name, hashlib.sha256(name.encode()).hexdigest()) for name in names]
    added = ["src", "notes.txt", "src/b.c"]
    for opened in (subject("rc", also_hash=added), chain({"target": "rc"}, also_hash=added)):
        assert [(file.name, file.sha256) for file in opened.item.files[1:]] == wanted
        assert not opened.item.notes


def test_also_hash_refuses_what_it_cannot_hash(folder, write, subject, monkeypatch):
    (folder / "empty").mkdir()
    write("src/a.c", "12345"), write("src/b.c", "")
    for name, message in (("empty", "holds no file"), ("src/aa.c", "Did you mean 'a.c'")):
        with pytest.raises(InputError, match=message):
            subject("rc", also_hash=[name])
    for limit, value in (("MAX_FILES", 1), ("MAX_BYTES", 4)):
        with monkeypatch.context() as patch:
            patch.setattr(identity, limit, value)
            with pytest.raises(InputError, match="takes up to"):
                subject("rc", also_hash=["src"])


@pytest.mark.parametrize(
    ("target", "caution", "cure"),
    [
        ("exec:cat", "cover cat, but not the filter's source", "fw/step.c"),
        (f"{PYTHON} -m plain", "not the filter's source", "plain.py"),
        (f"{PYTHON} imports.py", "seems to run plain.py", "plain.py"),
        ("exec:sh wrapper.sh", "seems to run fw/step.c", "fw"),
        ("wrapper.py:f", "seems to run drift.m", "drift.m"),
        (f"{PYTHON} plain.py", None, None),
        ("imports.py:f", None, None),
        ("plain.py:f", None, None),
    ],
)
def test_a_caution_only_where_the_source_is_not_hashed(write, subject, target, caution, cure):
    write("fw/step.c", ""), write("drift.m", ""), write("other.m", "")
    write("plain.py", '"""Ported from drift.m."""\nNAME = "drift.m"\ndef f(x): return x')
    write("imports.py", "import sys\nfrom plain import f")
    write("wrapper.sh", "# as in drift.m\ncc fw/step.c && ./a.out")
    write(
        "wrapper.py", '"""As other.m"""\nimport subprocess\ndef f(x): return ["octave", "drift.m"]'
    )
    cautions = subject(target).item.cautions
    assert [caution in text for text in cautions] == ([True] if caution else [])
    if cure:
        assert not subject(target, also_hash=[cure]).item.cautions


def test_a_shared_library_and_its_header_are_not_source(tool, folder, write, subject):
    write("fw.c", "float step(float x) { return x; }"), write("fw.h", "float step(float x);")
    subprocess.run([tool("cc"), "-shared", "-fPIC", "fw.c", "-o", "fw.so"], cwd=folder, check=True)
    options = {"c_header": Path("fw.h")}
    assert "--also-hash" in subject("fw.so:step", **options).item.cautions[0]
    assert not subject("fw.so:step", **options, also_hash=["fw.c"]).item.cautions


@pytest.mark.parametrize(
    ("target", "text", "module"),
    [
        ("f.m", "% taps\nfunction y = f(x)\nb = [1 -1];", None),
        ("f.cir", "R1 1 2 3", None),
        ("f.VHD", "1\n2", None),
        ("f.cir:", "", None),
        ("f.m", "b = [1 -1];\na = [1 -0.9];", "coefficients.form"),
        ("f.h", "float b[] = {1, -1};\nint f(void) { return 0; }", "coefficients.form"),
        ("f.cir:2pole-afe", "", "spice.form"),
        ("f.lib:afe", "", "spice.form"),
        ("gone.lib:afe", None, "spice.form"),
        ("package.lib:f", None, "python.form"),
        ("analog:f", None, "python.form"),
        ("analog:f.toml", None, "analog.form"),
    ],
)
def test_a_known_suffix_is_not_read_as_coefficients(folder, write, target, text, module):
    write("package/lib.py", ""), write("analog.py", "")
    if text is not None:
        write(target.partition(":")[0], text)
    spec = FilterSpec(target, target, root=folder)
    if module:
        assert form_of(spec).module == module
    else:
        with pytest.raises(InputError, match="Name what to run"):
            form_of(spec)
