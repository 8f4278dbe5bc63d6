"""Every relative link, picture and anchor resolves, and the front page reaches every page."""

import re
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from tests.e2e.docs.examples import PAGES
from tests.support import ROOT

MARKDOWN = MarkdownIt().enable("table")


def links(page):
    """The file and the anchor of each relative link or picture."""
    inline = (child for token in MARKDOWN.parse(page.read_text()) for child in token.children or ())
    for token in inline:
        address = token.attrGet("href") or token.attrGet("src")
        if address and not (url := urlsplit(address)).scheme:
            target = page.parent / unquote(url.path) if url.path else page
            yield target.resolve(), unquote(url.fragment)


def anchors(page):
    """As GitHub makes them from headings."""
    tokens = MARKDOWN.parse(page.read_text())
    titles = (tokens[n + 1].content for n, t in enumerate(tokens) if t.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def broken(page):
    return [
        (target.name, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_resolve(page):
    assert broken(page) == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "page.md").write_text(
        "# The `auto` model\n\n[a](#the-auto-model) [b](page.md#auto) ![c](gone.png) `[d](code.md)`"
    )
    assert broken(page) == [("page.md", "auto"), ("gone.png", "")]


def test_the_front_page_lists_every_page():
    front = ROOT / "docs/README.md"
    listed = {target for target, _ in links(front)}
    assert {page.resolve() for page in PAGES if page.name != "README.md"} - listed == set()
