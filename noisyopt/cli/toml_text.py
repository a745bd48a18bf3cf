"""From a problem file's text to its table, within limits that the TOML parser does not have.

The parser takes the square of a key's depth in time and memory, and a kilobyte for each table.
"""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

DEEPEST = 32  # keys and lists around a value: a problem needs 4, and the rest is for its choices
MOST_KEYS = 100_000  # different ones: room for every key of every variable, in about 100 MB
LONGEST_NUMBER = 200  # characters: in any base, a whole number of this length fits a float

# What web pages and word processors put in place of a space, or unseen beside one.
_ODD_SPACES = "\xa0\u1680\u2000-\u200b\u200e\u200f\u202f\u205f\u2060\u3000\ufeff"
_TOKEN = re.compile(
    rf"""(?P<quote>"{{3}}|'''|["'])|(?P<comment>#.*)|(?P<odd_space>[{_ODD_SPACES}]+)"""
    r"|(?P<mark>[\[\]{}=,\n])|(?P<word>[\w:+-]+)"
)
_STRING_ENDS = {
    '"': re.compile(r'(\\.)|"|$', re.MULTILINE),
    "'": re.compile(r"'|$", re.MULTILINE),
    '"""': re.compile(r'(\\.)|"{3,5}|\Z'),
    "'''": re.compile(r"'{3,5}|\Z"),
}
_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)$")

_Keys = dict[str, "_Keys"]


def parse_toml(text: str) -> dict[str, Any]:
    text = _checked(text.replace("\r\n", "\n").replace("\r", "\n"))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"it is not valid TOML: {error}{_culprit(text, str(error))}") from None


def _checked(text: str) -> str:
    """The text with ordinary spaces outside its strings, if it is within the limits."""
    outline, pieces, copied = _Outline(), [], 0
    for kind, start, end in _tokens(text):
        try:
            if kind == "mark":
                outline.mark(text[start])
            elif kind in ("word", "quote"):
                outline.word(text[start:end])
        except ValueError as error:
            line = text.count("\n", 0, start) + 1
            raise ValueError(f"line {line} {error}") from None
        if kind == "odd_space":
            pieces += [text[copied:start], " " * (end - start)]
            copied = end
    return "".join([*pieces, text[copied:]])


def _tokens(text: str) -> Iterator[tuple[str | None, int, int]]:
    """The kind, start and end of each. Dots and whatever TOML forbids are passed over."""
    end = 0
    while token := _TOKEN.search(text, end):
        end = token.end()
        if token.lastgroup == "quote":
            endings = _STRING_ENDS[token[0]].finditer(text, end)
            end = next(ending for ending in endings if not ending.lastindex).end()
        yield token.lastgroup, token.start(), end


class _Outline:
    """Follows how deep the text is. What is not TOML is left for the parser to point out."""

    def __init__(self) -> None:
        self._root: _Keys = {}
        self._key_count = 0
        # A place is the keys seen within it, and its depth.
        self._table = self._here = (self._root, 0)
        self._open: list[tuple[str, tuple[_Keys, int]]] = []  # brackets, with the places inside
        self._in_key, self._in_heading = True, False

    def word(self, word: str) -> None:
        keys, depth = self._here
        if not self._in_key:
            if len(word) > LONGEST_NUMBER and word[0] in "+-0123456789":
                raise ValueError(
                    f"has a number that is longer than the limit of {LONGEST_NUMBER} characters"
                )
            return
        self._key_count += word not in keys
        if self._key_count > MOST_KEYS:
            raise ValueError(f"passes the limit of {MOST_KEYS:,} keys, variables among them")
        self._enter(keys.setdefault(word, {}), depth + 1)

    def mark(self, mark: str) -> None:
        if mark == "\n":
            if not self._open:
                self._here, self._in_key, self._in_heading = self._table, True, False
        elif mark == "=":
            self._in_key = False
        elif mark == "[" and self._in_key and not self._open:
            self._here, self._in_heading = (self._root, 0), True
        elif mark == "]" and self._in_heading:
            self._table = self._here
        elif mark in "[{":
            keys, depth = self._here
            self._enter(keys, depth + (mark == "["))  # a table's level is added by its keys
            self._open.append((mark, self._here))
            self._in_key = mark == "{"
        elif self._open:
            bracket, self._here = self._open[-1] if mark == "," else self._open.pop()
            self._in_key = mark == "," and bracket == "{"

    def _enter(self, keys: _Keys, depth: int) -> None:
        if depth > DEEPEST or len(self._open) > 2 * DEEPEST:  # or braces with no keys between
            raise ValueError(f"is nested deeper than the limit of {DEEPEST} keys and lists")
        self._here = keys, depth


def _culprit(text: str, message: str) -> str:
    """Names the character at the place of an error, if it may have come with copying the text."""
    if not (place := _PLACE.search(message)):
        return ""
    line, column = map(int, place.groups())
    character = text.split("\n", line)[line - 1][column - 1 : column]
    if character == "`":
        return ". If that is a fence from Markdown, remove it."
    if character.isascii():
        return ""
    name = f"U+{ord(character):04X} {unicodedata.name(character, '')}".rstrip()
    return f". The character there is {name}, which can only stand between straight quotes."
