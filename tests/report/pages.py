"""Reading a page as a browser would, and what no reader should meet."""

import re

from bs4 import BeautifulSoup

JARGON = re.compile(r"OCBA|KN\+\+|P\(CS\)|EOC|#\d|clearly ahead|\bnan\b")
NO_WIDTH = re.compile(r"(?<![\d.-])(-?\d[\d.]*) to \1(?![\d]|\.\d)")


class Page:
    """Making one checks what every page must be."""

    def __init__(self, html):
        self.soup = soup = BeautifulSoup(html, "html.parser")
        assert not soup.select("script, link, img, iframe, a, [src], [href], [onerror]")
        assert not re.search(r"url\(|@import", soup.style.text)
        assert not [tag for tag in soup.select("svg *") if re.search(r"nan|inf", str(tag.attrs))]
        self.text = words_of(soup.main)
        assert_plain(self.text)
        self.headline, self.reasons = words_of(soup.h1), words_of(soup.header.p)
        self.sections = {words_of(each.h2): each for each in soup.select("section")}

    def rows(self, section):
        """Each row's cells by their headings, under the text of its first."""
        return {
            words_of(row.th): {
                td["data-heading"]: words_of(td) for td in row("td", {"data-heading": True})
            }
            for row in self.sections[section].select("tbody tr")
        }

    @property
    def leeway(self):
        return self.rows("How far each variable can move")


def words_of(tag):
    return " ".join(tag.get_text(" ").split())


def numbers_in(text):
    return [float(each) for each in re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", text)]


def assert_plain(text):
    assert not JARGON.search(text), JARGON.search(text)
    assert not NO_WIDTH.search(text), NO_WIDTH.search(text)
