"""Export the README, the docs and the executed notebooks as linked web pages.

Usage: python docs/export_html.py FOLDER

Nothing is run: the notebooks' committed outputs are shown. Any other file that a page links to is
copied beside it. Formulas are set by MathJax, which the reader's browser fetches.
"""

import argparse
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import nbformat
from bs4 import BeautifulSoup, Tag
from nbconvert import HTMLExporter

from bsdlib.files import atomic

ROOT = Path(__file__).resolve().parents[1]
DOCUMENTS = (".md", ".ipynb")
MENU = {"bsdlib": "README.md", "Notebooks": "notebooks", "Docs": "docs"}
STYLE = """
body.jp-Notebook { max-width: 62em; margin: auto; --jp-content-font-size1: 15px; }
nav { padding: 0.8em 0; border-bottom: 1px solid #ddd; font-family: var(--jp-ui-font-family); }
nav a { margin: 0 1em; color: #0072b2; text-decoration: none; }
.jp-RenderedMarkdown .highlight { margin: 0 0 1em; padding: 0.6em; background: #f5f5f5; }
.jp-RenderedMarkdown .highlight pre { background: none; }
.jp-RenderedMarkdown :is(td, th) { text-align: left; }
.jp-RenderedMarkdown table { margin-left: 0; font-size: inherit; table-layout: auto; }
"""


def read(path: Path) -> nbformat.NotebookNode:
    """A notebook as it is; a Markdown file, or a list of a folder's files, as a notebook."""
    if path.suffix == ".ipynb":
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            for output in cell.get("outputs", []):  # a widget needs a kernel; its still does not
                output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
        return notebook
    if path.is_dir():
        names = sorted(p.name for p in path.iterdir() if not p.name.startswith((".", "_")))
        text = "\n".join([f"# {path.name}", *(f"- [`{name}`]({quote(name)})" for name in names)])
    else:
        text = path.read_text(encoding="utf-8")
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])


def name_headings(page: BeautifulSoup) -> None:
    """Let each heading answer to GitHub's anchor, as well as to Jupyter's."""
    seen: Counter[str] = Counter()
    for heading in page.find_all(re.compile(r"^h\d$")):
        slug = re.sub(r"[^\w\- ]", "", heading.get_text().lower()).strip().replace(" ", "-")
        heading.insert(0, page.new_tag("span", id=f"{slug}-{seen[slug]}" if seen[slug] else slug))
        seen[slug] += 1


def local_links(page: BeautifulSoup) -> Iterator[tuple[Tag, str, str, str]]:
    """Each link or image that stays in the project, as (tag, attribute, path, anchor)."""
    for name, attribute in (("a", "href"), ("img", "src")):
        for tag in page.find_all(name, attrs={attribute: True}):
            url = urlsplit(tag[attribute])
            if not url.scheme and not url.netloc:
                yield tag, attribute, unquote(url.path), unquote(url.fragment)


def shown_for(path: Path) -> Path:
    """A link to a folder opens its README, if it has one."""
    path = path.resolve()
    return path / "README.md" if (path / "README.md").is_file() else path


def address(path: Path) -> Path:
    """Where a file or folder of the project goes on the site."""
    if path.is_dir():
        return path / "index.html"
    if path.name == "README.md":
        return path.with_name("index.html")
    return path.with_suffix(".html") if path.suffix in DOCUMENTS else path


def export(root: Path, site: Path) -> int:
    """Write every page that can be reached from the menu, and return how many there are."""
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    queue, pages = [root / "README.md"], 0
    for path in queue:  # which grows as links are found
        with atomic(site / address(path).relative_to(root)) as scratch:
            if address(path) == path:
                shutil.copyfile(path, scratch)
                continue
            page = BeautifulSoup(exporter.from_notebook_node(read(path))[0], "html.parser")
            folder = address(path).parent
            dress(page, Path(os.path.relpath(root, folder)))
            for tag, attribute, link, anchor in local_links(page):
                if link:
                    target = shown_for(folder / link)
                    if not target.exists() or not target.is_relative_to(root):
                        raise SystemExit(f"{path} links to {link}, which is not in the project.")
                    relative = Path(os.path.relpath(address(target), folder)).as_posix()
                    tag[attribute] = quote(relative) + (f"#{quote(anchor)}" if anchor else "")
                    if target not in queue:
                        queue.append(target)
            scratch.write_text(str(page), encoding="utf-8")
            pages += 1
    return pages


def dress(page: BeautifulSoup, to_root: Path) -> None:
    """Add the title, the menu and the style, and drop the scripts that only widgets need."""
    for script in page.find_all("script"):
        if "mathjax" not in str(script).lower():
            script.decompose()
    if page.h1:
        page.title.string = page.h1.get_text().rstrip("¶")
    name_headings(page)
    page.head.append(page.new_tag("style", string=STYLE))
    menu = page.new_tag("nav")
    for label, target in MENU.items():
        menu.append(page.new_tag("a", href=(to_root / target).as_posix(), string=label))
    page.body.insert(0, menu)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write the pages, such as build/html")
    site = parser.parse_args().folder
    print(f"Wrote {export(ROOT, site)} pages. Open {site / 'index.html'}")
