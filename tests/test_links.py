"""Every relative link in the notebooks, the README and the docs leads somewhere."""

import re
from urllib.parse import unquote

import pytest
from lessons import LESSONS, PROBLEM_SETS, ROOT, markdown, prose, short_name

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LINK = re.compile(r"""(?:\]\(|^\[[^\]]+\]: |(?:href|src)=["'])([^)\s"']+)""", re.MULTILINE)


def anchors(path):
    """JupyterLab keeps a heading's case and punctuation. A page on a code host loses both."""
    headings = re.findall(r"^#+ (.+)", markdown(path).replace("`", ""), re.MULTILINE)
    if path.suffix == ".md":
        headings = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
    return {heading.replace(" ", "-") for heading in headings}


def broken_links(path):
    text = prose(path)
    if path.suffix == ".ipynb":
        text = re.sub(r"\$\$.*?\$\$|\$[^$]*\$", "", text, flags=re.DOTALL)
    broken = []
    for link in LINK.findall(text):
        if re.match(r"[a-z]+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = path.parent / file if file else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("path", [*LESSONS, *PROBLEM_SETS, *PAGES], ids=short_name)
def test_relative_links_lead_somewhere(path):
    assert broken_links(path) == []


def test_a_missing_file_picture_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "## Why, and `how`\n"
        "[a](page.md) [b](#why-and-how) [c](https://example.org) `f[0](x)`\n"
        '[d](gone.md) [e](page.md#gone) <img src="gone.png">\n'
        "[f]: lost.md\n"
    )
    assert broken_links(page) == ["gone.md", "page.md#gone", "gone.png", "lost.md"]
