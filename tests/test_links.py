"""Every relative link, image and anchor in the Markdown files and notebooks leads somewhere."""

import os
import runpy
from functools import cache
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert.filters import markdown2html_mistune

ROOT = Path(__file__).resolve().parents[1]
exporter = runpy.run_path(str(ROOT / "docs" / "export_html.py"))


def documents():
    for folder, children, files in os.walk(ROOT):
        children[:] = [c for c in children if c[0] not in "._" and c not in ("build", "dist")]
        if "pyvenv.cfg" in files:
            children.clear()
        yield from (Path(folder, name) for name in files if name.endswith((".md", ".ipynb")))


@cache
def rendered(path):
    """A document's prose, with the anchors of its viewer: GitHub's for Markdown, else Jupyter's."""
    texts = []
    for cell in exporter["read"](path).cells:
        texts += [cell.source] if cell.cell_type == "markdown" else []
        texts += [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
    page = BeautifulSoup("".join(map(markdown2html_mistune, texts)), "html.parser")
    for own in page.select("a.anchor-link"):
        if path.suffix == ".md":
            del own.parent["id"]
        own.decompose()
    if path.suffix == ".md":
        exporter["name_headings"](page)
    return page


def broken_links(path, root=ROOT):
    for tag, attribute, link, anchor in exporter["local_links"](rendered(path)):
        target = exporter["shown_for"](path.parent / link) if link else path
        # What lies in build/ is not committed, so a link to it works only on this computer.
        kept = target.is_relative_to(root) and not target.is_relative_to(root / "build")
        found = kept and target.exists()
        if found and anchor and target.suffix in exporter["DOCUMENTS"]:
            found = rendered(target).find(id=anchor)
        if not found:
            yield tag[attribute]


@pytest.mark.parametrize("path", sorted(documents()), ids=lambda path: str(path.relative_to(ROOT)))
def test_no_link_is_broken(path):
    assert list(broken_links(path)) == []


def test_each_kind_of_broken_link_is_found(tmp_path):
    cell = nbformat.v4.new_markdown_cell("## The Model\n[back](a.md#nowhere)")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "b.ipynb")
    good = ["#whats-place", "b.ipynb#The-Model", "a.md", "https://example.org/gone"]
    bad = ["#absent", "b.ipynb#the-model", "c.md", "../outside.md"]
    links = " ".join(f"[link]({target})" for target in good + bad)
    text = f"# What's `place`?\n{links} `[code](not.md)` $f[i](x)$ ![figure](gone.png)"
    (tmp_path / "a.md").write_text(text)
    assert list(broken_links(tmp_path / "a.md", tmp_path)) == [*bad, "gone.png"]
    assert list(broken_links(tmp_path / "b.ipynb", tmp_path)) == ["a.md#nowhere"]
