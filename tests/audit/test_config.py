"""isoline.toml and [tool.isoline]."""

from pathlib import Path

import pytest

from isoline.core.errors import InputError
from isoline.engine.config import find_config, load_plan
from isoline.engine.plan import runs_of

FILTER = '[[filter]]\ntarget = "rc"\n'


@pytest.fixture
def load(tmp_path):
    def run(text, name="isoline.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return load_plan(tmp_path / name)

    return run


def test_modes_and_rates_multiply_and_inherit(load):
    plan = load(
        'fs = [500, 1000]\nstandards = "aha2007"\n'
        '[[filter]]\nname = "fw"\ntarget = "fw.c:step"\nlsb_uv = 5\nset = { A = 1 }\n'
        "[filter.mode.diagnostic]\n"
        '[filter.mode.monitor]\nfs = 250\nset = { B = 2 }\nstandards = ["iec60601-2-27"]\n',
        encoding="utf-8-sig",
    )
    found = [
        (*t.key, t.sections[0].profile.id, t.planned.spec.params, t.planned.spec.options)
        for t in runs_of(plan)
    ]
    assert found == [
        ("fw/diagnostic", 500, "aha2007", {"A": 1}, {"lsb_uv": 5}),
        ("fw/diagnostic", 1000, "aha2007", {"A": 1}, {"lsb_uv": 5}),
        ("fw/monitor", 250, "iec60601-2-27", {"A": 1, "B": 2}, {"lsb_uv": 5}),
    ]


def test_pyproject_is_found_from_below_and_paths_follow_it(load, tmp_path):
    text = '[tool.isoline]\nout = "qa"\n[[tool.isoline.recording]]\npath = "data/114"\n'
    plan = load(text, "pyproject.toml")
    assert (plan.out, plan.recordings[0].path) == (tmp_path / "qa", tmp_path / "data/114")
    (tmp_path / "src").mkdir()
    assert find_config(tmp_path / "src") == tmp_path / "pyproject.toml"
    (tmp_path / "src/.git").mkdir()
    assert find_config(tmp_path / "src") is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("standard = []\n" + FILTER, "'standard'.*'standards'"),
        (FILTER + "lsb = 5", "filter 1: unknown key 'lsb'.*'lsb_uv'"),
        (FILTER + 'fs = "500"', "key 'fs'"),
        (FILTER + 'wire = "int16"', "key 'wire'.*'i16'"),
        (FILTER + "[filter.mode.a]\ngaurd_ms = 1", "mode 'a'.*'guard_ms'"),
        ("[[filter]]\nname = 'x'", "'target' is missing"),
        (FILTER + "[report]\norganization = 'x'", "'organisation'"),
        (FILTER + "[[waiver]]\ncheck = 'x'", "'reason' is missing"),
        (FILTER + "[[waiver]]\ncheck = 'x'\nreason = ' '", "say why"),
        (FILTER + "[[waiver]]\nreason = 'everything'", "name what is waived"),
        (FILTER + "[[waiver]]\ncheck = 'x'\nreason = 'y'\nexpires = '1/2/2030'", "'expires'"),
        (FILTER + FILTER, "Two filters"),
        ("format = 2\n" + FILTER, "Upgrade"),
        ("", "no filter"),
    ],
)
def test_an_error_names_the_key(load, text, message):
    with pytest.raises(InputError, match=message):
        runs_of(load(text))


def test_a_released_config_still_opens():
    plan = load_plan(Path(__file__).parent / "released" / "isoline-1.toml")
    assert [target.key for target in runs_of(plan)] == [
        ("model", 500),
        ("model", 1000),
        ("firmware/diagnostic", 500),
        ("firmware/monitor", 500),
    ]
    assert plan.filters[1].against == plan.filters[0].spec
    assert (plan.waivers[0].expires, plan.identity.product) == ("2030-01-31", "Recorder")
    assert plan.recordings[0].options.leads == ("II",)


def test_a_requirement_must_name_a_check(tmp_path):
    (tmp_path / "isoline.toml").write_text('[requirements]\n"SRS-1" = []\n')
    with pytest.raises(InputError, match="requirement 'SRS-1'"):
        load_plan(tmp_path / "isoline.toml")
