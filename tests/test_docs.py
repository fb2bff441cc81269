"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

import dssflow
from support import CASES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = runpy.run_path(str(ROOT / "docs/generate_reference.py"))["PAGES"]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, tmp_path):
    shutil.copytree(CASES, tmp_path / "cases")
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), namespace)
    assert len(namespace) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_current(name):
    assert (ROOT / "docs/reference" / name).read_text("utf-8") == GENERATED[name]()


def test_the_public_surface_is_documented():
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    members = [name for cls in (dssflow.Circuit, dssflow.Solution) for name in dir(cls)]
    public = [*dssflow.__all__, *(name for name in members if not name.startswith("_"))]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", page)] == []
