"""The manual's examples run, its links lead somewhere, and it names what is public."""

import re
import runpy
import shutil
from pathlib import Path
from textwrap import dedent

import pytest

import tdgen
import tdgen_pipeline
from doc_examples import Reader, commands_in
from lookup_server import serve_lookups
from runs import SCHEMA

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^( *)```(python|sh|console)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    with serve_lookups() as donki, pytest.MonkeyPatch.context() as patch:
        reader = Reader(tmp_path_factory.mktemp("manual"), donki)
        patch.setenv("TDGEN_ARCHIVE", str(reader.archive))
        patch.setenv("TDGEN_LOOKUP", donki.url)
        reader.start.mkdir()
        patch.chdir(reader.start)
        reader.prepare()
        patch.chdir(ROOT)
        yield reader


@each_page
def test_the_examples_run(page, reader, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(reader.start, tmp_path / "here"))
    names = {"__name__": "__main__"}
    for _, language, block in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(compile(dedent(block), page.name, "exec"), names)
        else:
            for words, shown in commands_in(language, dedent(block)):
                reader.follow(words, shown)


@each_page
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs/scripts/reference.py"))["pages"]()
    stale = [name for name, text in pages.items() if text_of(ROOT / "docs" / name) != text]
    assert stale == [], "run `make reference`"


def test_the_reference_names_all_that_is_public():
    keys = {key for part in (SCHEMA, *SCHEMA["$defs"].values()) for key in part["properties"]}
    expected = {
        "names.md": [*tdgen.__all__, *tdgen_pipeline.__all__],
        "options.md": tdgen_pipeline.Event.model_fields,
        "record.md": keys,
    }
    for page, names in expected.items():
        text = text_of(ROOT / "docs" / page)
        assert [name for name in names if f"| `{name}` |" not in text] == []


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in PAGES[2:] if f"](docs/{page.name})" not in readme] == []
