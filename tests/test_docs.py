"""The docs against the product."""

import re
import runpy


def test_generated_pages_are_current(root):
    for name, text in runpy.run_path(str(root / "docs/generate.py"))["pages"]().items():
        assert (root / "docs" / name).read_text(encoding="utf-8") == text, "run docs/generate.py"


def test_every_link_leads_somewhere_and_every_page_is_listed(root):
    pages = [root / "README.md", *root.glob("[!.]*/*.md")]
    for page in pages:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"
    readme = pages[0].read_text(encoding="utf-8")
    assert [page.name for page in root.glob("docs/*.md") if page.name not in readme] == []


def test_ci_runs_the_readmes_test_command(root):
    command = (root / ".ci/run").read_text(encoding="utf-8").splitlines()[-1]
    assert "pytest" in command
    assert command in (root / "README.md").read_text(encoding="utf-8")
