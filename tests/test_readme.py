"""The examples in the README run, and the links in it and in the docs lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastbilevel as fb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)


def test_the_library_example_prints_what_it_says(capsys):
    (example,) = blocks("python")
    exec(example, {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", example, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised


def test_the_command_example_writes_a_plan(tmp_path):
    (example,) = blocks("sh")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(["sh", "-e", "-c", example], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)
    assert len((tmp_path / "out" / "discounts.csv").read_text().splitlines()) > 1
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings]


def test_every_exported_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in fb.__all__ if not re.search(rf"`(fb\.)?{name}\b", page)] == []
