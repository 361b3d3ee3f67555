import runpy
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

ROOT = Path(__file__).resolve().parents[1]
exporter = runpy.run_path(str(ROOT / "docs" / "export_html.py"))


@pytest.fixture
def project(tmp_path):
    """A small project around one real notebook."""
    root = tmp_path / "project"
    for folder in ("docs", "notebooks", "figures"):
        (root / folder).mkdir(parents=True)
    notebook = nbformat.read(ROOT / "notebooks" / "11_explorer.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    nbformat.write(notebook, root / "notebooks" / "11_explorer.ipynb")
    (root / "figures" / "a map.png").write_bytes(b"picture")
    (root / "README.md").write_text("# Home\n[LP](docs/model.md#the-lp) [web](https://example.org)")
    (root / "docs" / "model.md").write_text(
        "# A <b\n## The LP\n$a_i < b_i$ ![map](../figures/a%20map.png) [home](../README.md)"
    )
    return root


def opened(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_pages_link_to_each_other_and_keep_pictures_and_formulas(project, tmp_path):
    site = tmp_path / "site"
    assert exporter["export"](project, site) == 5  # three documents, and two lists of files
    for path in site.rglob("*.html"):
        for _, _, link, anchor in exporter["local_links"](opened(path)):
            assert not link or (path.parent / link).is_file(), (path, link)
            assert not (link and anchor) or opened(path.parent / link).find(id=anchor)
    home, model = opened(site / "index.html"), opened(site / "docs" / "model.html")
    assert home.find("a", string="LP")["href"] == "docs/model.html#the-lp"
    assert home.find("a", string="web")["href"] == "https://example.org"
    assert model.title.string == "A <b" and "$a_i < b_i$" in model.get_text()
    assert ["mathjax" in script["src"] for script in model.select("script[src]")] == [True]
    assert (site / "figures" / "a map.png").read_bytes() == b"picture"
    still = opened(site / "notebooks" / "11_explorer.html").img
    assert still["src"].startswith("data:image/png")


def test_a_broken_link_stops_the_export(project, tmp_path):
    (project / "README.md").write_text("[gone](docs/gone.md)")
    with pytest.raises(SystemExit, match=r"docs/gone\.md"):
        exporter["export"](project, tmp_path / "site")
    assert not (tmp_path / "site" / "index.html").exists()
