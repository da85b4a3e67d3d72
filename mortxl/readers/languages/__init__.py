"""Each language's words, for tables and for lists of lives. tables/english.toml says how they are written."""

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

EAST_ASIAN = "\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
"""Kana, Chinese characters and Hangul, as the inside of a character class."""
_PLAIN_LETTERS = str.maketrans("\u00f8\u0142\u301c", "ol~")


def fold(text: str) -> str:
    """Convert text to lower case with no accents, plain hyphens and single spaces (none in East Asian words)."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
        text = unicodedata.normalize("NFC", text).translate(_PLAIN_LETTERS)
        text = re.sub("[\u2010-\u2015]", "-", text)
        text = re.sub(rf"(?<=[{EAST_ASIAN}])\s+(?=[{EAST_ASIAN}])", "", text)
    return " ".join(text.lower().split())


def spellings(group: str, key: str) -> str:
    """Every language's words for one thing, as the alternatives of a regular expression."""
    return "|".join(word for language in _languages() for word in language.get(group, {}).get(key, ()))


@cache
def vocabulary(group: str, key: str) -> re.Pattern[str]:
    """A pattern that finds any language's word for one thing, in text that has been through `fold`."""
    nothing = "(?!)"
    return re.compile(f"(?<![a-z0-9])(?:{spellings(group, key) or nothing})(?![a-z0-9])")


@cache
def _languages() -> list[dict[str, dict[str, list[str]]]]:
    return [tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*/*.toml"))]
